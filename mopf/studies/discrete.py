"""Taps, shifts and shunts on their steps, by progressive rounding.

Each round holds the half of the free controls that is nearest to a step, and solves again from the
last point, so that the others make up for it. A round that finds no solution is tried with fewer
controls, then with one control on its other side, and then the round before it is taken back.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from mopf._typing import Floats, Ints
from mopf.case import Case
from mopf.case.columns import Control
from mopf.errors import Infeasible
from mopf.model.result import OperatingPoint, Result
from mopf.studies.diagnosis import Diagnosis
from mopf.studies.holding import Controls, Trials
from mopf.studies.task import Solve, Task

KINDS = ("tap", "shift", "shunt")
ON_STEP = 1e-3  # of a step: so near that rounding disturbs nothing, and so much a range may lack
MOST_FAILURES = 60


def solve_discrete(method: Solve, task: Task, start: OperatingPoint | None) -> Result:
    """`method` solves the task with continuous controls."""
    trials = Trials(method)
    continuous = trials.solve(task, start)
    rounding = _Rounding(task, trials, continuous)
    result = rounding.dive(np.full(len(rounding.controls), np.nan), continuous)
    if result is None:
        raise Infeasible(_no_rounding(task.case))
    result = rounding.controls.without_prices_of_holding(result, rounding.controls.values(result))
    gap = task.objective._sense * (result.objective - continuous.objective)
    return replace(result, iterations=trials.iterations, discrete_gap=gap)


class _Rounding:
    """`blame` counts how often each control had no feasible side. Those go first from then on."""

    def __init__(self, task: Task, trials: Trials, continuous: Result) -> None:
        self.task, self.trials = task, trials
        steps = {kind: _steps(continuous, kind) for kind in KINDS}
        self.controls = Controls(task.case, {kind: np.flatnonzero(steps[kind]) for kind in KINDS})
        self.step = self.controls.gather(steps)
        self.top = np.floor((self.controls.upper - self.controls.lower) / self.step + ON_STEP)
        self.blame = np.zeros(len(self.controls))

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
        position = (self.controls.values(result) - self.controls.lower) / self.step
        nearest = np.round(position).clip(0, self.top)
        distance, free = np.abs(position - nearest), np.flatnonzero(np.isnan(held))
        order = free[np.argsort(distance[free], kind="stable")]
        count = (len(free) + (distance[free] < ON_STEP).sum() + 1) // 2
        while count > 1 and not self.blame[free].any():
            yield self._with(held, order[:count], nearest)
            count //= 2
        first = order[[self.blame[order].argmax()]]
        yield self._with(held, first, nearest)
        other = nearest + np.where((position > nearest) | (nearest == 0), 1, -1)
        if other[first] > self.top[first]:
            other = nearest - 1
        if other[first] >= 0:
            yield self._with(held, first, other)
        self.blame[first] += 1

    def _with(self, held: Floats, chosen: Ints, position: Floats) -> Floats:
        settings = np.minimum(self.controls.lower + position * self.step, self.controls.upper)
        trial = held.copy()
        trial[chosen] = settings[chosen]
        return trial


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
