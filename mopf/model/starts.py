"""Earlier solutions, as points for a model to start from."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from mopf._typing import Floats
from mopf.model.grid import Grid
from mopf.model.layout import State
from mopf.model.model import Model
from mopf.model.reading import STATE
from mopf.model.statement import Variable
from mopf.results.point import OperatingPoint
from mopf.results.post_contingency import PostContingency
from mopf.results.result import Result


def start_from(model: Model, earlier: OperatingPoint) -> State:
    """A result's own state, or for one that has none, such as a saved one, its set points."""
    if isinstance(earlier, Result) and earlier._state is not None:
        return earlier._state
    state = model.workspace.blank_state()
    for name, quantity in model.grid.quantities.items():
        values = np.atleast_1d(getattr(earlier, name, []))
        if len(values) == len(quantity.default):
            quantity.write(values, state.x)
    voltages = model.grid.quantities["vm"].variables
    state.x[voltages[state.x[voltages] <= 0]] = 1
    if len(earlier.pt) == len(model.case.branch) and len(earlier.vm) == len(model.case.bus):
        power = model.network.ties.power_from(earlier.vm, earlier.pt, earlier.qt)
        model.grid.write_tie_power(power, state.x)
    return state


def start_at_voltages(model: Model, vm: Floats, va: Floats) -> State:
    state, grid = model.workspace.blank_state(), model.grid
    grid.quantities["vm"].write(np.where(vm > 0, vm, 1), state.x)
    grid.quantities["va"].write(va, state.x)
    grid.write_tie_power(np.zeros(len(model.network.ties), complex), state.x)
    return state


def write_post_contingency(state: PostContingency, grid: Grid, x: Floats) -> None:
    for name in STATE:
        grid.quantities[name].write(getattr(state, name), x)
    if state.tie_power is not None:
        grid.write_tie_power(state.tie_power, x)


def portable_state(model: Model, state: State) -> State:
    """With unscaled multipliers, and without the ordering, which need not leave its process."""
    layout, scale = state.layout.without_ordering(), model.objective_scale
    return State(layout, state.x, state.y * scale, state.bound_price * scale)


def combined_state(
    model: Model,
    states: Sequence[State],
    shares: Floats,
    duals: Floats,
    prices: Floats,
    unset: Sequence[Variable],
) -> State:
    """Portable states, in these `shares` of their variables and `duals` of their multipliers. The
    statement's last rows have these `prices`, and the variables that are `unset` are zero."""
    workspace, duals = model.workspace, duals / model.objective_scale
    sizes = len(workspace.x), len(workspace.y)
    states = [s if (len(s.x), len(s.y)) == sizes else workspace.laid_out(s) for s in states]
    blend = State(
        workspace.layout,
        _combined(shares, [state.x for state in states]),
        _combined(duals, [state.y for state in states]),
        _combined(duals, [state.bound_price for state in states]),
    )
    own = slice(len(model.row_scale) - len(prices), None)
    blend.y[blend.layout.span("index limits")][own] = (
        prices * model.row_scale[own] / model.objective_scale
    )
    blend.x[[model.sums.variables[variable] for variable in unset]] = 0
    return blend


def _combined(factors: Floats, vectors: list[Floats]) -> Floats:
    first, *others = factors.tolist()
    total = first * vectors[0]
    for factor, vector in zip(others, vectors[1:], strict=True):
        total += factor * vector
    return total
