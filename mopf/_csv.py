"""CSV files as people and spreadsheets save them, in any country."""

from __future__ import annotations

import csv
import io
import re
from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from itertools import compress, islice
from typing import NamedTuple

import numpy as np

from mopf._typing import Floats
from mopf.errors import CaseError

_DELIMITERS = "\t;,|"
_LINES_ABOVE_HEADER = 100
_UNIT = re.compile(r"[(\[].*", re.DOTALL)
_SIGN_OF_A_UNIT = re.compile(
    r"[$€£¥¢%]|\b[kMG]?(Wh?2?|var)\b|/ ?[kMG]W|/ ?h|\bp\.?u\b|^\W*(h|min)\W*$", re.IGNORECASE
)
_DIGIT_OF_A_NUMBER = re.compile(r"(?<![A-Za-z^*)])[0-9]")
_EITHER_WAY = re.compile(r"[-+]?[1-9][0-9]{0,2}[.,][0-9]{3}")
_PLAIN = {mark: re.compile(rf"[-+0-9eE\n{mark}]*") for mark in ".,"}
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
        return _number(record.cells[column], self.decimal_mark, f"line {record.line}: {column}")


@dataclass
class Table:
    """The cells under a header, as written. `units` is the row of them, if there is one."""

    header_line: int
    headings: list[str]
    units: tuple[int, list[str]] | None
    lines: list[int]
    rows: list[list[str]]
    delimiter: str

    def decimal_mark(self, cells: Iterable[str]) -> str | None:
        return _decimal_mark(cells, self.delimiter)

    def numbers(self, cells: Sequence[str], mark: str | None, heading: str) -> Floats:
        """The cells of one column, converted at once unless one of them is unusual."""
        if mark:
            text, group = "\n".join(cells), "," if mark == "." else "."
            is_grouped = group in text and all(map(_NUMBERS[mark].fullmatch, cells))
            text = text.replace(group, "") if is_grouped else text
            if _PLAIN[mark].fullmatch(text) and text.count("\n") < len(cells):
                with suppress(ValueError):
                    return np.array(text.replace(",", ".").split("\n"), dtype=float)
        pairs = zip(self.lines, cells, strict=True)
        return np.array([_number(cell, mark, f"line {line}: {heading}") for line, cell in pairs])


def read_table(text: str, is_numeric: Callable[[str], bool]) -> Table | None:
    """The table under the first line with the heading of a numeric column, if there is one."""
    headers = {delimiter: _header(text, delimiter, is_numeric) for delimiter in _DELIMITERS}
    delimiter = max(headers, key=lambda delimiter: len(headers[delimiter][1]))
    header_line, headings = headers[delimiter]
    if not headings:
        return None
    table, width = Table(header_line, headings, None, [], [], delimiter), len(headings)
    for line, cells in _rows(text, delimiter):
        if line > header_line:
            if len(cells) < width or any(cells[width:]):
                lacks = f"; {headings[len(cells)]:.40} is missing" if len(cells) < width else ""
                raise CaseError(
                    f"line {line}: {len(cells)} cells, but the header has {width}{lacks}"
                )
            table.lines.append(line)
            table.rows.append(cells[:width])
    if table.rows and _holds_units(table.rows[0], list(map(is_numeric, headings))):
        table.units = table.lines.pop(0), [_bare(cell) for cell in table.rows.pop(0)]
    return table


def read_sheet(text: str, numeric: Collection[str]) -> Sheet | None:
    """The table under the first line that names a column in `numeric`, if there is one."""
    table = read_table(text, lambda heading: _name(heading) in numeric)
    if table is None:
        return None
    columns = [_name(heading) for heading in table.headings]
    for name in numeric:
        if columns.count(name) > 1:
            raise CaseError(f"line {table.header_line}: two columns are named {name}")

    def record(line: int, cells: list[str]) -> Record:
        return Record(line, dict(zip(columns, cells, strict=True)))

    records = list(map(record, table.lines, table.rows))
    headings = [one for one in table.headings if _name(one) in numeric]
    units = {_name(one): _unit(one) for one in headings if _unit(one)}
    if table.units:
        units = _with_units_of(record(*table.units), numeric, units)
    numbers = [record.cells[name] for record in records for name in numeric if name in columns]
    named = [name for name in columns if name]
    return Sheet(table.header_line, named, units, records, table.decimal_mark(numbers))


def _number(text: str, decimal_mark: str | None, place: str) -> float:
    text = _signed(text)
    if not text:
        raise CaseError(f"{place} is blank")
    if decimal_mark is None and _EITHER_WAY.fullmatch(text):
        raise CaseError(f"{place} is {text}, which may be decimal or thousands; add a digit")
    mark = decimal_mark or "."
    if not _NUMBERS[mark].fullmatch(text) or not re.match(r"[-+.,]*[0-9]", text):
        raise CaseError(f"{place} is {text!r:.40}, not a number with the decimal mark '{mark}'")
    return float(re.sub(rf"[^-+0-9eE{mark}]", "", text).replace(",", "."))


def _name(heading: str) -> str:
    return _UNIT.sub("", heading).strip().lower()


def _unit(heading: str) -> str:
    found = _UNIT.search(heading)
    return _bare(found[0]) if found else ""


def _bare(unit: str) -> str:
    """Without its brackets. A dash stands for no unit."""
    is_bracketed = unit.startswith(("(", "[")) and unit.endswith((")", "]"))
    return (unit[1:-1] if is_bracketed else unit).strip(" -\N{EN DASH}")


def _holds_units(row: list[str], are_numeric: list[bool]) -> bool:
    cells = list(compress(row, are_numeric))
    if any(map(_DIGIT_OF_A_NUMBER.search, cells)):
        return False
    return any(map(_SIGN_OF_A_UNIT.search, cells)) or not any(map(_bare, row))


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


def _header(text: str, delimiter: str, is_wanted: Callable[[str], bool]) -> tuple[int, list[str]]:
    """A title may start like a heading, so the fullest such line above the numbers is taken."""
    found: tuple[int, list[str]] = 0, []
    for line, cells in islice(_rows(text, delimiter), _LINES_ABOVE_HEADER):
        if found[0] and any(_NUMBERS[m].fullmatch(cell) for cell in cells for m in _NUMBERS):
            break
        if sum(map(is_wanted, cells)) >= max(1, sum(map(is_wanted, found[1]))):
            while not _name(cells[-1]):
                cells.pop()
            if len(cells) > len(found[1]):
                found = line, cells
    return found


def _signed(text: str) -> str:
    return text.replace("\N{MINUS SIGN}", "-")


def _decimal_mark(numbers: Iterable[str], delimiter: str) -> str | None:
    """The mark of the first number that can be read only one way, or else the customary one."""
    seen = set()
    for text in (_signed(text) for text in numbers if not text.isdigit()):
        readings = [mark for mark, pattern in _NUMBERS.items() if pattern.fullmatch(text)]
        if len(readings) == 1:
            return readings[0]
        seen |= {mark for mark in _NUMBERS if mark in text}
    customary = "," if delimiter == ";" else "."
    return customary if seen <= {customary} else None
