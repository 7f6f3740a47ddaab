"""`write_report`, which puts the parts together."""

from __future__ import annotations

import os
from collections.abc import Sequence
from pathlib import Path

from mopf.contingency_tables import violation_table
from mopf.expressions.arguments import as_indices
from mopf.fronts.front import Front
from mopf.indices import Index
from mopf.report.bulk import Bulk, Points
from mopf.report.contents import Contents, Outcome, contents_of, schedule_tables
from mopf.report.folder import replacing_report
from mopf.report.page import render
from mopf.report.spreadsheets import write_csv
from mopf.report.steps import MOST_CSV_ROWS, write_tables
from mopf.schedules.schedule import Schedule
from mopf.stacked.stacked import Stacked
from mopf.step_tables.binding import binding_frequency
from mopf.step_tables.elements import concatenated, long_tables
from mopf.step_tables.overview import step_table, with_time
from mopf.studies.security.analysis import ContingencyAnalysis
from mopf.tables import Table, table_of
from mopf.tables.catalogue import is_for_reading

PAGE = "report.html"
SUMMARIES = ("totals", "trade_off_rates")
ORDER = (
    "optima",
    "outages",
    "post_contingency_limits",
    "outage_actions",
    "index_limits",
    "reserve_zones",
    "interfaces",
    "generators",
    "storage",
    "base_case_limits",
    "binding_limits",
    "buses",
    "branches",
    "dc_lines",
    "linear_rows",
)


def write_report(
    outcome: Outcome | Stacked,
    folder: str | os.PathLike[str],
    *,
    indices: Sequence[Index | str] = (),
    format: str = "csv",
    points: Points | None = None,
) -> Path:
    """Write CSV tables and `report.html`, whose path is returned. A front is saved there too.

    They replace an earlier report in the folder, all at once or not at all. Other files stay.
    The `indices` are measured at each point or step, and shown among its totals.

    The tables of buses, generators, branches and the like are the bulk. `format="parquet"` writes
    them as Parquet. For a front or a sweep, `points` keeps them to some points: numbers from 1, as
    in the files, or "compromise", "knee", "utopia", "fuzzy" or "none". The page, the totals and
    the saved front still have every point.
    """
    return write_files(outcome, folder, as_indices(indices), (), Bulk.checked(format, points))


def write_files(
    outcome: Outcome | Stacked,
    folder: str | os.PathLike[str],
    indices: Sequence[Index],
    extra: Sequence[Table],
    bulk: Bulk,
) -> Path:
    """The report, with a CSV file for each `extra` table."""
    if isinstance(outcome, Stacked):
        bulk.check_for("steps")
        with replacing_report(Path(folder)) as draft:
            page = write_tables(outcome, tuple(indices), draft, bulk.format)
            for one in extra:
                write_csv(draft, [one])
            (draft / PAGE).write_bytes(page.encode(errors="replace"))
        return Path(folder) / PAGE
    contents = contents_of(outcome, tuple(indices))
    rows = bulk.rows(outcome, len(contents.points))
    tables = _tables_at_each_point(contents)
    with replacing_report(Path(folder)) as draft:
        if isinstance(outcome, Front):
            outcome.save(draft)
            if outcome._chosen is not None and not outcome._schedules:
                outcome.compromise().to_case().save(draft / "chosen.m")
        if isinstance(outcome, ContingencyAnalysis):
            bulk.write(draft, [violation_table(outcome)], None)
        is_numbered = contents.overview is not None
        numbers = [row + 1 for row in rows] if is_numbered else None
        for versions in tables:
            if versions[0].name in SUMMARIES:
                write_csv(draft, versions, range(1, len(versions) + 1) if is_numbered else None)
            elif any(chosen := [versions[row] for row in rows]):
                bulk.write(draft, chosen, numbers)
        if dispatch := _dispatch(
            [contents.schedules[row] for row in rows if contents.schedules], bulk
        ):
            bulk.write(draft, dispatch, numbers)
        for table in (contents.overview, contents.failures, *extra):
            if table:
                write_csv(draft, [table])
        shown = [x for x in tables if all(is_for_reading(p, x[0].name) for p in contents.points)]
        (draft / PAGE).write_bytes(render(contents, shown).encode(errors="replace"))
    return Path(folder) / PAGE


def _tables_at_each_point(contents: Contents) -> list[Sequence[Table]]:
    """Each kind of table that has a row at some point."""
    if contents.schedules:
        each = zip(*map(_of_a_schedule, contents.schedules), strict=True)
        return [versions for versions in (contents.totals, contents.rates, *each) if any(versions)]
    of_grid = ([table_of(point, name) for point in contents.points] for name in ORDER)
    first = contents.totals, contents.rates, contents.contingencies
    return [versions for versions in (*first, *of_grid) if any(versions)]


def _of_a_schedule(day: Schedule) -> list[Table]:
    return [with_time(day, step_table(day)), *schedule_tables(day, ())[1:], binding_frequency(day)]


def _dispatch(days: Sequence[Schedule], bulk: Bulk) -> list[Table]:
    """For a file, and not for the page. The saved front has the buses and branches."""
    rows = sum(day.pg.size for day in days)
    if not rows or (bulk.format == "csv" and rows > MOST_CSV_ROWS):
        return []
    return [with_time(day, concatenated([*long_tables(day, "generators")])) for day in days]
