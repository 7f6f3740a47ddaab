"""References to the elements of a case, and values for its rows.

A reference is a bus number or a row from 1, also as text; a name; the end buses of a branch or DC
line, as (6, 9) or "6-9"; or a pandapower key, as ("line", 4) or "line 4". `table` is "bus", "gen",
"branch", "dcline" or "area". The rows that are returned count from 0.
"""

from __future__ import annotations

import re
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from difflib import get_close_matches
from functools import cached_property
from numbers import Real
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from mopf._files import errors_naming
from mopf._typing import Floats, Ints
from mopf.case.columns import Gen
from mopf.case.data import CaseData
from mopf.errors import CaseError, warn

Element = int | str | tuple[int | str, int | str]
Elements = Element | Iterable[Element]
Values = ArrayLike | Mapping[Any, float]

NOUNS = {"bus": "bus", "gen": "generator", "branch": "branch", "dcline": "DC line", "area": "area"}
MOST_LISTED = 6

_PANDAPOWER_TABLES = {
    "bus": "bus",
    "dcline": "dcline",
    "storage_unit": "storage",
    **dict.fromkeys(("ext_grid", "gen", "sgen", "load", "storage", "xward_source"), "gen"),
}
_NUMBER = re.compile(r"[-+]?[0-9]{1,15}(\.0*)?")
_PAIR = re.compile(r"\((.+),(.+)\)|([0-9]+) *- *([0-9]+)|(\w+) ([0-9]+)")


class Series:
    """Stands for a pandas Series or DataFrame that was saved, so that opening needs no pandas."""

    def __init__(self, items: Sequence[tuple[Any, Any]]) -> None:
        self.index = np.fromiter((label for label, _ in items), object)
        self._values = [value for _, value in items]

    def to_numpy(self) -> np.ndarray:
        return np.fromiter(self._values, object)

    def __array__(self, dtype: Any = None, copy: Any = None) -> np.ndarray:
        return np.array(self._values, dtype)

    def __iter__(self) -> Iterator[Any]:
        return iter(self._values)

    def __len__(self) -> int:
        return len(self._values)


def row_of(case: CaseData, table: str, element: Element) -> int:
    """The row of one element."""
    return _Lookup(case, table).row(element)


def rows_of(case: CaseData, table: str, elements: Elements) -> Ints:
    """The rows of one element or of several, in the order given.

    Two numbers by themselves are two elements; end buses stand inside a list.
    """
    lookup = _Lookup(case, table)
    if isinstance(elements, np.ndarray):
        return lookup.rows(elements.ravel().tolist())
    if isinstance(elements, str | bytes) or not np.iterable(elements) or lookup.is_key(elements):
        return lookup.rows([elements])
    listed: list[Any] = []
    for item in elements:
        is_group = isinstance(item, list | tuple | range | np.ndarray) and not _is_pair(item)
        listed += np.ravel(item).tolist() if is_group else [item]
    return lookup.rows(listed)


def matcher(case: CaseData, table: str) -> Callable[[Any], list[int]]:
    """A function that gives the rows that a reference fits, which may be none or several."""
    return _Lookup(case, table).matches


def is_key(case: CaseData, element: Any) -> bool:
    """Whether this is a pandapower key, and so one element and not two."""
    return _Lookup(case, "branch").is_key(element)


def end_buses(case: CaseData, branch: Any) -> tuple[Any, ...]:
    """The two buses by which a reference names its branch, in their order, or else nothing."""
    lookup = _Lookup(case, "branch")
    is_text = isinstance(branch, str) and branch.strip() not in lookup.names
    if is_text and (pair := _PAIR.fullmatch(branch.strip())):
        branch = [part.strip(" '\"") for part in pair.groups() if part is not None]
    return tuple(branch) if _is_pair(branch) and not lookup.is_key(branch) else ()


def is_labelled(values: Any) -> bool:
    """Whether this is a dict, or a pandas object whose index is other than 0, 1, 2..."""
    if type(values) in (np.ndarray, float, int, str):  # sooner told than a Mapping is
        return False
    if isinstance(values, Mapping):
        return True
    return is_series(values) and values.index.tolist() != list(range(len(values)))


def items_of(values: Any) -> list[tuple[Any, Any]]:
    """The labels and values of a dict or a Series, or the labels and rows of a DataFrame."""
    if isinstance(values, Mapping):
        return list(values.items())
    return list(zip(values.index.tolist(), values.to_numpy().tolist(), strict=True))


def by_row(case: CaseData, table: str, values: Any, what: str) -> dict[int, Any]:
    """Labelled values of any kind, by their rows. `what` names the argument in messages."""
    items, lookup = items_of(values), _Lookup(case, table)
    labels = [label for label, _ in items]
    with errors_naming(what):
        try:
            rows = lookup.rows(labels).tolist()
            _check_distinct(lookup, labels, rows)
        except CaseError:
            if not (is_series(values) and lookup.fits_by_position(labels)):
                raise
            warn(f"{what} is read by position, as its index does not name each {NOUNS[table]}")
            rows = list(range(len(labels)))
    return {row: value for row, (_, value) in zip(rows, items, strict=True)}


