"""CSV files as people and spreadsheets save them, in any country."""

from __future__ import annotations

import csv
import io
import re
from collections.abc import Collection, Iterable, Iterator
from dataclasses import dataclass
from itertools import islice
from typing import NamedTuple

from mopf.errors import CaseError

_DELIMITERS = "\t;,|"
_LINES_ABOVE_HEADER = 100
_UNIT = re.compile(r"[(\[].*", re.DOTALL)
_EITHER_WAY = re.compile(r"[-+]?[1-9][0-9]{0,2}[.,][0-9]{3}")
_NUMBERS = {
    mark: re.compile(
        rf"[-+]?(?:[0-9]*|[1-9][0-9]{{0,2}}(?:[{group}\s'\u2019][0-9]{{3}})+)"
        rf"(?:[{mark}][0-9]*)?(?<=[0-9{mark}])(?:[eE][-+]?[0-9]+)?"
    )
    for mark, group in [(".", ","), (",", ".")]
}


class Record(NamedTuple):
    line: int
    cells: dict[str, str]


@dataclass
class Sheet:
    """`columns` are in lower case and without units. `decimal_mark` is None if nothing tells."""

    columns: list[str]
    records: list[Record]
    decimal_mark: str | None

    def number(self, record: Record, column: str) -> float:
        text = _signed(record.cells[column])
        place = f"line {record.line}: {column} is"
        if not text:
            raise CaseError(f"{place} blank")
        if self.decimal_mark is None and _EITHER_WAY.fullmatch(text):
            raise CaseError(f"{place} {text}, which may be decimal or thousands; add a digit")
        mark = self.decimal_mark or "."
        if not _NUMBERS[mark].fullmatch(text) or not re.match(r"[-+.,]*[0-9]", text):
            raise CaseError(f"{place} {text!r:.40}, not a number with the decimal mark '{mark}'")
        return float(re.sub(rf"[^-+0-9eE{mark}]", "", text).replace(",", "."))


def read_sheet(text: str, numeric: Collection[str]) -> Sheet | None:
    """The table under the first line that names a column in `numeric`, if there is one."""
    headers = {delimiter: _header(text, delimiter, numeric) for delimiter in _DELIMITERS}
    delimiter = max(headers, key=lambda delimiter: len(headers[delimiter][1]))
    header_line, columns = headers[delimiter]
    if not columns:
        return None
    for name in numeric:
        if columns.count(name) > 1:
            raise CaseError(f"line {header_line}: two columns are named {name}")
    rows = ((line, cells) for line, cells in _rows(text, delimiter) if line > header_line)
    records = [_record(line, cells, columns) for line, cells in rows]
    numbers = [record.cells[name] for record in records for name in numeric if name in columns]
    return Sheet([name for name in columns if name], records, _decimal_mark(numbers, delimiter))


def _rows(text: str, delimiter: str) -> Iterator[tuple[int, list[str]]]:
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
    try:
        for row in reader:
            cells = [cell.strip() for cell in row]
            if any(cells) and not _is_comment(cells):
                yield reader.line_num, cells
    except csv.Error as error:
        raise CaseError(f"line {reader.line_num}: {error}") from None


def _is_comment(cells: list[str]) -> bool:
    """A row that starts with a name such as "#2 unit" is none."""
    return cells[0].startswith("# " if any(cells[1:]) else "#")


def _header(text: str, delimiter: str, wanted: Collection[str]) -> tuple[int, list[str]]:
    for line, cells in islice(_rows(text, delimiter), _LINES_ABOVE_HEADER):
        names = [_UNIT.sub("", cell).strip().lower() for cell in cells]
        if any(name in wanted for name in names):
            while not names[-1]:
                names.pop()
            return line, names
    return 0, []


def _record(line: int, cells: list[str], columns: list[str]) -> Record:
    if len(cells) < len(columns) or any(cells[len(columns) :]):
        raise CaseError(f"line {line}: {len(cells)} cells, but the header has {len(columns)}")
    return Record(line, dict(zip(columns, cells, strict=False)))


def _signed(text: str) -> str:
    return text.replace("\N{MINUS SIGN}", "-")


def _decimal_mark(numbers: Iterable[str], delimiter: str) -> str | None:
    """The mark of the first number that can be read only one way, or else the customary one."""
    seen = set()
    for text in map(_signed, numbers):
        readings = [mark for mark, pattern in _NUMBERS.items() if pattern.fullmatch(text)]
        if len(readings) == 1:
            return readings[0]
        seen |= {mark for mark in _NUMBERS if mark in text}
    customary = "," if delimiter == ";" else "."
    return customary if seen <= {customary} else None
