"""The one place where a subproblem is solved."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import replace
from functools import partial

import numpy as np

from mopf._typing import Floats
from mopf.case.network import Network
from mopf.errors import NotConverged
from mopf.fronts.guard import Guard
from mopf.fronts.problem import Problem
from mopf.fronts.subproblem import Effort, Excess, Miss, Outcome, Point, Start, Subproblem
from mopf.model.layout import State
from mopf.model.model import Model
from mopf.model.reading import read_result, row_multipliers, solved_value
from mopf.model.solver import Solver
from mopf.model.statement import Row, Statement, Variable, Weights, combine
from mopf.studies.recovery import converge
from mopf.studies.security.plan import Plan

IDLE = Row({}, 1.0)
LEAST_SHARE = 1e-3  # of the normal, below which a start's multipliers are not scaled up further


class Worker:
    """Solves subproblems one at a time, and builds a model only when their form changes."""

    def __init__(self, problem: Problem) -> None:
        self.problem, self.network = problem, Network(problem.case)
        self.plan = None if problem.security is None else Plan(self.network, problem.security)
        self.members: Weights = {member: 1.0 for weights in problem.sums for member in weights}
        self.excesses: list[Variable] = []
        self.form: object = (Excess.NONE, 0)
        self.model = self._build((), None)
        self.slopes = np.array([self._slope(weights) for weights in problem.sums])

    def solve(
        self, subproblem: Subproblem, start: Start, effort: Effort = Effort.CAREFUL
    ) -> Outcome:
        problem = self.problem
        self._state(subproblem)
        state = self._blend(subproblem, start) if start else None
        if effort is Effort.MUST:
            solver = converge(self.model, problem.limits, problem.options, state)
            return self._finish(solver, subproblem, start)
        solver = Solver(self.model, problem.options)
        if solver.quickly(state) or (effort is Effort.CAREFUL and solver.carefully()):
            with suppress(NotConverged):
                return self._finish(solver, subproblem, start)
        return Miss(subproblem, solver.iterations)

    def _finish(self, solver: Solver, subproblem: Subproblem, start: Start) -> Point:
        if self.plan is None:
            return self._read(solver, subproblem)
        guard = Guard(self.problem, self.plan, solver, start)
        return guard.report(self._read(guard.solver, subproblem))

    def _slope(self, weights: Weights) -> float:
        model = self.model
        return sum(abs(w) * model.slope[model.column[part]] for part, w in weights.items()) or 1.0

    def _build(self, rows: tuple[Row, ...], earlier: Model | None) -> Model:
        problem = self.problem
        return Model(
            problem.case,
            Statement(self.members, problem.limits.statement.rows + rows),
            linear_solver=problem.options.linear_solver,
            ordering=earlier.workspace.layout.ordering if earlier else None,
            network=self.network,
        )

    def _fit_model(self, subproblem: Subproblem) -> None:
        """The model follows from the form alone, not from which subproblem came first."""
        excess, count = subproblem.excess, len(subproblem.rows)
        if excess is Excess.NONE:
            form: object = (excess, count)
        else:
            form = (excess, tuple(subproblem.axes.scale), tuple(np.ravel(subproblem.give)))
        if form == self.form:
            return
        self.form, self.excesses = form, _excesses(excess, count)
        rows = (Row(self.members, 0.0),) * count
        if self.excesses:
            rows = self._rows(replace(subproblem, bounds=np.zeros(count)))
        self.model = self._build(rows, self.model)

    def _rows(self, subproblem: Subproblem) -> tuple[Row, ...]:
        axes, rows = subproblem.axes, []
        give = subproblem.give * axes.scale
        for i in subproblem.rows:
            excess = {self.excesses[i]: -give[i]} if self.excesses else {}
            bound = axes.utopia[i] + axes.scale[i] * subproblem.bounds[i]
            rows.append(Row(self.problem.sums[i] | excess, bound) if np.isfinite(bound) else IDLE)
        return tuple(rows)

    def _state(self, subproblem: Subproblem) -> None:
        self._fit_model(subproblem)
        weights = subproblem.weights / subproblem.axes.scale
        objective = combine(*zip(weights, self.problem.sums, strict=True))
        objective.update({excess: 1.0 for excess in self.excesses if not excess.squared})
        rows = self.problem.limits.statement.rows + self._rows(subproblem)
        self.model.restate(Statement(objective, rows, subproblem.size))
        # The tolerance is relative to the objective, and so to the range of the front.
        self.model.objective_offset -= weights @ subproblem.axes.utopia / self.model.objective_scale

    def _blend(self, subproblem: Subproblem, start: Start) -> State:
        """The combination of solved points, with multipliers that suit this subproblem."""
        model, axes = self.model, subproblem.axes
        normal = np.maximum(sum(share * axes.normal(point) for share, point in start), 0)
        level = _level(subproblem, normal)
        states = [self._laid_out(point.state) for _, point in start]
        shares = np.array([share for share, _ in start])
        duals = shares * level / [point.weights @ axes.scale for _, point in start]
        duals /= model.objective_scale
        blend = State(
            model.workspace.layout,
            _combined(shares, [state.x for state in states]),
            _combined(duals, [state.y for state in states]),
            _combined(duals, [state.bound_price for state in states]),
        )

        prices = np.maximum(level * normal - subproblem.weights, 0) * subproblem.bounded
        own = slice(len(self.problem.limits.statement.rows), None)
        blend.y[blend.layout.span("index limits")][own] = (
            (prices / axes.scale)[subproblem.rows] * model.row_scale[own] / model.objective_scale
        )
        blend.x[[model.variables[excess] for excess in self.excesses]] = 0
        return blend

    def _laid_out(self, state: State) -> State:
        workspace = self.model.workspace
        if len(state.x) == len(workspace.x) and len(state.y) == len(workspace.y):
            return state
        blank = workspace.blank_state()
        state.copy_into(blank)
        return blank

    def _read(self, solver: Solver, subproblem: Subproblem) -> Point:
        problem, model = self.problem, solver.model
        weights = subproblem.weights / subproblem.axes.scale
        prices = row_multipliers(model)[len(problem.limits.statement.rows) :]
        weights[subproblem.rows] += prices * subproblem.bounded[subproblem.rows]
        model.objective_scale /= weights[0]  # so that every price is in units of the first index
        result = read_result(solver, problem.indices[0], problem.limits)
        values = problem.values(partial(solved_value, model, result))
        assert result._state is not None
        return Point(
            values=values,
            weights=weights / weights[0],
            resolution=problem.options.tol * (np.abs(values) + self.slopes),
            iterations=solver.iterations,
            result=replace(result, _state=None),
            state=_portable(result._state, model.objective_scale),
        )


def _combined(factors: Floats, vectors: list[Floats]) -> Floats:
    total = factors[0] * vectors[0]
    for factor, vector in zip(factors[1:], vectors[1:], strict=True):
        total += factor * vector
    return total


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


def _portable(state: State, scale: float) -> State:
    """With unscaled multipliers, and without the ordering, which cannot leave its process."""
    layout = replace(state.layout, ordering=None)  # type: ignore[arg-type]
    return State(layout, state.x, state.y * scale, state.bound_price * scale)
