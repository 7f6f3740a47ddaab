"""One-variable terms, of which every index is a sum.

A term acts on one array of a `Result`, named by `quantity`, in that array's units. Each of its
parameters is a number, an array with an entry for each row, or a dict or Series for some. Rows that
are out of service, that a dict leaves out, or whose coefficient is zero, add nothing.

The quantities are `vm`, `va`, `shunt`, `shed` and `var_added` for each bus; `pg`, `qg` and
`reserve` for each generator; `tap`, `shift`, `pf`, `qf`, `pt` and `qt` for each branch; `dc_pf`,
`dc_qf` and `dc_qt` for each DC line; `export` for each of `case.areas`; and `load_factor`.

`power` is one number. The coefficient of `Absolute` and `Hinge` may not be negative.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, TypeAlias, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from mopf._core.network import all_finite
from mopf._typing import Floats, Ints
from mopf.case import Case
from mopf.case.elements import Values, by_row, is_labelled, per_row, row_count
from mopf.errors import CaseError

__all__ = ["Absolute", "Exponential", "Hinge", "Power", "Term"]

QUANTITIES = {
    **dict.fromkeys(("vm", "va", "shunt", "shed", "var_added"), "bus"),
    **dict.fromkeys(("pg", "qg", "reserve"), "gen"),
    **dict.fromkeys(("tap", "shift", "pf", "qf", "pt", "qt"), "branch"),
    **dict.fromkeys(("dc_pf", "dc_qf", "dc_qt"), "dcline"),
    "export": "area",
    "load_factor": "case",
}

Parameter: TypeAlias = Any  # `Values` as given, and an array once it is on a case
_T = TypeVar("_T", bound="Term")


@dataclass(frozen=True, eq=False)
class Term:
    """The base of the four kinds of term."""

    quantity: str
    coefficient: Parameter = 1.0

    def __call__(self, x: Floats) -> Floats:
        """The term's value for each row."""
        raise NotImplementedError

    def _map(self: _T, change: Callable[[str, Any], Parameter]) -> _T:
        """A copy with `change` applied to the name and value of each parameter."""
        term = object.__new__(type(self))
        own = vars(term)
        for name, value in vars(self).items():
            own[name] = value if name in ("quantity", "power") else change(name, value)
        return term

    def _on(self: _T, case: Case) -> _T:
        """The same term with its dicts and Series as arrays over the rows of the case."""
        table = QUANTITIES.get(self.quantity, "case")
        if table == "case" or not any(map(is_labelled, vars(self).values())):
            return self
        counted = np.ones(row_count(case, table), dtype=bool)

        def spread(name: str, value: Any) -> Floats:
            what = f"the {name} of a term in {self.quantity}"
            if is_labelled(value):
                named = by_row(case, table, value, what)
                counted[~np.isin(np.arange(len(counted)), list(named))] = False
            return _per_element(case, table, value, what, 0.0)

        term = self._map(spread)
        return term._map(lambda name, value: value * counted if name == "coefficient" else value)

    def _for_rows(self: _T, count: int) -> _T:
        """The same term with every parameter checked and spread over `count` rows."""
        of = f"of a term in {self.quantity}"
        return self._map(lambda name, value: _per_row(value, count, f"the {name} {of}"))

    def _checked(self: _T, count: int) -> _T:
        """As `_for_rows`, but a finite number stays one unless it is the coefficient."""

        def check(name: str, value: Any) -> Any:
            if name != "coefficient" and type(value) is float and math.isfinite(value):
                return value
            return _per_row(value, count, f"the {name} of a term in {self.quantity}")

        return self._map(check)

    def _take(self: _T, rows: Ints) -> _T:
        return self._map(lambda _, value: value[rows])


@dataclass(frozen=True, eq=False)
class Power(Term):
    """coefficient * (x - centre) ** power, for a whole power from 0 up."""

    power: int = 1
    centre: Parameter = 0.0

    def __post_init__(self) -> None:
        if not isinstance(self.power, int | np.integer) or self.power < 0:
            raise CaseError(f"the power of a term must be a whole number from 0 up: {self.power!r}")

    def __call__(self, x: Floats) -> Floats:
        return np.multiply(self.coefficient, np.subtract(x, self.centre) ** self.power)


@dataclass(frozen=True, eq=False)
class Exponential(Term):
    """coefficient * exp(rate * x)."""

    rate: Parameter = 1.0

    def __call__(self, x: Floats) -> Floats:
        return np.multiply(self.coefficient, np.exp(np.multiply(self.rate, x)))


@dataclass(frozen=True, eq=False)
class Hinge(Term):
    """coefficient * max(0, x - centre): one kink of a convex piecewise-linear curve."""

    centre: Parameter = 0.0

    def __call__(self, x: Floats) -> Floats:
        return np.multiply(self.coefficient, np.maximum(np.subtract(x, self.centre), 0))


@dataclass(frozen=True, eq=False)
class Absolute(Term):
    """coefficient * |x - centre|, exactly."""

    centre: Parameter = 0.0

    def __call__(self, x: Floats) -> Floats:
        return np.multiply(self.coefficient, np.abs(np.subtract(x, self.centre)))


def _per_element(case: Case, table: str, values: Values, what: str, default: ArrayLike) -> Floats:
    """`per_row`, for numbers that must be finite."""
    array: Any = per_row(case, table, values, what, default) if is_labelled(values) else values
    return _per_row(array, row_count(case, table), what)


def _per_row(values: ArrayLike, count: int, what: str) -> Floats:
    if isinstance(values, float) and math.isfinite(values):
        return np.array(values).repeat(count)
    try:
        array = np.asarray(values, dtype=float)
    except (TypeError, ValueError):
        raise CaseError(f"{what} must be a number or an array, not {values!r}") from None
    if array.ndim and array.shape != (count,):
        raise CaseError(f"{what} has length {array.size}, but the case needs {count} values")
    if not (all_finite(array) if array.ndim else math.isfinite(array)):
        row = f" in row {np.isfinite(array).argmin() + 1}" if array.ndim else ""
        raise CaseError(f"{what} is not a finite number{row}")
    return array if array.ndim else np.full(count, array)
