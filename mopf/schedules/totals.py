"""Indices over a horizon: the sum over its steps of hours times value."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from mopf._typing import Floats
from mopf.case import Case
from mopf.case.elements import row_count
from mopf.case.steps import Steps
from mopf.errors import CaseError
from mopf.indices import ControlAction, Cost, Index, SoftLimit
from mopf.indices.base import WeightedSum
from mopf.model.horizon import StepLimit
from mopf.model.statement import checked_terms
from mopf.stacked.values import has_steady_terms, without_linear_costs
from mopf.terms import QUANTITIES, Hinge, Power, Term

UNITS = {"": "h", "MW": "MWh", "Mvar": "Mvarh"}


def total_unit(unit: str) -> str:
    """Of hours times an index."""
    return unit.removesuffix("/h") if unit.endswith("/h") else UNITS.get(unit, f"{unit} h")


class Named(Index):
    """An index's name, unit and sense without its class, which a worker may be unable to import."""

    def __init__(self, index: Index) -> None:
        self._name, self.unit, self.maximised = index.name, index.unit, index.maximised

    @property
    def name(self) -> str:
        return self._name


class Total(Named):
    """Stands for an index on a `Horizon`. Its `own` terms give each step's value."""

    def __init__(self, index: Index, steps: Steps) -> None:
        if isinstance(index, ControlAction):
            raise CaseError("ControlAction is not built for schedules")
        super().__init__(index)
        self.unit = total_unit(index.unit)
        self.own, self.hours = _stacked_terms(index, steps), steps.hours

    def terms(self, case: Case) -> Iterator[Term]:
        for term in self.own:
            hours = self.hours.repeat(len(term.coefficient) // len(self.hours))
            yield replace(term, coefficient=term.coefficient * hours)


class Totals:
    """Makes the `Total` of each index once, however many sums and limits it is part of."""

    def __init__(self, steps: Steps) -> None:
        self.steps = steps
        self.known: dict[Index, Total] = {}

    def __call__(self, index: Index) -> Index:
        if isinstance(index, WeightedSum):
            return WeightedSum(tuple((weight, self(part)) for weight, part in index.parts))
        if index not in self.known:
            self.known[index] = Total(index, self.steps)
        return self.known[index]


def step_terms(total: Index) -> list[Term]:
    """Those that give each step's value of a `Total`, or of a weighted sum of them."""
    parts: Any = total._parts
    return [
        replace(term, coefficient=weight * term.coefficient)
        for weight, part in parts
        for term in part.own
    ]


def step_values(terms: list[Term], point: Any) -> Floats:
    """From a point of a `Horizon`."""
    count = point.case._step_count
    return sum(
        (point._by_row(term).reshape(count, -1).sum(axis=1) for term in terms), np.zeros(count)
    )


class StepPenalty(Index):
    """What a soft limit in each step adds to the objective."""

    def __init__(self, soft: SoftLimit, limit: StepLimit, hours: Floats) -> None:
        self.soft, self.limit, self.hours = soft, limit, hours

    def terms(self, case: Case) -> Iterator[Term]:
        """weight rho, with rho the index over its scale, but no better than where it is free."""
        soft, name, price = self.soft, self.limit.quantity, self.hours * self.soft.weight
        free = soft.rho_max if soft.index.maximised else soft.rho_min
        if soft.index.maximised or math.isinf(free):
            yield Power(name, soft.index._sense * price / soft.scale)
        else:
            yield Power(name, price * free, 0)
        if math.isfinite(free):
            yield Hinge(name, price / soft.scale, free * soft.scale)

    def _value(self, point: Any) -> float:
        return float(self.hours @ self.each_hour(point))

    def each_hour(self, point: Any) -> Floats:
        soft, values = self.soft, step_values(self.limit.terms, point)
        rho = np.clip(values / soft.scale, soft.rho_min, soft.rho_max)
        return np.asarray(soft.index._sense * soft.weight * rho)


def _stacked_terms(index: Index, steps: Steps) -> list[Term]:
    count, case = len(steps), steps.case
    if not has_steady_terms(index, steps):
        return _merged([_spread(index, steps.case_at(k)) for k in range(count)])
    own = _spread(index, without_linear_costs(steps) if type(index) is Cost else steps.case_at(0))
    terms = [term._map(lambda _, values: np.tile(values, count)) for term in own]
    if type(index) is Cost and (costs := steps.series.get("linear_cost")):
        linear = np.zeros((count, len(case.gen)))
        linear[:, costs.rows] = costs.values
        terms.append(Power("pg", linear.ravel()))
    return terms


def _spread(index: Index, case: Case) -> list[Term]:
    """Its terms, with an array for each parameter."""
    tables = ((term, QUANTITIES[term.quantity]) for term in checked_terms(index, case))
    return [term._for_rows(1 if of == "case" else row_count(case, of)) for term, of in tables]


def _merged(by_step: list[list[Term]]) -> list[Term]:
    """Terms of one kind become one. In a step that has none of that kind, it is zero."""
    kinds: dict[object, dict[int, Term]] = {}
    for step, terms in enumerate(by_step):
        seen: Counter[object] = Counter()
        for term in terms:
            seen[kind := (type(term), term.quantity, getattr(term, "power", None))] += 1
            kinds.setdefault((kind, seen[kind]), {})[step] = term
    return [_joined(found, len(by_step)) for found in kinds.values()]


def _joined(found: dict[int, Term], count: int) -> Term:
    def join(name: str, values: Floats) -> Floats:
        table = np.zeros((count, len(values)))
        table[list(found)] = [getattr(term, name) for term in found.values()]
        return table.ravel()

    return next(iter(found.values()))._map(join)
