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
_SIGN_OF_A_UNIT = re.compile(r"[$€£¥¢]|\b[kMG]?Wh?2?\b|/ ?[kMG]W|/ ?h|\bp\.?u\b", re.IGNORECASE)
_DIGIT_OF_A_NUMBER = re.compile(r"(?<![A-Za-z^*)])[0-9]")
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
    """`columns` are in lower case and without units. `decimal_mark` is None if nothing tells.

    `units` has those of the numeric columns, from brackets in the header or from a row under it.
    """

    header_line: int
    columns: list[str]
    units: dict[str, str]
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
    header_line, headings = headers[delimiter]
    columns = [_name(heading) for heading in headings]
    if not columns:
        return None
    for name in numeric:
        if columns.count(name) > 1:
            raise CaseError(f"line {header_line}: two columns are named {name}")
    rows = ((line, cells) for line, cells in _rows(text, delimiter) if line > header_line)
    records = [_record(line, cells, columns) for line, cells in rows]
    units = {_name(one): _unit(one) for one in headings if _name(one) in numeric and _unit(one)}
    if records and _holds_units(records[0], numeric):
        units = _with_units_of(records.pop(0), numeric, units)
    numbers = [record.cells[name] for record in records for name in numeric if name in columns]
    named = [name for name in columns if name]
    return Sheet(header_line, named, units, records, _decimal_mark(numbers, delimiter))


def _name(heading: str) -> str:
    return _UNIT.sub("", heading).strip().lower()


def _unit(heading: str) -> str:
    found = _UNIT.search(heading)
    return _bare(found[0]) if found else ""


def _bare(unit: str) -> str:
    """Without its brackets. A dash stands for no unit."""
    is_bracketed = unit.startswith(("(", "[")) and unit.endswith((")", "]"))
    return (unit[1:-1] if is_bracketed else unit).strip(" -\N{EN DASH}")


def _holds_units(record: Record, numeric: Collection[str]) -> bool:
    cells = [cell for name, cell in record.cells.items() if name in numeric]
    if any(map(_DIGIT_OF_A_NUMBER.search, cells)):
        return False
    return any(map(_SIGN_OF_A_UNIT.search, cells)) or not any(map(_bare, record.cells.values()))


def _with_units_of(row: Record, numeric: Collection[str], units: dict[str, str]) -> dict[str, str]:
    below = {name: unit for name in numeric if (unit := _bare(row.cells.get(name, "")))}
    for name, unit in below.items():
        if units.get(name, unit) != unit:
            raise CaseError(
                f"line {row.line}: {name} is in {unit:.40} here, "
                f"and in {units[name]:.40} in the header"
            )
    return units | below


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
        if any(_name(cell) in wanted for cell in cells):
            while not _name(cells[-1]):
                cells.pop()
            return line, cells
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
