"""Indices of the distance from a target dispatch, which may be the optimum of another index."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from mopf._typing import Floats
from mopf.case import Case
from mopf.case.columns import Gen
from mopf.indices import Cost, Index, Loss
from mopf.indices.arguments import NamedTargets, Target, Weights, cost_curves, resolve_target
from mopf.indices.deviations import Deviation
from mopf.indices.economic import curve_terms
from mopf.model.statement import Limits
from mopf.opf.options import Options
from mopf.opf.smooth import SmoothOPF
from mopf.studies.task import Task
from mopf.terms import Term

__all__ = ["ActiveDeviation", "ReactiveDeviation", "RedispatchCost"]


def _optimum(case: Case, index: Index) -> dict[str, Floats]:
    if index.name not in case._optima:
        opf = SmoothOPF(Options(has_warned=True))  # left to the solve that needs the target
        result = Task(opf, case, index, Limits.of(())).solve()
        case._optima[index.name] = {"pg": result.pg, "qg": result.qg}
    return case._optima[index.name]


def _midrange(lower: Floats, upper: Floats) -> Floats:
    """A unit with an infinite limit has no middle, and takes the point nearest to zero."""
    bounded = np.isfinite(lower) & np.isfinite(upper)
    middle = (np.where(bounded, lower, 0) + np.where(bounded, upper, 0)) / 2
    return np.nan_to_num(np.clip(middle, lower, upper), posinf=0, neginf=0)


DISPATCHES: NamedTargets = {
    "pg": {
        "case": lambda case: case.gen[:, Gen.PG],
        "least-cost": lambda case: _optimum(case, Cost())["pg"],
        "minimum": lambda case: np.where(case.gen_in_service, case.gen[:, Gen.PMIN], 0),
    },
    "qg": {
        "case": lambda case: case.gen[:, Gen.QG],
        "least-cost": lambda case: _optimum(case, Cost())["qg"],
        "least-loss": lambda case: _optimum(case, Loss())["qg"],
        "midrange": lambda case: _midrange(case.gen[:, Gen.QMIN], case.gen[:, Gen.QMAX]),
    },
}


@dataclass(frozen=True, eq=False)
class ActiveDeviation(Deviation):
    """The sum over generators of weight * |P - target| ** norm.

    The target is in MW, or "case", "least-cost" or "minimum" (most reserve). The weights "capacity"
    are 1 / (max - min), and 0 for a fixed unit. The weights "cost" are the quadratic coefficient,
    or else the linear one. A generator that a dict leaves out has a weight of 1, and its power in
    the case as its target.
    """

    target: Target
    weights: Weights = 1.0
    norm: int = 1
    _base_unit = "MW"
    _named_targets = DISPATCHES

    def terms(self, case: Case) -> Iterator[Term]:
        yield self._term(case, "pg", self.target, self._weights(case, "pg", self.weights))


@dataclass(frozen=True, eq=False)
class ReactiveDeviation(Deviation):
    """The sum over generators of weight * |Q - target| ** norm, with weights as for P.

    The target is in Mvar, or "case", "least-cost", "least-loss" or "midrange" (most reserve).
    """

    target: Target
    weights: Weights = 1.0
    norm: int = 1
    _base_unit = "Mvar"
    _named_targets = DISPATCHES

    def terms(self, case: Case) -> Iterator[Term]:
        yield self._term(case, "qg", self.target, self._weights(case, "qg", self.weights))


@dataclass(frozen=True, eq=False)
class RedispatchCost(Index):
    """The cost curves applied to P - target."""

    target: Target
    unit = "$/h"

    def terms(self, case: Case) -> Iterator[Term]:
        curves = cost_curves(case, "RedispatchCost")[: len(case.gen)]
        target = resolve_target(case, "pg", self.target, "RedispatchCost", DISPATCHES)
        yield from curve_terms("pg", curves, case.gen_in_service, target)
