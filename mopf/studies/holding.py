"""Trials of a task with some controls held still, on which the combinatorial studies search."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from mopf._typing import Floats, Ints
from mopf.case import Case
from mopf.errors import SolveError
from mopf.indices import Index
from mopf.results.point import OperatingPoint
from mopf.results.prices import limits_of
from mopf.results.result import Result
from mopf.studies.task import Solve, Task
from mopf.terms import Absolute

AT_LIMIT = 1e-9  # in a control's own unit


class Controls:
    """Chosen rows of several arrays of a result, laid end to end as one vector."""

    def __init__(self, case: Case, rows: Mapping[str, Ints]) -> None:
        self.rows = rows
        self._limits = {name: limits_of(case, name) for name in rows}
        self.lower, self.upper = (
            self.gather({name: limits[side] for name, limits in self._limits.items()})
            for side in (0, 1)
        )

    def __len__(self) -> int:
        return len(self.lower)

    def gather(self, arrays: Mapping[str, Floats]) -> Floats:
        return np.concatenate([arrays[name][rows] for name, rows in self.rows.items()])

    def scatter(self, vector: Floats, elsewhere: float) -> dict[str, Floats]:
        arrays = {name: np.full(len(self._limits[name][0]), elsewhere) for name in self.rows}
        ends = np.cumsum([len(rows) for rows in self.rows.values()])
        for (name, rows), part in zip(self.rows.items(), np.split(vector, ends), strict=False):
            arrays[name][rows] = part
        return arrays

    def values(self, point: OperatingPoint) -> Floats:
        return self.gather(vars(point))

    def prices(self, result: Result) -> Sequence[Floats]:
        """What the objective would gain for each unit down, and for each unit up."""
        arrays = vars(result.multipliers)
        return [
            self.gather({name: arrays[f"{name}_{side}"] for name in self.rows})
            for side in ("min", "max")
        ]

    def distance(self, centre: Floats, weights: Floats) -> Index:
        """The sum of weight * |control - centre|, over the controls whose centre is not NaN."""
        centres = self.scatter(np.nan_to_num(centre), 0.0)
        factors = self.scatter(weights * ~np.isnan(centre), 0.0)
        return Distance([Absolute(name, factors[name], centres[name]) for name in self.rows])

    def hold(self, task: Task, values: Floats) -> Task:
        """The task with these values held too. NaN leaves a control as it was."""
        held = dict(task.held)
        for name, array in self.scatter(values, np.nan).items():
            held[name] = np.where(np.isnan(array), held.get(name, np.nan), array)
        return replace(task, held=held)

    def without_prices_of_holding(self, result: Result, values: Floats) -> Result:
        """A control that was held short of a limit owes its multiplier to no limit."""
        arrays = {}
        for side, limit in (("min", self.lower), ("max", self.upper)):
            is_short = ~np.isnan(values) & ~np.isclose(values, limit, rtol=0, atol=AT_LIMIT)
            for name, short in self.scatter(is_short * 1.0, 0.0).items():
                prices = getattr(result.multipliers, f"{name}_{side}")
                arrays[f"{name}_{side}"] = np.where(short, 0.0, prices)
        return replace(result, multipliers=replace(result.multipliers, **arrays))


@dataclass(frozen=True, eq=False)
class Distance(Index):
    fixed_terms: list[Absolute]

    def terms(self, case: Case) -> list[Absolute]:
        return self.fixed_terms


@dataclass
class Trials:
    """Solves that are allowed to fail, and the count of iterations that they took."""

    method: Solve
    iterations: int = 0
    failures: int = 0

    def solve(self, task: Task, start: OperatingPoint | None) -> Result:
        result = self.method(task, start)
        self.iterations += result.iterations
        return result

    def attempt(self, task: Task, start: OperatingPoint | None) -> Result | None:
        try:
            return self.solve(task, start)
        except SolveError as error:
            self.iterations += getattr(error, "iterations", 0)
            self.failures += 1
            return None
