"""CSV tables and a self-contained web page for a result, a front, a sweep or a batch."""

from mopf.report.sweep import Sweep
from mopf.report.writing import write_report

__all__ = ["Sweep", "write_report"]
