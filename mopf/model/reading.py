"""From the solver's point back to the rows and units of the case."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from mopf._core.readout import read_flows, read_quantities, turn_angles
from mopf._typing import Floats
from mopf.case.columns import Bus
from mopf.indices import Index, Limit, SoftLimit
from mopf.model.grid import Grid
from mopf.model.horizon import Horizon, HorizonResult
from mopf.model.layout import Solution
from mopf.model.model import Model
from mopf.model.multipliers import Prices
from mopf.model.operating import LIMITS
from mopf.model.statement import Limits
from mopf.results.point import OperatingPoint
from mopf.results.post_contingency import PostContingency
from mopf.results.prices import Multipliers
from mopf.results.quantities import FLOWS
from mopf.results.result import LimitResult, Result, SensitivitySource

STATE = ("vm", "va", "pg", "qg")
STORAGE = ("ps", "qs", "charge", "discharge", "energy")
VARIABLES = (*STATE, "shunt", "tap", "shift", "dc_pf", "dc_qf", "dc_qt", "reserve")


def read_point(
    model: Model, solution: Solution, iterations: int, grid: Grid | None = None
) -> OperatingPoint:
    """The state of one copy of the network, by default the base case."""
    arrays: dict[str, Any] = read_arrays(grid or model.grid, solution)
    loads = read_loads(model.grid, solution.x)
    return OperatingPoint(case=model.case, iterations=iterations, **arrays, **loads)


def read_arrays(
    grid: Grid, solution: Solution, names: tuple[str, ...] = VARIABLES
) -> dict[str, Floats]:
    """Those of an operating point, but for its loads."""
    arrays = read_quantities(grid.quantities, names, solution.x)
    turn_angles(arrays["va"], grid.network, grid.case.bus[:, Bus.VA])
    arrays.update(zip(FLOWS, read_flows(grid, solution.flows), strict=True))
    return arrays


def read_post_contingency(grid: Grid, x: Floats) -> PostContingency:
    vm, va, pg, qg = read_quantities(grid.quantities, STATE, x).values()
    return PostContingency(vm, va, pg, qg, grid.read_tie_power(x))


def read_loads(grid: Grid, x: Floats) -> dict[str, Any]:
    quantities, bus = grid.quantities, grid.case.bus
    shed, var_added = [
        quantities[name].read(x) if name in quantities else np.zeros(len(bus))
        for name in ("shed", "var_added")
    ]
    load = bus[:, Bus.PD : Bus.QD + 1].T.copy()
    factor: Any = 1.0
    if "shed" in quantities:
        load *= 1 - np.divide(shed, load[0], out=np.zeros(len(bus)), where=load[0] > 0)
    if "load_factor" in quantities:
        factors = quantities["load_factor"].read(x)
        load += (factors.repeat(len(bus) // len(factors)) - 1) * grid.growth.T
        factor = float(factors[0])
    if isinstance(grid.case, Horizon):
        factor = factors if "load_factor" in quantities else np.ones(grid.case._step_count)
    if len(grid.network.buses) < len(bus):
        load *= grid.bus >= 0
    pd, qd = load[0], load[1]
    return {"pd": pd, "qd": qd, "shed": shed, "var_added": var_added, "load_factor": factor}


def read_result(
    model: Model,
    objective: Index,
    limits: Limits,
    iterations: int,
    history: dict[str, Floats],
    source: SensitivitySource | None,
) -> Result:
    """The user's limits must be the first rows of the model's statement. A result without a
    `source` keeps no state of the solver either."""
    solution = model.workspace.solution()
    prices, grid = Prices(model, solution), model.grid
    multipliers, (lmp, lmp_q) = prices.of_grid(grid), prices.of_buses(model.grids)
    kind: Any = Result
    if isinstance(model.case, Horizon):
        kind = partial(HorizonResult, coupled=_read_coupling(model.case, grid, prices))
    result: Result = kind(
        case=model.case,
        iterations=iterations,
        **read_arrays(grid, solution),
        **read_loads(grid, solution.x),
        objective=np.nan,
        lmp=lmp,
        lmp_q=lmp_q,
        multipliers=Multipliers._of(multipliers),
        reserve_price=prices.of_reserves(grid, multipliers),
        history=history,
        _state=model.workspace.state_at(solution) if source else None,
        _source=source,
    )
    # These two are measured on the result itself, before anyone else has it.
    ended = _read_limits(model, prices, result, limits)
    value = objective_value(partial(solved_value, model, result), objective, ended)
    vars(result).update(limits=ended, objective=value, _unit=objective.unit)
    return result


def _read_coupling(horizon: Horizon, grid: Grid, prices: Prices) -> dict[str, Floats]:
    quantities, per_unit = grid.quantities, 1 / grid.base
    arrays = read_quantities(quantities, STORAGE, prices.solution.x)
    arrays.update(prices.of_variables(grid, STORAGE[1:]))
    for name, block, size in (
        ("energy_price", "energy balance", len(arrays["ps"])),
        ("converter_max", "converter_max", len(arrays["ps"])),
        ("ramp_up", "ramp_up", len(horizon.gen)),
        ("ramp_down", "ramp_down", len(horizon.gen)),
    ):
        arrays[name] = prices.of_block(block, size, per_unit)
    for name in (limit.quantity for limit in horizon.timeline.limits):
        signed = prices.of_block(f"{name}_equal", horizon._step_count)
        arrays[name] = np.abs(signed) / quantities[name].scale
    return arrays


def _read_limits(
    model: Model, prices: Prices, point: OperatingPoint, limits: Limits
) -> tuple[LimitResult, ...]:
    if not limits.given:
        return ()
    linear = model.grid.sparse[LIMITS][0].values(point) if limits.statement.linear else np.empty(0)
    values = (
        float(linear[at.start]) if field == "linear" else solved_value(model, point, limit.index)
        for limit, (field, at) in zip(limits.given, limits.places, strict=True)
    )
    return tuple(map(read_limit, limits.given, values, prices.of_limits(limits).tolist()))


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


def read_limit(limit: Limit | SoftLimit, value: float, multiplier: float) -> LimitResult:
    if isinstance(limit, Limit):
        return LimitResult(limit, value, multiplier)
    rho = min(max(value / limit.scale, limit.rho_min), limit.rho_max)
    if np.isinf(limit.rho_min if limit.index.maximised else limit.rho_max):
        multiplier = min(multiplier, limit.weight / limit.scale)
    return LimitResult(
        limit, value, multiplier, rho, max(limit.weight - multiplier * limit.scale, 0)
    )
