"""The report of many steps.

The page has each figure over time and as a duration curve, how often each limit binds, and the
range of each generator, bus and branch. Steps that were not solved are red. Beyond 400 steps, a
chart shows the mean and the range of each interval, such as a day, so the page stays small.
"""

from __future__ import annotations

from collections.abc import Sequence
from itertools import chain
from pathlib import Path

from mopf.batches.batch import Batch
from mopf.indices import Index
from mopf.report.contents import schedule_tables, size_of
from mopf.report.packing import pack
from mopf.report.page import filled
from mopf.report.parquet import write_steps
from mopf.report.schedules import charts_of
from mopf.report.series import series_of
from mopf.report.spreadsheets import write_csv
from mopf.schedules.schedule import Schedule
from mopf.schedules.units import limit_text
from mopf.stacked.stacked import Stacked
from mopf.step_tables.binding import binding_frequency
from mopf.step_tables.elements import (
    LONG_TABLES,
    VARYING,
    element_ranges,
    long_tables,
    template_of,
)
from mopf.step_tables.overview import failure_table, step_table, summed_up, with_time
from mopf.step_tables.parts import done_steps

MOST_CSV_ROWS = 100_000  # about a second to write; a year of a large grid would take many minutes
MOST_FAILURES = 500  # on the page
IN_SCHEDULE_CHARTS = ("load", "lmp_min", "lmp_max", "into_storage", "from_storage", "stored")
RANGES = {"generators": ("pg", "qg"), "buses": ("vm", "lmp"), "branches": ("loading", "of_rating")}


def write_tables(stacked: Stacked, indices: Sequence[Index], folder: Path, format: str) -> str:
    """Write the files, and return the page."""
    steps, failures = step_table(stacked, indices), with_time(stacked, failure_table(stacked))
    totals, frequency = summed_up(steps), binding_frequency(stacked)
    done = int(done_steps(stacked).sum())
    ranges = [element_ranges(stacked, *item) for item in RANGES.items()] if done else []
    own = schedule_tables(stacked, indices) if isinstance(stacked, Schedule) else []
    for table in filter(
        len, (with_time(stacked, steps), failures, totals, frequency, *ranges, *own)
    ):
        write_csv(folder, [table])

    rows = {name: done * len(template_of(stacked, name)) for name in VARYING}
    rows["binding_limits"] = int(frequency["steps"].sum())
    too_long = [name for name, count in rows.items() if count > MOST_CSV_ROWS and format == "csv"]
    if format == "parquet":
        write_steps(folder, stacked, LONG_TABLES)
    for name in (name for name in LONG_TABLES if name not in too_long and format == "csv"):
        pieces = (with_time(stacked, piece) for piece in long_tables(stacked, name))
        if tables := list(filter(len, pieces)):
            write_csv(folder, tables)

    notes = [
        f"Not finished: {message}." for message in [getattr(stacked, "message", "")] if message
    ]
    if len(failures) > MOST_FAILURES:
        notes.append(f"The first {MOST_FAILURES} failures are shown; failures.csv has them all.")
    if too_long:
        notes.append(
            f"The tables of {', '.join(too_long)} in each step have over {MOST_CSV_ROWS:,} rows, "
            "and are not among the CSV files; --parquet or to_parquet writes them."
        )
    shown = [name for name in totals["quantity"] if not (own and name in IN_SCHEDULE_CHARTS)]
    data = {
        "series": series_of(stacked, steps, shown),
        "schedules": charts_of([stacked]) if isinstance(stacked, Schedule) else None,
        "failures": pack([failures.take(slice(MOST_FAILURES))]) if failures else None,
        "tables": [pack([table]) for table in (totals, *own, frequency, *ranges) if table],
    }
    kind = "optimal power flow" if isinstance(stacked, Batch) else "schedule"
    title = f"{stacked.case.name}: {kind} in {len(stacked):,} step{'s' * (len(stacked) > 1)}"
    solved = [f"{done:,} of {len(stacked):,} solved", f"{stacked.hours.sum():,.6g} hours"]
    texts = [*map(str, stacked._limits)]
    if isinstance(stacked, Schedule):
        solved[0], texts = (
            f"{stacked.iterations} iterations",
            [limit_text(x.limit) for x in stacked.limits],
        )
    limits = (f"subject to {text}" for text in texts)
    summary = " · ".join(chain(solved, limits, [size_of(stacked.case)]))
    return filled(title, summary, " ".join(notes), data)
