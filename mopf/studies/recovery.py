"""Every solve ends in an optimum or in a reason."""

from __future__ import annotations

import math
from dataclasses import replace

from mopf.errors import Infeasible, NotConverged
from mopf.indices import Index, Limit
from mopf.model.layout import State
from mopf.model.model import Model
from mopf.model.reading import not_converged, read_point
from mopf.model.solver import Options, Solver
from mopf.model.statement import Limits, Statement, Weights, hard_part, weights_of
from mopf.results.actions import Action
from mopf.results.diagnosis import Diagnosis
from mopf.results.quantities import LOAD_CHANGES
from mopf.studies.diagnosis import examine, proofs


def converge(
    model: Model,
    limits: Limits,
    options: Options,
    start: State | None = None,
    same_problem: bool = False,
) -> Solver:
    """A solver that has converged; or `Infeasible`, or `NotConverged`.

    After the quick method comes the careful one. But a stall far from feasibility more often means
    that there is no solution, so then the search for a feasible point goes first.
    """
    solver = Solver(model, options)
    if _is_plainly_infeasible(model):
        raise Infeasible(examine(model.network, Options(), freedoms(model))[0])
    if solver.quickly(start, same_problem):
        return solver
    came_close = solver.came_close
    if came_close and solver.carefully():
        return solver
    if solver.may_go_on:
        feasible = _restore(model, limits, options)
        if feasible is not None and solver.carefully(feasible):
            return solver
    if not came_close and solver.carefully():
        return solver
    raise not_converged(solver)


def attempt(model: Model, options: Options, start: State | None) -> Solver:
    """For a trial that may well have no solution, and whose failure needs no reason."""
    solver = Solver(model, options)
    if solver.quickly(start):
        return solver
    if solver.came_close and solver.carefully():
        return solver
    raise not_converged(solver)


def _is_plainly_infeasible(model: Model) -> bool:
    if "shed" in model.grid.quantities:
        return False
    if "load_factor" in model.grid.quantities:
        return bool(len(model.network.stranded))
    return bool(proofs(model.network))


def freedoms(model: Model) -> Weights:
    """The indices that bring variables, at a weight that only keeps those from drifting."""
    return {
        index: 1e-6 * index._sense / (model.slope[model.column[index]] or 1)
        for index, terms in model.terms.items()
        if any(term.quantity in LOAD_CHANGES for term in terms)
    }


def _restore(model: Model, limits: Limits, options: Options) -> State | None:
    """A feasible point, or `Infeasible`; None if even that search fails."""
    try:
        diagnosis, state = examine(model.network, options, freedoms(model))
        if not diagnosis.feasible:
            raise Infeasible(diagnosis)
        return _meet_limits(model, limits, options) or state
    except NotConverged:
        return None


def _meet_limits(model: Model, limits: Limits, options: Options) -> State | None:
    """Take the limits on indices in turn, and optimise each index under those before it."""
    state, met, actions = None, list[Limit](), list[Action]()
    for place, limit in enumerate(map(hard_part, limits.given), 1):
        if math.isinf(limit.bound):
            continue
        sign = -1.0 if limit.at_least else 1.0
        best, state = _best_value(model, limit.index, sign, Limits.of(met), options)
        size = sum(
            abs(w) * model.slope[model.column[p]] for p, w in weights_of(limit.index).items()
        )
        if sign * (best - limit.bound) > options.tol * max(abs(limit.bound), size):
            where = f"the limit {limit}" + (", with those before it," if met else "")
            actions.append(Action("index", place, where, limit.bound, best, limit.index.unit))
        else:
            met.append(replace(limit, bound=sign * max(sign * best, sign * limit.bound)))
    if actions:
        raise Infeasible(Diagnosis(False, tuple(actions), model.case))
    return state


def _best_value(
    model: Model, index: Index, sign: float, limits: Limits, options: Options
) -> tuple[float, State]:
    objective = weights_of(index, sign)
    size = sum(abs(weight) * model.slope[model.column[part]] for part, weight in objective.items())
    nominal = {part: weight * size for part, weight in freedoms(model).items()}
    statement = Statement({**nominal, **objective}) + limits.statement
    solver = Solver(Model(model.case, statement, linear_solver=options.linear_solver), options)
    if not (solver.quickly(None) or solver.carefully()):
        raise not_converged(solver)
    state = solver.model.workspace.state()
    return read_point(solver.model, state.x, solver.iterations).value(index), state
