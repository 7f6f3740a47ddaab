"""`power_flow`: the state that a case's set points give."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from mopf._core.newton import Newton
from mopf._typing import Floats
from mopf.case import Case
from mopf.case.columns import Bus
from mopf.case.network import Network, listing
from mopf.case.set_points import SetPoints
from mopf.errors import CaseError, NotConverged, warn
from mopf.model.grid import DEGREE, Grid
from mopf.model.model import Model
from mopf.model.reading import read_point
from mopf.model.solver import Options, Solver
from mopf.model.statement import Statement
from mopf.results.point import OperatingPoint

COLLAPSED = 1e-2  # pu; at no voltage, a bus without load balances whatever current it draws


def power_flow(
    case: Case, *, reactive_limits: bool = False, tol: float = 1e-8, max_iterations: int = 30
) -> OperatingPoint:
    """Solve the AC power flow by Newton's method, or raise `NotConverged`.

    Each reference bus keeps its angle, and its first unit takes up the active power for it. With
    `reactive_limits`, any other bus lets go of its voltage when its units reach their limits; no
    other limit is enforced. `tol` bounds the mismatch in per unit. `max_iterations` counts from
    each start: the case's stored voltages, and if they fail a flat one.
    """
    if not isinstance(case, Case):
        raise CaseError(f"power_flow needs a Case, from load_case, not {type(case).__name__}")
    options, network = Options(tol, max_iterations), Network(case)
    _refuse_stranded_load(network)
    network.warn(one_reference=False)
    set_points = SetPoints(case)
    if len(set_points.overruled):
        buses = listing("bus", case.bus_numbers[set_points.overruled])
        warn(f"{case.name}: the set point of {buses} gives way to that of a bus tied to it")
    point = _newton(set_points, case.bus[:, Bus.VM], case.bus[:, Bus.VA], options, 0)
    while reactive_limits and set_points.switch(point.vm, _reactive_outputs(point), tol):
        point = _newton(set_points, point.vm, point.va, options, point.iterations)
    if set_points.spread(_reactive_outputs(point), tol):
        point = _newton(set_points, point.vm, point.va, options, point.iterations)
    qg, dc_qf, dc_qt = set_points.share(_reactive_outputs(point))
    return replace(point, case=case, qg=qg, dc_qf=dc_qf, dc_qt=dc_qt)


def _refuse_stranded_load(network: Network) -> None:
    case, rows = network.case, network.stranded
    if len(rows):
        raise CaseError(
            f"{case.name} has no power flow: {case.bus[rows, Bus.PD].sum():.6g} MW of load at "
            f"{listing('bus', case.bus_numbers[rows])} is cut off from every generator"
        )


def _reactive_outputs(point: OperatingPoint) -> Floats:
    return np.concatenate([point.qg, point.dc_qf, point.dc_qt])


def _newton(
    set_points: SetPoints, vm: Floats, va: Floats, options: Options, spent: int
) -> OperatingPoint:
    """From these voltages, then from a flat start, after `spent` iterations."""
    model = _model(set_points)
    for is_flat in (False, True):
        solver = Solver(model, options)
        if is_flat:
            solver.start_cold()
        else:
            _start_at(solver, vm, va)
        solver.run(Newton, "Newton power flow")
        spent += solver.iterations
        with np.errstate(all="ignore"):
            point = read_point(model, model.workspace.state().x, spent)
        if solver.converged and model.workspace.x[1 : 2 * model.network.size : 2].min() > COLLAPSED:
            return point
    raise _not_converged(solver, replace(point, case=set_points.case))


def _model(set_points: SetPoints) -> Model:
    network = Network(set_points.as_case())
    network.references, network.least_voltage = Network(set_points.case).references, -np.inf
    slacks = set_points.bus[set_points.slack]
    island = network.island[network.number[slacks]]
    several = slacks[np.bincount(island)[island] > 1]
    network.references[network.island[network.number[several]]] = network.number[several]

    def connect(grid: Grid) -> None:
        grid.connect()
        angles = network.case.bus[several, Bus.VA] * DEGREE
        grid.program.rebound(2 * grid.bus[several], angles, angles, angles)

    return Model(network.case, Statement({}, least_size=1.0), network=network, connect=connect)


def _start_at(solver: Solver, vm: Floats, va: Floats) -> None:
    state, quantities = solver.model.workspace.blank_state(), solver.model.grid.quantities
    rows = solver.model.network.buses
    state.x[quantities["vm"].variables] = np.where(vm > 0, vm, 1)[rows]
    state.x[quantities["va"].variables] = va[rows] * DEGREE
    solver.model.grid.write_tie_power(np.zeros(len(solver.model.network.ties), complex), state.x)
    solver.start_warm(state)


def _not_converged(solver: Solver, iterate: OperatingPoint) -> NotConverged:
    mismatch = solver.named_history()["violation"]
    return NotConverged(
        f"{iterate.case.name}: the power flow did not converge in {iterate.iterations} iterations "
        f"(least mismatch {np.nanmin(mismatch):.1e} pu); the set points may have no solution",
        iterate,
        {"violation": float(mismatch[-1])},
        iterate.iterations,
    )
