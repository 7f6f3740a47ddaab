"""Tables as CSV files in which text stays text."""

from __future__ import annotations

import re
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from mopf.tables import Column, Table

# Where a spreadsheet would start a formula: at the start of a cell, or after a character at which
# it may split the cell, as it does at semicolons in countries with a decimal comma.
_FORMULA = re.compile(r"(^|[;\t\r\n])(?=[\s\"\x00]*[=+\-@\uff1d\uff0b\uff0d\uff20])")


def write_csv(folder: Path, tables: Sequence[Table], numbers: Sequence[int] | None = None) -> None:
    """Tables of the same kind, one below the other; with `numbers`, after a column of points."""
    path = folder / f"{tables[0].name}.csv"
    headings = {column.name: column.heading for table in tables for column in table.columns}
    # The byte-order mark is what makes Excel read UTF-8.
    with path.open("w", encoding="utf-8-sig", errors="replace", newline="") as file:
        file.write(",".join(["point"] * bool(numbers) + [*map(_text, headings.values())]) + "\r\n")
        cells = _Cells()
        for place, table in enumerate(tables):
            by_name = {column.name: cells.of(column) for column in table.columns}
            columns = [by_name.get(name, [""] * len(table)) for name in headings]
            start = f"{numbers[place]}," if numbers else ""
            file.writelines(f"{start}{','.join(row)}\r\n" for row in zip(*columns, strict=True))


class _Cells:
    """Formats columns. Half of them, such as names and limits, repeat from point to point."""

    def __init__(self) -> None:
        self.last: dict[str, tuple[Column, list[str]]] = {}

    def of(self, column: Column) -> list[str]:
        earlier, cells = self.last.get(column.name, (None, []))
        if earlier is None or not np.array_equal(earlier.values, column.values):
            cells = _format(column)
            self.last[column.name] = column, cells
        return cells


def _format(column: Column) -> list[str]:
    if column.is_text:
        return [_text(value) for value in column.values]
    if column.values.dtype.kind == "f":
        return [f"{value:.10g}" if value == value else "" for value in (column.values + 0).tolist()]
    return [str(value) for value in column.values.astype(np.int64).tolist()]


def _text(text: str) -> str:
    text = _FORMULA.sub(r"\1'", text).replace("\x00", "")
    return '"' + text.replace('"', '""') + '"' if re.search(r'[",;\t\r\n]', text) else text
