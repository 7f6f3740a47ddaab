"""Feasibility restoration, by which every solve ends in an optimum or in a reason."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import numpy as np

from mopf.errors import Infeasible, NotConverged
from mopf.indices import Index, Limit
from mopf.model.elastic import Violation, both_sides
from mopf.model.grid import Copy
from mopf.model.horizon import given_case
from mopf.model.layout import State
from mopf.model.model import Model
from mopf.model.operating import LIMITS
from mopf.model.statement import Limits, Statement, Weights, hard_part, weights_of
from mopf.opf import ladders
from mopf.opf.diagnosis import examine, proofs
from mopf.opf.driver import Ladder, Run
from mopf.opf.one_way import one_way
from mopf.opf.options import Options
from mopf.opf.smooth import SmoothOPF
from mopf.results.actions import Action
from mopf.results.diagnosis import Diagnosis
from mopf.results.quantities import LOAD_CHANGES

NOMINAL_WEIGHT = 1e-6  # does no more than keep the variables of an index from drifting


def converge(opf: SmoothOPF, ladder: Ladder, limits: Limits, start: State | None) -> Run:
    """A run that has converged; or `Infeasible`, or `NotConverged`."""

    def solve(opf: SmoothOPF, start: State | None) -> Run:
        return _converge(opf, ladder, limits, start)

    return one_way(solve(opf, start), solve)


def _converge(opf: SmoothOPF, ladder: Ladder, limits: Limits, start: State | None) -> Run:
    model, options = opf.model, opf.options
    if _is_plainly_infeasible(model):
        usual = replace(options, tol=Options.tol, max_iterations=Options.max_iterations)
        raise Infeasible(examine(model.network, usual, freedoms(model))[0])
    return opf.solve(ladder, start, partial(_restore, model, limits, options)).checked()


def _is_plainly_infeasible(model: Model) -> bool:
    if "shed" in model.grid.quantities:
        return False
    if "load_factor" in model.grid.quantities:
        return bool(len(model.network.stranded))
    return bool(proofs(model.network))


def freedoms(model: Model) -> Weights:
    """The indices that bring variables, at a nominal weight."""
    return {
        index: NOMINAL_WEIGHT * index._sense / (model.slope_of({index: 1}) or 1)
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
    """Take the linear limits together. Then take the others in turn, and optimise each index under
    those before it."""
    state, met, actions = None, list(limits.statement.linear), list[Action]()
    if met:
        state = _meet_linear_limits(model, limits, options)
    for place, limit in _sides_of_others(limits):
        sign, size = -1.0 if limit.at_least else 1.0, model.slope_of(weights_of(limit.index))
        run = _optimise(model, limit.index, sign, Limits.of(met), options)
        best, state = run.point().value(limit.index), run.state()
        if sign * (best - limit.bound) > options.tol * max(abs(limit.bound), size):
            has_others = bool(met) and len(limits.given) > 1
            where = f"the limit {limit}" + ", with those before it," * has_others
            actions.append(Action("index", place, where, limit.bound, best, limit.index.unit))
        else:
            met.append(replace(limit, bound=sign * max(sign * best, sign * limit.bound)))
    if actions:
        raise Infeasible(Diagnosis(False, tuple(actions), given_case(model.case)))
    return state


def _sides_of_others(limits: Limits) -> Iterator[tuple[int, Limit]]:
    """The upper end of a range comes first, as the loss is hard to maximise without one."""
    for place, (limit, (field, _)) in enumerate(zip(limits.given, limits.places, strict=True), 1):
        if field != "linear":
            sides = reversed(hard_part(limit)._sides)
            yield from ((place, side) for side in sides if math.isfinite(side.bound))


def _meet_linear_limits(model: Model, limits: Limits, options: Options) -> State:
    """There may be thousands, so one solve finds the least violation of them all."""
    linear = limits.statement.linear
    statement = Statement({Violation(): 1.0, **freedoms(model)}, least_size=1.0, linear=linear)
    opf = SmoothOPF(options).build([Copy(model.network, relaxations=both_sides(LIMITS))], statement)
    run = opf.solve(ladders.THEN_BARRIER).checked()
    rows, size = opf.model.grid.sparse[LIMITS]
    values, actions, has_others = rows.values(run.point()), [], len(linear) > 1
    nearest = np.clip(values, rows.lower, rows.upper)
    places = [place for place, (field, _) in enumerate(limits.places, 1) if field == "linear"]
    for row in np.flatnonzero(np.abs(values - nearest) > options.tol * size).tolist():
        where = f"the limit {linear[row]}"
        if len(limits.given) > 1:
            where += f" (number {places[row]})" + ", with the other linear ones," * has_others
        ends = float(nearest[row]), float(values[row])
        actions.append(Action("index", places[row], where, *ends, linear[row].index.unit))
    if actions:
        raise Infeasible(Diagnosis(False, tuple(actions), given_case(model.case)))
    return run.state()


def _optimise(model: Model, index: Index, sign: float, limits: Limits, options: Options) -> Run:
    objective = weights_of(index, sign)
    nominal = {part: w * model.slope_of(objective) for part, w in freedoms(model).items()}
    statement = Statement({**nominal, **objective}) + limits.statement
    opf = SmoothOPF(options).build([Copy(model.network)], statement)
    return opf.solve(ladders.THEN_BARRIER).checked()
