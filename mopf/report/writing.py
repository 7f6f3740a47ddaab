"""`write_report`."""

from __future__ import annotations

import os
from pathlib import Path

from mopf.model.result import OperatingPoint
from mopf.report.contents import contents_of
from mopf.report.folder import replacing_report
from mopf.report.spreadsheets import write_csv
from mopf.report.sweep import Sweep
from mopf.tables import TABLES, table_of


def write_report(outcome: OperatingPoint | Sweep, folder: str | os.PathLike[str]) -> Path:
    """Write CSV tables and `report.html`, whose path is returned."""
    contents = contents_of(outcome)
    with replacing_report(Path(folder)) as draft:
        for name in TABLES:
            tables = [table_of(point, name) for point in contents.points]
            if any(map(len, tables)):
                write_csv(draft / f"{name}.csv", tables, contents.overview is not None)
        (draft / "report.html").write_text("")
    return Path(folder) / "report.html"
