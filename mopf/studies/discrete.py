"""Taps, shifts and shunts on their steps, by progressive rounding.

Each round holds the half of the free controls that is nearest to a step, and solves again from the
last point, so that the others make up for it. If a round has no solution, its controls are moved
as near to their steps as the grid allows, and those that fall short are rounded the other way.
Failing that the round is halved, and in the end the round before it is taken back.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from mopf._typing import Floats
from mopf.case import Case
from mopf.case.columns import Control
from mopf.errors import Infeasible
from mopf.model.horizon import given_case
from mopf.results.diagnosis import Diagnosis
from mopf.results.point import OperatingPoint
from mopf.results.result import Result
from mopf.studies.holding import Controls, Trials
from mopf.studies.task import Solve, Task

KINDS = ("tap", "shift", "shunt")
ON_STEP = 1e-3  # of a step: so near that rounding disturbs nothing, and so much a range may lack
NOMINAL_STEPS = 1e-2  # what the whole objective weighs beside the distance from the steps
MOST_AIMS, MOST_FAILURES = 3, 60


def solve_discrete(method: Solve, task: Task, start: OperatingPoint | None) -> Result:
    """`method` solves the task with continuous controls."""
    trials = Trials(method)
    continuous = trials.solve(task, start)
    rounding = _Rounding(task, trials, continuous)
    result = rounding.dive(np.full(len(rounding.controls), np.nan), continuous)
    if result is None:
        raise Infeasible(_no_rounding(given_case(task.case)))
    result = rounding.controls.without_prices_of_holding(result, rounding.controls.values(result))
    gap = task.objective._sense * (result.objective - continuous.objective)
    return replace(result, iterations=trials.iterations, discrete_gap=gap)


class _Rounding:
    """The controls that fell short of their step most often, by `shortfalls`, go first."""

    def __init__(self, task: Task, trials: Trials, continuous: Result) -> None:
        self.task, self.trials = task, trials
        steps = {kind: _steps(continuous, kind) for kind in KINDS}
        self.controls = Controls(task.case, {kind: np.flatnonzero(steps[kind]) for kind in KINDS})
        self.step = self.controls.gather(steps)
        self.top = np.floor((self.controls.upper - self.controls.lower) / self.step + ON_STEP)
        self.shortfalls = np.zeros(len(self.controls))

    def dive(self, held: Floats, result: Result) -> Result | None:
        """A result with everything on a step, from one in which `held` is; NaN marks the free."""
        if not np.isnan(held).any():
            return result
        for trial in self._rounds(held, result):
            if self.trials.failures >= MOST_FAILURES:
                break
            rounded = self.trials.attempt(self.controls.hold(self.task, trial), result)
            if rounded and (finished := self.dive(trial, rounded)):
                return finished
        return None

    def _rounds(self, held: Floats, result: Result) -> Iterator[Floats]:
        """What to hold next, the boldest choice first."""
        position, free = self._position(result), np.flatnonzero(np.isnan(held))
        nearest = np.round(position).clip(0, self.top)
        distance = np.abs(position - nearest)[free]
        count = (len(free) + (distance < ON_STEP).sum() + 1) // 2
        while count:
            chosen = free[np.lexsort((distance, -self.shortfalls[free]))[:count]]
            aim = np.full(len(held), np.nan)
            aim[chosen] = nearest[chosen]
            yield from self._aims(held, aim, result)
            count //= 2

    def _aims(self, held: Floats, aim: Floats, result: Result) -> Iterator[Floats]:
        """The steps in `aim`, and then others in place of those that are out of reach."""
        tried: set[bytes] = set()
        while len(tried) < MOST_AIMS and aim.tobytes() not in tried:
            tried.add(aim.tobytes())
            yield np.where(np.isnan(aim), held, self._setting(aim))
            residual = self._residual(held, aim, result)
            self.shortfalls += residual != 0
            aim = np.clip(aim + np.sign(residual) * np.ceil(np.abs(residual)), 0, self.top)

    def _residual(self, held: Floats, aim: Floats, result: Result) -> Floats:
        """By how many steps each control is off its aim, at the nearest feasible point."""
        distance = self.controls.distance(self._setting(aim), 1 / self.step)
        nominal = self.task.objective * (NOMINAL_STEPS / max(abs(result.objective), 1))
        task = replace(self.controls.hold(self.task, held), objective=distance + nominal)
        nearest = self.trials.attempt(task, result)
        residual = self._position(nearest) - aim if nearest else np.zeros(len(aim))
        return np.where(np.abs(residual) > ON_STEP, residual, 0)

    def _position(self, result: Result) -> Floats:
        return (self.controls.values(result) - self.controls.lower) / self.step

    def _setting(self, position: Floats) -> Floats:
        return np.minimum(self.controls.lower + position * self.step, self.controls.upper)


def _steps(point: OperatingPoint, kind: str) -> Floats:
    """The step of each bus or branch, which is 0 unless it is a discrete control in service."""
    case, live = point.case, point.vm != 0
    steps = np.zeros(len(getattr(point, kind)))
    steps[case._control_rows(kind)] = getattr(case, f"{kind}_control")[:, Control.STEP]
    return steps * (
        live if kind == "shunt" else case.branch_in_service & live[case._branch_ends[0]]
    )


def _no_rounding(case: Case) -> Diagnosis:
    tables = {f"{kind}_control": getattr(case, f"{kind}_control").copy() for kind in KINDS}
    for table in tables.values():
        table[:, Control.STEP] = 0
    reason = "it solves with continuous controls, but rounding found no feasible steps for them"
    return Diagnosis(False, (), case.replace(**tables), (reason,))
