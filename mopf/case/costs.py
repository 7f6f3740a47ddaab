"""Costs for a case's generators, from Python or from a CSV file."""

from __future__ import annotations

import os
import re
import warnings
from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping, Sequence
from difflib import get_close_matches
from pathlib import Path
from typing import Any

import numpy as np

from mopf._csv import Record, Sheet, read_sheet
from mopf._files import decode, errors_naming, read_bytes
from mopf._typing import Floats
from mopf.case.columns import PIECEWISE, POLYNOMIAL, Curve, Gen
from mopf.case.cost_units import to_dollars, to_megawatts
from mopf.case.curves import polynomial_coefficients
from mopf.case.data import AnyCase, CaseData
from mopf.case.elements import by_row, is_labelled
from mopf.case.validation import as_matrix
from mopf.errors import CaseError, CaseWarning

MAX_POINTS = 1000

_COEFFICIENTS = (("quadratic", "c2"), ("linear", "c1"), ("constant", "c0"))
_POINT = ("mw", "cost")
_KEYS = ("generator", "gen", "name", "bus")
_VALUES = (*(name for names in _COEFFICIENTS for name in names), *_POINT)
_EXPONENTS = {name: 2 - n for n, names in enumerate(_COEFFICIENTS) for name in names} | {"cost": 0}
_BESIDE_A_NAME = re.compile(r"costs?|coef[a-z]*|term|[^\s_]*/.*|[(\[].*|[\W_]")

CostRow = Sequence[float]


def polynomial_row(coefficients: Sequence[float]) -> CostRow:
    """A row of `gencost`, from the highest power down."""
    return [POLYNOMIAL, 0, 0, len(coefficients), *coefficients]


def piecewise_row(points: Sequence[Sequence[float]]) -> CostRow:
    """A row of `gencost`, from (power, cost) points."""
    return [PIECEWISE, 0, 0, len(points), *(number for point in points for number in point)]


def cost_table(rows: Sequence[CostRow]) -> Floats:
    """Rows of different lengths, padded with zeros."""
    table = np.zeros((len(rows), max(map(len, rows), default=0)))
    for padded, row in zip(table, rows, strict=True):
        padded[: len(row)] = row
    return table


def attach(case: AnyCase, source: Any, **coefficients: Any) -> AnyCase:
    """What `Case.with_costs` returns."""
    if (source is None) == all(value is None for value in coefficients.values()):
        raise CaseError("give either a CSV file or gencost rows, or else coefficients by keyword")
    if source is None:
        return _with_rows(case, _polynomials(case, coefficients))
    if not isinstance(source, str | os.PathLike):
        return case.replace(gencost=_gencost(source))
    path = Path(os.path.expanduser(source))
    with errors_naming(path):
        return from_csv(case, decode(read_bytes(path)))


def _polynomials(case: CaseData, coefficients: Mapping[str, Any]) -> dict[int, CostRow]:
    """The curves of the generators that any coefficient is given for."""
    given = {
        name: _per_generator(case, name, values)
        for name, values in coefficients.items()
        if values is not None
    }

    def coefficient(row: int, name: str, power: int) -> float:
        if name not in given:
            return 0.0
        return given[name][row] if row in given[name] else _kept(case, row, name, power)

    powers = (("quadratic", 2), ("linear", 1), ("constant", 0))
    rows = {
        row: polynomial_row([coefficient(row, *each) for each in powers])
        for row in set().union(*given.values())
    }
    if not len(case.gencost):
        moves = case.gen_in_service & (case.gen[:, Gen.PMIN] < case.gen[:, Gen.PMAX])
        if missing := set(np.flatnonzero(moves).tolist()) - rows.keys():
            raise CaseError(f"generator {min(missing) + 1} is given no cost, and has none to keep")
    return rows


def _kept(case: CaseData, row: int, name: str, power: int) -> float:
    """The coefficient of a generator that a dict leaves out."""
    if not len(case.gencost):
        return 0.0
    if case.gencost[row, Curve.MODEL] == PIECEWISE:
        raise CaseError(f"{name} leaves out generator {row + 1}, whose cost is piecewise linear")
    return float(np.pad(polynomial_coefficients(case.gencost[[row]])[0], (0, 3))[power])


def _per_generator(case: CaseData, name: str, given: Any) -> dict[int, float]:
    rows: Sequence[int] = range(len(case.gen))
    if is_labelled(given):
        named = by_row(case, "gen", given, name)
        rows, given = list(named), list(named.values())
    values = as_matrix(name, given).ravel()
    if len(values) not in (1, len(rows)):
        raise CaseError(f"{name} has {len(values)} values, for {len(rows)} generators")
    return dict(zip(rows, np.broadcast_to(values, len(rows)).tolist(), strict=True))


def _gencost(rows: Any) -> Floats:
    if not isinstance(rows, list | tuple) or not all(isinstance(row, Sequence) for row in rows):
        return as_matrix("gencost", rows)
    table = [as_matrix("gencost", row).ravel().tolist() for row in rows]
    for number, row in enumerate(table, 1):
        each = 2 if row[:1] == [PIECEWISE] else 1
        if len(row) <= Curve.COUNT or len(row) < Curve.DATA + each * row[Curve.COUNT]:
            raise CaseError(f"gencost row {number}: too short for its count", "gencost", number)
    return cost_table(table)


def _with_rows(case: AnyCase, new: Mapping[int, CostRow]) -> AnyCase:
    """Generators not in `new` keep their costs, and all keep any cost of reactive power."""
    old = case.gencost.tolist() or [polynomial_row([0])] * len(case.gen)
    return case.replace(gencost=cost_table([new.get(n, row) for n, row in enumerate(old)]))


