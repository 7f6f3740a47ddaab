"""The one place where a subproblem is solved."""

from __future__ import annotations

import math
from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from mopf._typing import Floats
from mopf.case.network import Network
from mopf.errors import NotConverged
from mopf.fronts.problem import Problem
from mopf.fronts.secure import secure_point
from mopf.fronts.subproblem import (
    AnyStart,
    Effort,
    Excess,
    Outcome,
    Point,
    Start,
    Subproblem,
    Unsolved,
)
from mopf.model.grid import Copy
from mopf.model.layout import State
from mopf.model.multipliers import row_multipliers
from mopf.model.ordering import Ordering
from mopf.model.reading import solved_value
from mopf.model.starts import combined_state, portable_state, start_from
from mopf.model.statement import Row, Statement, Variable, Weights, combine
from mopf.opf import ladders
from mopf.opf.draws import Draw
from mopf.opf.driver import Run
from mopf.opf.one_way import one_way
from mopf.opf.restoration import converge
from mopf.opf.smooth import SmoothOPF
from mopf.results.point import OperatingPoint
from mopf.studies.security.contingencies import Contingencies

IDLE = Row({}, 1.0)
LADDERS = {Effort.WARM_THEN_COLD: ladders.WARM_THEN_COLD, Effort.THEN_BARRIER: ladders.THEN_BARRIER}
LEAST_SHARE = 1e-3  # of the normal, below which a start's multipliers are not scaled up further


