"""`write_report`, which puts the parts together."""

from __future__ import annotations

import os
from collections.abc import Sequence
from pathlib import Path

from mopf.contingency_tables import violation_table
from mopf.expressions.arguments import as_indices
from mopf.fronts.front import Front
from mopf.indices import Index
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
) -> Path:
    """Write CSV tables and `report.html`, whose path is returned. A front is saved there too.

    They replace an earlier report in the folder, all at once or not at all. Other files stay.
    The `indices` are measured at each point or step, and shown among its totals.
    """
    return write_files(outcome, folder, as_indices(indices), ())


def write_files(
    outcome: Outcome | Stacked,
    folder: str | os.PathLike[str],
    indices: Sequence[Index],
    extra: Sequence[Table],
) -> Path:
    """The report, with a CSV file for each `extra` table."""
    if isinstance(outcome, Stacked):
        with replacing_report(Path(folder)) as draft:
            page = write_tables(outcome, tuple(indices), draft)
            for one in extra:
                write_csv(draft, [one])
            (draft / PAGE).write_bytes(page.encode(errors="replace"))
        return Path(folder) / PAGE
    contents = contents_of(outcome, tuple(indices))
    tables = _tables_at_each_point(contents)
    with replacing_report(Path(folder)) as draft:
        if isinstance(outcome, Front):
            outcome.save(draft)
        if isinstance(outcome, ContingencyAnalysis):
            write_csv(draft, [violation_table(outcome)])
        for versions in (*tables, *_dispatch_at_each_point(contents)):
            write_csv(draft, versions, numbered=contents.overview is not None)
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


def _dispatch_at_each_point(contents: Contents) -> list[Sequence[Table]]:
    """For a CSV file, and not for the page. The saved front has the buses and branches."""
    days = contents.schedules
    if not 0 < sum(day.pg.size for day in days) <= MOST_CSV_ROWS:
        return []
    return [[with_time(day, concatenated([*long_tables(day, "generators")])) for day in days]]
