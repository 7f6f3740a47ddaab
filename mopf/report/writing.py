"""`write_report`, which puts the parts together."""

from __future__ import annotations

import os
from collections.abc import Sequence
from pathlib import Path

from mopf.fronts.front import Front
from mopf.indices import Index
from mopf.report.contents import Contents, Outcome, contents_of
from mopf.report.folder import replacing_report
from mopf.report.page import render
from mopf.report.spreadsheets import write_csv
from mopf.report.steps import write_tables
from mopf.stacked.stacked import Stacked
from mopf.tables import Table, table_of

PAGE = "report.html"
ORDER = (
    "outages",
    "index_limits",
    "reserve_zones",
    "interfaces",
    "generators",
    "binding_limits",
    "buses",
    "branches",
    "dc_lines",
    "linear_rows",
)


def write_report(
    outcome: Outcome | Stacked, folder: str | os.PathLike[str], *, indices: Sequence[Index] = ()
) -> Path:
    """Write CSV tables and `report.html`, whose path is returned. A front is saved there too.

    They replace an earlier report in the folder, all at once or not at all. Other files stay.
    The `indices` are measured at each point or step, and shown among its totals.
    """
    return write_files(outcome, folder, indices, ())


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
        for versions in tables:
            write_csv(draft, versions, numbered=contents.overview is not None)
        for table in (contents.overview, contents.failures, *extra):
            if table:
                write_csv(draft, [table])
        (draft / PAGE).write_bytes(render(contents, tables).encode(errors="replace"))
    return Path(folder) / PAGE


def _tables_at_each_point(contents: Contents) -> list[Sequence[Table]]:
    """Each kind of table that has a row at some point."""
    of_grid = ([table_of(point, name) for point in contents.points] for name in ORDER)
    return [versions for versions in (contents.totals, contents.rates, *of_grid) if any(versions)]
