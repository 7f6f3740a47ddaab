"""CSV tables and a self-contained web page for a result, a front or a sweep."""

from mopf.report.sweep import Sweep
from mopf.report.writing import write_report

__all__ = ["Sweep", "write_report"]
