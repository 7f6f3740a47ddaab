"""Indices that are linear in a few quantities, and the reserve that units hold."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from numbers import Integral
from typing import Any

import numpy as np

from mopf._files import errors_naming
from mopf._typing import Ints
from mopf.case import Case
from mopf.case.elements import Values, as_numbers, rows_of
from mopf.case.rows import Entries, Rows, interface_entries
from mopf.case.toggles import signed_row
from mopf.errors import CaseError
from mopf.indices.base import Index, Limit
from mopf.terms import QUANTITIES, Power, Term, _per_element

UNITS = {"pg": "MW", "qg": "Mvar", "vm": "pu", "va": "degrees"}


@dataclass(frozen=True, eq=False)
class Linear(Index):
    """The sum of coefficient times quantity, in MW, Mvar, pu and degrees.

    Each argument is a dict or Series by generator or by bus, or an array over all of them.
    """

    pg: Values | None = None
    qg: Values | None = None
    vm: Values | None = None
    va: Values | None = None

    def __post_init__(self) -> None:
        for name, values in self._given.items():
            own = dict(values) if isinstance(values, Mapping) else values
            object.__setattr__(self, name, own.copy() if hasattr(own, "copy") else own)

    @property
    def _given(self) -> dict[str, Any]:
        return {name: values for name in UNITS if (values := getattr(self, name)) is not None}

    @property
    def unit(self) -> str:  # type: ignore[override]
        return UNITS[next(iter(self._given))] if len(self._given) == 1 else ""

    def terms(self, case: Case) -> Iterator[Term]:
        if not self._given:
            raise CaseError("Linear needs coefficients, as in Linear(pg={1: 1, 3: -1})")
        for name, values in self._given.items():
            yield Power(name, _per_element(case, QUANTITIES[name], values, _argument(name), 0.0))


def _argument(name: str) -> str:
    return f"the {name} argument of Linear"


@dataclass(frozen=True, eq=False)
class InterfaceFlow(Index):
    """The active power that enters some branches: at the from end, or for a negative row, at the
    to end. End buses, as in `[(6, 9)]`, count the power that leaves the first towards the second.
    """

    branches: Sequence[Any]
    unit = "MW"

    def __post_init__(self) -> None:
        is_one = isinstance(self.branches, str) or not np.iterable(self.branches)
        object.__setattr__(self, "branches", (self.branches,) if is_one else tuple(self.branches))
        if not self.branches:
            raise CaseError("InterfaceFlow needs one or more branches, as in [2, 3, -6]")

    def _signed_rows(self, case: Case) -> Ints:
        with errors_naming("InterfaceFlow"):
            return np.array([signed_row(case, branch) for branch in self.branches], dtype=np.intp)

    def terms(self, case: Case) -> Iterator[Term]:
        signed = self._signed_rows(case)
        for flow in interface_entries(signed, signed):
            yield Power(flow.quantity, np.bincount(flow.element, None, len(case.branch)))


@dataclass(frozen=True, eq=False)
class Reserve(Index):
    """The spinning reserve held, in all or in one `zone`, counted from 1. More is better.

    In a case without reserve zones, each unit can hold what is left below its Pmax, up to RAMP_10.
    """

    zone: int | None = None
    unit = "MW"
    maximised = True

    def terms(self, case: Case) -> Iterator[Term]:
        if self.zone is None:
            yield Power("reserve")
            return
        if case._reserves is None:
            raise CaseError(
                f"Reserve({self.zone!r}) needs reserve zones, and {case.name} has none switched "
                "on: use Case.with_reserves"
            )
        zones = case._reserves.zones
        if not isinstance(self.zone, Integral) or not 1 <= self.zone <= len(zones):
            raise CaseError(f"{case.name} has reserve zones 1 to {len(zones)}, not {self.zone!r}")
        yield Power("reserve", zones[self.zone - 1].astype(float))


def is_linear(index: Index) -> bool:
    """Whether a hard limit on it is a sparse row."""
    return all(type(part) in (Linear, InterfaceFlow) for _, part in index._parts)


def rows_of_limits(case: Case, limits: Sequence[Limit]) -> Rows:
    """The labels of all the dicts are looked up together, as there may be many thousands."""
    entries: list[Entries] = []
    labelled: dict[str, list[tuple[int, Any, float, Any]]] = {name: [] for name in UNITS}
    for row, limit in enumerate(limits):
        for weight, part in limit.index._parts:
            given = part._given if isinstance(part, Linear) else {}
            if given and all(isinstance(values, dict) and values for values in given.values()):
                for name, values in given.items():
                    labelled[name] += ((row, label, weight, a) for label, a in values.items())
                continue
            for term in part.terms(case):
                at = np.flatnonzero(term.coefficient)
                factor = weight * term.coefficient[at]
                entries.append(Entries(term.quantity, np.full(len(at), row), at, factor))
    entries += (_looked_up(case, name, found) for name, found in labelled.items() if found)
    lower, upper = np.array([limit._range for limit in limits], dtype=float).T
    return Rows.each_its_own(tuple(entries), lower, upper)


def _looked_up(case: Case, name: str, found: list[tuple[int, Any, float, Any]]) -> Entries:
    row, labels, weight, given = zip(*found, strict=True)
    with errors_naming(_argument(name)):
        elements = rows_of(case, QUANTITIES[name], list(labels))
    coefficient = as_numbers(given, _argument(name))
    if coefficient.ndim > 1 or not np.isfinite(coefficient).all():
        raise CaseError(f"{_argument(name)} must have one finite number for each element")
    return Entries(name, np.array(row), elements, np.multiply(weight, coefficient))
