"""Distances from a target."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from mopf._typing import Floats, Ints
from mopf.case import Case, units
from mopf.case.elements import by_row, is_labelled
from mopf.errors import CaseError
from mopf.indices.arguments import (
    NAMED_TARGETS,
    Buses,
    Target,
    Weights,
    marked,
    resolve_buses,
    resolve_target,
    resolve_weights,
)
from mopf.indices.base import Index, _finite
from mopf.terms import Absolute, Power, Term


class Deviation(Index):
    """The sum of weight * |quantity - target| ** norm."""

    target: Target
    norm: int
    _base_unit: str
    _target_unit: units.Unit | None = None
    _named_targets = NAMED_TARGETS

    def __post_init__(self) -> None:
        if self.norm not in (1, 2):
            raise CaseError(f"the norm of {type(self).__name__} must be 1 or 2, not {self.norm!r}")
        object.__setattr__(self, "unit", self._base_unit + ("^2" if self.norm == 2 else ""))
        if self._target_unit:
            what = f"the target of {type(self).__name__}"
            units.warn_of_unit(self.target, self._target_unit, what)

    def _term(self, case: Case, quantity: str, target: Target, weights: ArrayLike) -> Term:
        centre = resolve_target(case, quantity, target, type(self).__name__, self._named_targets)
        if self.norm == 1:
            return Absolute(quantity, weights, centre)
        return Power(quantity, weights, 2, centre)

    def _weights(self, case: Case, quantity: str, weights: Weights) -> Floats:
        return resolve_weights(case, quantity, weights, type(self).__name__)


def _spread(values: Target, rows: Ints, count: int) -> Target:
    """Values may be given for the chosen rows alone, in the order in which those were listed."""
    if is_labelled(values) or np.array(values, dtype=object).shape != rows.shape:
        return values
    spread = np.zeros(count, dtype=object)
    spread[rows] = np.array(values, dtype=object)
    return spread


@dataclass(frozen=True, eq=False)
class VoltageDeviation(Deviation):
    """The sum over buses of weight * |V - target| ** norm. Absolute values are exact, not smoothed.

    `buses` is "all", "load" (those with no generator in service) or a list of buses. An array as
    long as that list follows its order. A bus that a dict leaves out has a weight of 1 and a target
    of 1 pu. The weights "capacity" are 1 / (max - min).
    """

    target: Target = 1.0
    weights: Weights = 1.0
    norm: int = 2
    buses: Buses = "all"
    _base_unit = "pu"
    _target_unit = units.VOLTAGE

    def terms(self, case: Case) -> Iterator[Term]:
        rows = resolve_buses(case, self.buses, "VoltageDeviation")
        chosen = marked(rows, len(case.bus))
        target, weights = (_spread(x, rows, len(chosen)) for x in (self.target, self.weights))
        yield self._term(case, "vm", target, chosen * self._weights(case, "vm", weights))


@dataclass(frozen=True, eq=False)
class TapDeviation(Deviation):
    """The sum of |tap - target| ** norm, over the taps that the case lists as controls.

    The target is in pu, or "case".
    """

    target: Target = 1.0
    norm: int = 2
    _base_unit = "pu"
    _target_unit = units.TAP

    def terms(self, case: Case) -> Iterator[Term]:
        if not len(case.tap_control):
            raise CaseError(
                f"TapDeviation() needs controlled taps, and {case.name} has no tap_control table: "
                "free some with Case.with_controls"
            )
        rows, count = case._control_rows("tap"), len(case.branch)
        controlled = np.bincount(rows, minlength=count)
        target = self.target if len(rows) == count else _spread(self.target, rows, count)
        yield self._term(case, "tap", target, controlled)


@dataclass(frozen=True, eq=False)
class InterchangeDeviation(Index):
    """The sum of (net export - schedule)^2 over the areas in `schedule`, which is in MW.

    Each area's export is measured at its own end of its ties.
    """

    schedule: Mapping[int | str, float]
    unit = "MW^2"

    def terms(self, case: Case) -> Iterator[Term]:
        if not is_labelled(self.schedule) or not len(self.schedule):
            raise CaseError("InterchangeDeviation needs a dict of areas and their exports in MW")
        exports = by_row(case, "area", self.schedule, "the schedule of InterchangeDeviation")
        for row, export in exports.items():
            _finite(export, f"the schedule of area {case.areas[row]}")
        rows = range(len(case.areas))
        scheduled = [row in exports for row in rows]
        yield Power("export", scheduled, 2, [exports.get(row, 0) for row in rows])
