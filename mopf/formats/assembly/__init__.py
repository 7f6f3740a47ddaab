"""What the PWF, RAW and CDF readers share: records, and the grid that is assembled from them."""

from mopf.formats.assembly.elements import Bank, Branch, Bus, Generator, Link, Range, Terminal
from mopf.formats.assembly.grid import Grid
from mopf.formats.assembly.records import Columns, Layout, Record, first_lines, line_error

__all__ = [
    "Bank",
    "Branch",
    "Bus",
    "Columns",
    "Generator",
    "Grid",
    "Layout",
    "Link",
    "Range",
    "Record",
    "Terminal",
    "first_lines",
    "line_error",
]
