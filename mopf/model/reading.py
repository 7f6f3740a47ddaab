"""From the solver's point back to the rows and units of the case."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from mopf._typing import Floats
from mopf.case.columns import Bus
from mopf.indices import Index, Limit, SoftLimit
from mopf.model.grid import DEGREE, Grid
from mopf.model.layout import State
from mopf.model.model import Model
from mopf.model.operating import HEADROOM, LIMITS
from mopf.model.statement import Limits
from mopf.results.point import OperatingPoint
from mopf.results.post_contingency import PostContingency
from mopf.results.prices import KINDS, Multipliers
from mopf.results.quantities import FLOWS
from mopf.results.result import LimitResult, Result

STATE = ("vm", "va", "pg", "qg")
BOUNDED = ("vm", "shunt", "pg", "qg", "tap", "shift", "dc_pf", "dc_qf", "dc_qt", "reserve")


def read_point(
    model: Model, x: Floats, iterations: int, grid: Grid | None = None
) -> OperatingPoint:
    """The state of one copy of the network, by default the base case, at the last point solved."""
    grid, case, network = grid or model.grid, model.case, model.network
    names = ("vm", "va", "shunt", "pg", "qg", "tap", "shift", "dc_pf", "dc_qf", "dc_qt")
    arrays: dict[str, Any] = {name: grid.quantities[name].read(x) for name in names}
    if "reserve" in grid.quantities:
        arrays["reserve"] = grid.quantities["reserve"].read(x)
    references = network.buses[network.references]
    turn = np.fmod(case.bus[references, Bus.VA], 360) - arrays["va"][references]
    arrays["va"][network.buses] += turn[network.island]

    flows, sections = np.zeros((4, len(case.branch))), model.workspace.problem.branches
    sections.read_flows(grid.first_section, grid.last_section, grid.branches, grid.base, flows)
    arrays.update(zip(FLOWS, flows, strict=True))
    return OperatingPoint(case=case, iterations=iterations, **arrays, **_read_loads(model, x))


def read_post_contingency(grid: Grid, x: Floats) -> PostContingency:
    vm, va, pg, qg = (grid.quantities[name].read(x) for name in STATE)
    return PostContingency(vm, va, pg, qg, grid.read_tie_power(x))


def _read_loads(model: Model, x: Floats) -> dict[str, Any]:
    quantities, bus = model.grid.quantities, model.case.bus
    shed, var_added = (
        quantities[name].read(x) if name in quantities else np.zeros(len(bus))
        for name in ("shed", "var_added")
    )
    load, factor = bus[:, Bus.PD : Bus.QD + 1].T.copy(), 1.0
    if "shed" in quantities:
        load *= 1 - np.divide(shed, load[0], out=np.zeros(len(bus)), where=load[0] > 0)
    if "load_factor" in quantities:
        factor = float(quantities["load_factor"].read(x)[0])
        load += (factor - 1) * model.grid.growth.T
    pd, qd = load * (model.grid.bus >= 0)
    return {"pd": pd, "qd": qd, "shed": shed, "var_added": var_added, "load_factor": factor}


def read_result(
    model: Model, objective: Index, limits: Limits, iterations: int, history: dict[str, Floats]
) -> Result:
    """The user's limits must be the first rows of the model's statement."""
    state = model.workspace.state()
    point = read_point(model, state.x, iterations)
    value, ended = partial(solved_value, model, point), _read_limits(model, state, point, limits)
    multipliers = read_multipliers(model, state, model.grid)
    lmp, lmp_q = _read_bus_prices(model, state)
    return Result(
        **point._fields(),
        objective=objective_value(value, objective, ended),
        lmp=lmp,
        lmp_q=lmp_q,
        multipliers=multipliers,
        reserve_price=_reserve_prices(model, multipliers),
        limits=ended,
        history=history,
        _state=state,
    )


def _read_limits(
    model: Model, state: State, point: OperatingPoint, limits: Limits
) -> tuple[LimitResult, ...]:
    if not limits.given:
        return ()
    equal = state.y[state.layout.span("index equalities")] / model.equality_scale
    prices = {"rows": row_multipliers(model), "equalities": np.abs(equal) * model.objective_scale}
    if limits.statement.linear:
        prices["linear"] = _sparse_multipliers(model, state, model.grid, LIMITS).sum(axis=0)
        values = model.grid.sparse[LIMITS][0].values(point)
    return tuple(
        read_limit(
            limit,
            float(values[at.start])
            if field == "linear"
            else solved_value(model, point, limit.index),
            float(prices[field][at].sum()),
        )
        for limit, (field, at) in zip(limits.given, limits.places, strict=True)
    )


def _reserve_prices(model: Model, multipliers: Multipliers) -> Floats:
    """A unit earns the price of each zone that it is in."""
    if not (reserves := model.case._reserves):
        return np.zeros(len(model.case.gen))
    return multipliers.requirement_min @ reserves.zones * model.case.gen_in_service


def solved_value(model: Model, point: OperatingPoint, index: Index) -> float:
    """`point.value(index)`, from what the core has at hand. That overstates only a kinked index."""
    total, at_hand = 0.0, model.workspace.problem.indices.value
    for weight, part in index._parts:
        k = model.sums.column.get(part)
        exact = k is not None and not model.sums.kinked[k]
        total += weight * (at_hand[k] + model.constant[k] if exact else point.value(part))
    return float(total)


def objective_value(
    value: Callable[[Index], float], objective: Index, limits: tuple[LimitResult, ...]
) -> float:
    """The index, made worse by what the soft limits cost."""
    priced = sum(
        ended.limit.index._sense * ended.limit.weight * ended.rho
        for ended in limits
        if isinstance(ended.limit, SoftLimit) and ended.rho is not None
    )
    return value(objective) + objective._sense * priced


def row_multipliers(model: Model) -> Floats:
    """For each row of the statement, the fall in its objective for each unit more of bound."""
    scaled = model.workspace.y[model.workspace.layout.span("index limits")]
    return scaled * model.objective_scale / model.row_scale


def read_limit(limit: Limit | SoftLimit, value: float, multiplier: float) -> LimitResult:
    if isinstance(limit, Limit):
        return LimitResult(limit, value, multiplier)
    rho = min(max(value / limit.scale, limit.rho_min), limit.rho_max)
    if np.isinf(limit.rho_min if limit.index.maximised else limit.rho_max):
        multiplier = min(multiplier, limit.weight / limit.scale)
    return LimitResult(
        limit, value, multiplier, rho, max(limit.weight - multiplier * limit.scale, 0)
    )


def _read_bus_prices(model: Model, state: State) -> Floats:
    """More load at a bus is more load in every copy of the network."""
    network = model.network
    scaled = state.y[: model.workspace.problem.balances].reshape(-1, network.size, 2)
    prices = np.zeros((2, len(model.case.bus)))
    prices[:, network.buses] = scaled.sum(axis=0)[: len(network.buses)].T
    prices *= model.objective_scale / network.base
    return prices


def read_multipliers(model: Model, state: State, grid: Grid) -> Multipliers:
    workspace, case, scale = model.workspace, model.case, model.objective_scale
    price = state.bound_price * scale
    distance = np.where(price > 0, workspace.upper - state.x, state.x - workspace.lower)
    price[np.abs(state.bound_price) <= distance] = 0
    arrays = {}
    for name in BOUNDED:
        if quantity := grid.quantities.get(name):
            lower, upper = np.zeros(len(quantity.default)), np.zeros(len(quantity.default))
            if len(quantity.rows):
                upward = price[quantity.variables] / quantity.scale
                upper[quantity.rows] = positive = np.maximum(upward, 0)
                lower[quantity.rows] = positive - upward
            arrays[f"{name}_min"], arrays[f"{name}_max"] = lower, upper

    def of_rows(name: str, size: int, unit: float) -> Floats:
        rows, prices = state.layout.span(grid.label + name), np.zeros(size)
        elements = state.layout.blocks[grid.label + name].elements
        if len(elements):
            prices[elements] = state.y[rows] * workspace.is_active(rows) * (scale * unit)
        return prices

    flow = of_rows("flow", 4 * len(case.branch), 1 / model.network.base).reshape(2, -1, 2)[0].T
    if case.flow_limit == "current":
        flow *= grid.quantities["vm"].read(state.x)[case._branch_ends] ** 2
    for name in ("angle_min", "angle_max"):
        arrays[name] = of_rows(name, len(case.branch), DEGREE)
    for name in grid.sparse:
        arrays[f"{name}_min"], arrays[f"{name}_max"] = _sparse_multipliers(model, state, grid, name)
    if HEADROOM in grid.sparse:
        arrays["pg_max"] += arrays[f"{HEADROOM}_max"]
    known = {name: prices for name, prices in arrays.items() if name in KINDS}
    return Multipliers(**known, flow_from=flow[0], flow_to=flow[1])


def _sparse_multipliers(model: Model, state: State, grid: Grid, name: str) -> Floats:
    """Of the lower and the upper limit of each owner. An equality has the one that binds."""
    (rows, size), layout = grid.sparse[name], state.layout
    prices = np.zeros((2, len(size)))
    for side, block in enumerate(f"{grid.label}{name}_{side}" for side in ("min", "max")):
        at = layout.span(block)
        prices[side, layout.blocks[block].elements] = state.y[at] * model.workspace.is_active(at)
    block = f"{grid.label}{name}_equal"
    signed = state.y[layout.span(block)]
    prices[:, layout.blocks[block].elements] = np.maximum([-signed, signed], 0)
    prices *= model.objective_scale / size
    return np.array([np.bincount(rows.owner, side, rows.owners) for side in prices])