def per_row(case: CaseData, table: str, values: Values, what: str, default: ArrayLike) -> Floats:
    """A number for each row, from one for all, one for each, or a dict or Series for some.

    The rows that a dict or a Series leaves out have their `default`.
    """
    column = np.full(row_count(case, table), default, dtype=float)
    rows, given = np.arange(len(column)), values
    if is_labelled(values):
        named = by_row(case, table, values, what)
        rows, given = np.array(list(named), dtype=np.intp), list(named.values())
    numbers = as_numbers(given, what)
    if numbers.ndim and numbers.shape != rows.shape:
        series = "; a Series indexed 0, 1, 2... is read by position" * is_series(given)
        raise CaseError(
            f"{what} has {numbers.size} values, but needs {len(rows)}: "
            f"one for each {NOUNS[table]}{series}"
        )
    column[rows] = numbers
    return column


def as_numbers(values: Any, what: str) -> Floats:
    try:
        return np.asarray(values, dtype=float)
    except (TypeError, ValueError):
        raise CaseError(f"{what} must be given in numbers, not as {values!r:.80}") from None


def row_count(case: CaseData, table: str) -> int:
    return len(case.areas if table == "area" else getattr(case, table))


def names_of(case: CaseData, table: str) -> Sequence[str]:
    """The name of each row, or nothing if the case has none."""
    return getattr(case, f"{table}_name", ())


def keys_of(case: CaseData, table: str) -> dict[tuple[str, int], int]:
    """The row of each pandapower key. Buses that closed switches join share a row."""
    count = row_count(case, table)
    return {
        (kind, index): row
        for kind, rows in case.origin.items()
        if _PANDAPOWER_TABLES.get(kind, "branch") == table
        for index, row in rows.items()
        if 0 <= row < count
    }


def warn_if_ends(
    case: CaseData, table: str, given: Any, what: str, remedy: str = "[({}, {})]"
) -> None:
    """Warn of a tuple of two rows that could also be the ends of a branch or DC line."""
    is_two_rows = isinstance(given, tuple) and len(given) == 2 and all(map(_is_number, given))
    if is_two_rows and (joining := _Lookup(case, table).between(*given)):
        warn(
            f"{what} is read as rows; for {NOUNS[table]} {joining[0] + 1}, which joins "
            f"buses {given[0]} and {given[1]}, write {remedy.format(*given)}"
        )