class Worker:
    """Solves subproblems one at a time, and builds a model only when their form changes."""

    def __init__(self, problem: Problem, ordering: Ordering | None = None) -> None:
        self.problem, self.network = problem, Network(problem.case)
        self.contingencies = None
        if problem.security is not None:
            self.contingencies = Contingencies(self.network, problem.security, problem.options)
        self.members: Weights = {member: 1.0 for weights in problem.sums for member in weights}
        self.excesses: list[Variable] = []
        self.form: object = (Excess.NONE, 0)
        self.opf = SmoothOPF(problem.options, ordering)
        self._build(())
        self.slopes = np.array(
            [self.opf.model.slope_of(weights) or 1.0 for weights in problem.sums]
        )

    def solve(
        self, subproblem: Subproblem, start: AnyStart, effort: Effort = Effort.THEN_BARRIER
    ) -> Outcome:
        self._restate(subproblem)
        draw, state = start if isinstance(start, Draw) else None, self._state(subproblem, start)
        start = () if isinstance(start, Draw | OperatingPoint) else start
        if effort is Effort.MUST:
            run = converge(self.opf, ladders.COMPLETE, self.problem.limits, state)
            return self._finish(run, subproblem, start)
        ladder = LADDERS.get(effort) or (ladders.WARM if state else ladders.COLD,)
        if state and len(start) > 1:
            ladder = (ladders.BETWEEN, *ladder[1:])
        run = self.opf.solve(ladders.SCATTERED if draw else ladder, state, draw=draw)
        run = one_way(run, lambda opf, start: opf.solve(ladders.THEN_BARRIER, start))
        if run.converged:
            with suppress(NotConverged):
                return self._finish(run, subproblem, start)
        return Unsolved(subproblem, run.iterations, is_optional=effort is Effort.ONE_TRY)

    def _state(self, subproblem: Subproblem, start: AnyStart) -> State | None:
        if isinstance(start, OperatingPoint):
            return start_from(self.opf.model, start)
        return None if isinstance(start, Draw) or not start else self._blend(subproblem, start)

    def _finish(self, run: Run, subproblem: Subproblem, start: Start) -> Point:
        read = partial(self._read, subproblem)
        if self.contingencies is None:
            return read(run)
        return secure_point(self.problem, self.contingencies, run, start, read)

    def _build(self, rows: tuple[Row, ...]) -> None:
        self.opf.build([Copy(self.network)], self._statement(self.members, rows))

    def _statement(self, objective: Weights, rows: tuple[Row, ...], **rest: Any) -> Statement:
        limits = self.problem.limits.statement
        return replace(limits, objective=objective, rows=limits.rows + rows, **rest)

    def _fit_model(self, subproblem: Subproblem) -> None:
        """The model follows from the form alone, not from which subproblem came first."""
        excess, count = subproblem.excess, len(subproblem.rows)
        if excess is Excess.NONE:
            form: object = (excess, count)
        else:
            form = (excess, subproblem.axes.scale.tolist(), np.ravel(subproblem.give).tolist())
        if form == self.form:
            return
        self.form, self.excesses = form, _excesses(excess, count)
        rows = (Row(self.members, 0.0),) * count
        if self.excesses:
            rows = self._rows(replace(subproblem, bounds=np.zeros(count)))
        self._build(rows)

    def _rows(self, subproblem: Subproblem) -> tuple[Row, ...]:
        axes, rows = subproblem.axes, []
        give = subproblem.give * axes.scale
        for i in subproblem.rows.tolist():
            excess = {self.excesses[i]: -give[i]} if self.excesses else {}
            bound = axes.utopia[i] + axes.scale[i] * subproblem.bounds[i]
            rows.append(Row(self.problem.sums[i] | excess, bound) if math.isfinite(bound) else IDLE)
        return tuple(rows)

    def _restate(self, subproblem: Subproblem) -> None:
        self._fit_model(subproblem)
        weights = subproblem.weights / subproblem.axes.scale
        objective = combine(*zip(weights, self.problem.sums, strict=True))
        objective.update({excess: 1.0 for excess in self.excesses if not excess.squared})
        rows = self._rows(subproblem)
        # The tolerance is relative to the objective, and so to the range of the front.
        offset = -float(weights @ subproblem.axes.utopia)
        self.opf.model.restate(
            self._statement(objective, rows, least_size=subproblem.size, offset=offset)
        )

    def _blend(self, subproblem: Subproblem, start: Start) -> State:
        """The combination of solved points, with multipliers that suit this subproblem."""
        axes = subproblem.axes
        normal = np.maximum(sum(share * axes.normal(point) for share, point in start), 0)
        level = _level(subproblem, normal)
        shares = np.array([share for share, _ in start])
        duals = shares * level / [point.weights @ axes.scale for _, point in start]
        prices = np.maximum(level * normal - subproblem.weights, 0) * subproblem.bounded
        states = [point.state for _, point in start]
        return combined_state(
            self.opf.model,
            states,
            shares,
            duals,
            (prices / axes.scale)[subproblem.rows],
            self.excesses,
        )

    def _read(self, subproblem: Subproblem, run: Run) -> Point:
        problem, model = self.problem, run.model
        weights = subproblem.weights / subproblem.axes.scale
        prices = row_multipliers(model, model.workspace.y)[len(problem.limits.statement.rows) :]
        weights[subproblem.rows] += prices * subproblem.bounded[subproblem.rows]
        model.objective_scale /= weights[0]  # so that every price is in units of the first index
        result = run.bare_result(problem.indices[0], problem.limits)
        values = problem.values(partial(solved_value, model, result))
        return Point(
            values=values,
            weights=weights / weights[0],
            resolution=problem.options.tol * (np.abs(values) + self.slopes),
            iterations=run.iterations,
            result=result,
            state=portable_state(model, run.state()),
        )


def _excesses(excess: Excess, count: int) -> list[Variable]:
    """The variable by which each bound is passed."""
    match excess:
        case Excess.LARGEST:
            return [Variable()] * count
        case Excess.SUM:
            return [Variable(0.0) for _ in range(count)]
        case Excess.SQUARES:
            return [Variable(squared=1.0) for _ in range(count)]
    return []


def _level(subproblem: Subproblem, normal: Floats) -> float:
    """The multiple of the front's normal that the weights and multipliers will add up to."""
    if subproblem.excess is Excess.LARGEST:
        return 1 / max((normal * subproblem.give)[subproblem.bounded].sum(), LEAST_SHARE)
    free = ~subproblem.bounded
    if subproblem.excess is Excess.NONE and free.any():
        return subproblem.weights[free].sum() / max(normal[free].sum(), LEAST_SHARE)
    return 1.0