def from_csv(case: AnyCase, text: str) -> AnyCase:
    """`case` with the costs in the text of a CSV file."""
    sheet = _cost_sheet(text)
    factors = _factors(sheet)
    records: dict[int, list[Record]] = defaultdict(list)
    for generator, record in _by_generator(case, sheet):
        records[generator].append(record)
    rows = {row: _curve(sheet, factors, row, own) for row, own in records.items()}
    _check_complete(case, rows)
    try:
        return _with_rows(case, rows)
    except CaseError as error:
        line = records[(error.row or 1) - 1][0].line
        raise CaseError(f"line {line}: {error}", error.table, error.row) from None


def _cost_sheet(text: str) -> Sheet:
    sheet = read_sheet(text, _VALUES)
    if sheet is None:
        _check_spelling(re.split(r"\s*[\t;,|\n\"]\s*", text[:1000].lower()), 1)
    else:
        _check_spelling(sheet.columns, sheet.header_line)
    if sheet is None or sum(name in sheet.columns for name in _POINT) == 1:
        raise CaseError(
            "line 1: no header names the columns of a cost: "
            "any of quadratic, linear and constant, or both mw and cost"
        )
    if not sheet.records:
        raise CaseError("the file has a header and no costs")
    for names in _COEFFICIENTS:
        if all(name in sheet.columns for name in names):
            raise CaseError(f"the columns {' and '.join(names)} mean the same; keep one")
    if ignored := [name for name in sheet.columns if name not in (*_KEYS, *_VALUES)]:
        message = (
            f"columns of the cost file that are ignored ({len(ignored)}): {', '.join(ignored)}"
        )
        warnings.warn(message, CaseWarning, stacklevel=5)
    return sheet


def _check_spelling(columns: Collection[str], line: int) -> None:
    """An absent coefficient is 0, so a column that was meant for it must not be passed over."""
    absent = [names[0] for names in _COEFFICIENTS if not any(name in columns for name in names)]
    for column in columns:
        word = _BESIDE_A_NAME.sub("", column)
        shortened = [name for name in absent if len(word) > 2 and name.startswith(word)]
        if meant := shortened or get_close_matches(word, absent, n=1, cutoff=0.82):
            raise CaseError(
                f"line {line}: the column {column!r:.40} is not known; did you mean {meant[0]!r}?"
            )


def _factors(sheet: Sheet) -> dict[str, float]:
    """What turns the numbers of each column into $, MW and hours."""
    factors = dict.fromkeys(_VALUES, 1.0)
    for name, unit in sheet.units.items():
        is_power = name not in _EXPONENTS
        factors[name] = (
            to_megawatts(name, unit) if is_power else to_dollars(name, unit, _EXPONENTS[name])
        )
    return factors


def _by_generator(case: CaseData, sheet: Sheet) -> Iterator[tuple[int, Record]]:
    """Each record with each generator that it is for, counted from 0."""
    key = next((name for name in _KEYS if name in sheet.columns), None)
    if key is None:
        if len(sheet.records) != len(case.gen):
            raise CaseError(
                f"{len(sheet.records)} costs for {len(case.gen)} generators; "
                "a column named generator, name or bus would say which is which"
            )
        yield from enumerate(sheet.records)
        return
    labels: dict[str, Any] = {"name": map(str.strip, case.gen_name), "bus": case.gen[:, Gen.BUS]}
    generators = defaultdict(list)
    for generator, label in enumerate(labels.get(key, range(1, len(case.gen) + 1))):
        generators[label].append(generator)
    for record in sheet.records:
        label = record.cells[key] if key == "name" else sheet.number(record, key)
        if label not in generators:
            which = {"name": "named ", "bus": "at bus "}.get(key, "")
            raise CaseError(
                f"line {record.line}: the case has no generator {which}{record.cells[key]:.40}"
            )
        yield from ((generator, record) for generator in generators[label])


def _curve(
    sheet: Sheet, factors: Mapping[str, float], generator: int, records: list[Record]
) -> CostRow:
    def number(record: Record, column: str) -> float:
        return sheet.number(record, column) * factors[column]

    first = records[0]
    terms = [next((n for n in names if n in first.cells), None) for names in _COEFFICIENTS]
    if not any(first.cells.get(name) for name in _POINT) and any(terms):
        if len(records) > 1:
            raise CaseError(
                f"line {records[1].line}: line {first.line} has a cost for generator "
                f"{generator + 1} already"
            )
        return polynomial_row([number(first, term) if term else 0 for term in terms])
    for record in records:
        if any(record.cells[term] for term in terms if term):
            raise CaseError(f"line {record.line}: a cost has coefficients or points, not both")
    if len(records) > MAX_POINTS:
        raise CaseError(f"line {first.line}: a cost has more than the limit of {MAX_POINTS} points")
    return piecewise_row([[number(record, name) for name in _POINT] for record in records])


def _check_complete(case: CaseData, rows: Mapping[int, CostRow]) -> None:
    """A generator that can move would run for free if it had no cost."""
    moves = case.gen_in_service & (case.gen[:, Gen.PMIN] < case.gen[:, Gen.PMAX])
    missing = [generator + 1 for generator in np.flatnonzero(moves) if generator not in rows]
    if missing and not len(case.gencost):
        others = f" and {len(missing) - 1} more" if len(missing) > 1 else ""
        raise CaseError(f"the file has no cost for generator {missing[0]}{others}")