class _Lookup:
    """Finds the rows of one table, and indexes its names, keys and ends when first asked to."""

    def __init__(self, case: CaseData, table: str) -> None:
        self.case, self.table, self.noun = case, table, NOUNS[table]
        self.count, self.has_warned = row_count(case, table), False

    @cached_property
    def numbers(self) -> dict[float, int]:
        own = {"bus": "bus_numbers", "area": "areas"}.get(self.table)
        numbers = getattr(self.case, own).tolist() if own else range(1, self.count + 1)
        return dict(zip(numbers, range(self.count), strict=True))

    @cached_property
    def names(self) -> dict[str, list[int]]:
        return _grouped(name.strip() for name in names_of(self.case, self.table))

    @cached_property
    def keys(self) -> dict[tuple[str, int], int]:
        return keys_of(self.case, self.table)

    @cached_property
    def ends(self) -> dict[frozenset[int], list[int]]:
        return _grouped(map(frozenset, getattr(self.case, f"_{self.table}_ends").T.tolist()))

    @cached_property
    def buses(self) -> _Lookup:
        return _Lookup(self.case, "bus")

    def rows(self, elements: Sequence[Any]) -> Ints:
        return np.array([self.row(element) for element in elements], dtype=np.intp)

    def row(self, element: Any) -> int:
        found = self.matches(element)
        if len(found) == 1:
            return found[0]
        if not found:
            is_row = isinstance(element, int) and self.table not in ("bus", "area")
            place = (self.table, element) if is_row else ()
            raise CaseError(self._unknown(element), *place)
        listed = ", ".join(str(self.number(row)) for row in found[:MOST_LISTED])
        raise CaseError(
            f"{element!r} is ambiguous in {self.case.name}: it fits {self.noun} "
            f"{listed}{'...' * (len(found) > MOST_LISTED)}; give one of these numbers"
        )

    def number(self, row: int) -> float:
        return list(self.numbers)[row]

    def matches(self, element: Any) -> list[int]:
        if _is_number(element):
            return [self.numbers[element]] if element in self.numbers else []
        if isinstance(element, str):
            return self._written(element.strip())
        if not _is_pair(element):
            return []
        return self._keyed(*element) if self.is_key(element) else self.between(*element)

    def is_key(self, element: Any) -> bool:
        return _is_pair(element) and isinstance(element[0], str) and element[0] in self._kinds

    @cached_property
    def _kinds(self) -> set[str]:
        """With "trafo3w", whose windings are the tables "trafo3w_hv" and so on."""
        return {*self.case.origin, *["trafo3w"] * ("trafo3w_hv" in self.case.origin)}

    def between(self, *ends: Any) -> list[int]:
        """The branches or DC lines that join two buses, in either direction."""
        if self.table not in ("branch", "dcline"):
            return []
        starts, stops = (self.buses.matches(end) or self.buses._keyed("bus", end) for end in ends)
        pairs = {frozenset((start, stop)) for start in starts for stop in stops}
        return sorted(row for pair in pairs for row in self.ends.get(pair, ()))

    def fits_by_position(self, labels: list[Any]) -> bool:
        """A label for each row, of which none is a reference, or each is a generator's bus."""
        if self.table == "gen" and labels == self.case.gen[:, Gen.BUS].tolist():
            return True
        return len(labels) == self.count and not any(map(self.matches, labels))

    def _keyed(self, kind: str, index: Any) -> list[int]:
        if isinstance(index, str) and _NUMBER.fullmatch(index):
            index = float(index)
        if not _is_number(index):
            return []
        kinds = [f"{kind}_{side}" for side in ("hv", "mv", "lv")] if kind == "trafo3w" else [kind]
        return [self.keys[each, index] for each in kinds if (each, index) in self.keys]

    def _written(self, text: str) -> list[int]:
        """A number comes before a name, and a name before end buses or a key."""
        named = self.names.get(text, []) if text else []
        other = []
        if _NUMBER.fullmatch(text):
            if numbered := self.matches(float(text)):
                self._warn_of_rival(text, numbered, named, "by its number, not by its name")
            return numbered or named
        if pair := _PAIR.fullmatch(text):
            parts = [part.strip(" '\"") for part in pair.groups() if part is not None]
            other = self.matches(parts) if pair[5] is None or self.is_key(parts) else []
        if len(named) == 1:
            self._warn_of_rival(text, named, other, "by its name")
        return named or other

    def _warn_of_rival(self, text: str, taken: list[int], rival: list[int], how: str) -> None:
        if rival and taken[0] not in rival and not self.has_warned:
            self.has_warned = True
            warn(
                f"text is matched to a {self.noun} of {self.case.name} {how}: {text!r} is "
                f"{self.noun} {self.number(taken[0])}, though it also fits {self.number(rival[0])}"
            )

    def _unknown(self, element: Any) -> str:
        lacks = f"{self.case.name} has no {self.noun}"
        if isinstance(element, str) and _NUMBER.fullmatch(element.strip()):
            element = float(element)
        if _is_number(element):
            with suppress(OverflowError):
                return f"{lacks} {float(element):.15g}{self._known_numbers(element)}"
        if not isinstance(element, str) and not _is_pair(element):
            return f"a {self.noun} is named by a number, a name or a pair, not by {element!r:.60}"
        if self.is_key(element):
            return f"{lacks} with the pandapower key {tuple(element)!r}"
        if not isinstance(element, str) and self.table in ("branch", "dcline"):
            key = ", nor such a pandapower key" * isinstance(element[0], str)
            return f"{lacks} between buses {element[0]!r} and {element[1]!r}{key}"
        if close := get_close_matches(str(element), self.names, 1):
            return f"{lacks} {element!r:.60}; did you mean {close[0]!r}?"
        return (
            f"{lacks} {element!r:.60}: expected a bus number or a row, "
            "a name, end buses or a pandapower key"
        )

    def _known_numbers(self, number: float) -> str:
        if self.table in ("bus", "area"):
            return f"; its areas are {list(self.numbers)}" if self.table == "area" else ""
        if not self.count:
            return ": it has none at all"
        return f": its {'last is' if number > self.count else 'rows are 1 to'} {self.count}"


def _check_distinct(lookup: _Lookup, labels: list[Any], rows: list[int]) -> None:
    for row, places in _grouped(rows).items():
        if len(places) > 1:
            raise CaseError(
                f"{lookup.noun} {lookup.number(row)} is given twice, "
                f"as {labels[places[0]]!r} and as {labels[places[1]]!r}"
            )


def _grouped(labels: Iterable[Any]) -> dict[Any, list[int]]:
    places = defaultdict(list)
    for place, label in enumerate(labels):
        places[label].append(place)
    return dict(places)


def _is_number(value: Any) -> bool:
    return isinstance(value, Real) and not isinstance(value, bool)


def _is_pair(value: Any) -> bool:
    return isinstance(value, tuple | list) and len(value) == 2


def is_series(values: Any) -> bool:
    """Whether this is a Series or a DataFrame, told without importing pandas."""
    return hasattr(values, "to_numpy") and hasattr(values, "index")
