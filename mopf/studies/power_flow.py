"""`power_flow`: the state that a case's set points give."""

from __future__ import annotations

from dataclasses import replace
from functools import partial

import numpy as np

from mopf._typing import Floats, Ints
from mopf.case import Case
from mopf.case.columns import Branch, Bus
from mopf.case.network import Network, listing
from mopf.case.set_points import SetPoints
from mopf.case.storage import warn_of_units_left_out
from mopf.case.ties import TIE_IMPEDANCE
from mopf.errors import CaseError, NotConverged, warn
from mopf.model.grid import Copy
from mopf.model.starts import start_at_voltages
from mopf.model.statement import Statement
from mopf.opf import ladders
from mopf.opf.driver import Run
from mopf.opf.options import Options
from mopf.opf.smooth import SmoothOPF
from mopf.results.point import OperatingPoint

COLLAPSED = 1e-2  # pu; at no voltage, a bus without load balances whatever current it draws
LOW_VOLTAGE = 0.5  # pu; below it, a solution is likely the lower of two
CIRCULATING = 20  # pu of reactive power, more than any station needs to send across a jumper


def power_flow(
    case: Case,
    *,
    reactive_limits: bool = False,
    tol: float = 1e-8,
    max_iterations: int = 30,
    time_limit: float | None = None,
) -> OperatingPoint:
    """Solve the AC power flow by Newton's method, or raise `NotConverged`.

    Each reference bus keeps its angle, and its first unit takes up the active power for it. With
    `reactive_limits`, any other bus lets go of its voltage when its units reach their limits; no
    other limit is enforced. `tol` bounds the mismatch in per unit. `max_iterations` counts from
    each start: the case's stored voltages, and if they fail a flat one.

    The first steps are damped, so that voltages that a file has rounded do no harm across low
    impedances. Each element follows a rule:

    - A PV or reference bus is held at the `Vg` of its last generator in service. Its units share
      reactive power at the same part of their ranges. A bus that has let go of its voltage holds it
      again if the voltage crosses the set point.
    - A generator on a PQ bus gives its `Pg` and `Qg`.
    - In an island where no reference bus has a unit, the slack is the first unit of the first PV
      bus. Without a reference bus, it is the largest unit.
    - Buses tied by less than 1e-5 pu hold one voltage, with a warning if their set points differ.
      One unit holds it and the others give their `Qg`, unless that puts one beyond its limits.
    - A DC line draws its `Pf`. An end with a reactive range holds `Vf` or `Vt`, unless a generator
      regulates that bus. A line that is an island's only source is its slack.
    - Load that is cut off from every source is a `CaseError`.
    """
    if not isinstance(case, Case):
        raise CaseError(f"power_flow needs a Case, from load_case, not {type(case).__name__}")
    options, network = Options(tol, max_iterations, time_limit=time_limit), Network(case)
    _refuse_stranded_load(network)
    warn_of_units_left_out(case)
    network.warn_of_islands(one_reference=False)
    set_points = SetPoints(case)
    if len(set_points.overruled):
        buses = listing("bus", case.bus_numbers[set_points.overruled])
        warn(f"{case.name}: the set point of {buses} gives way to that of a bus tied to it")
    with options.timed() as options:
        point = _solve(set_points, network.references, options, reactive_limits)
    _warn_of_implausible(case, point)
    return point


def solve_quietly(case: Case, options: Options) -> OperatingPoint:
    """For a variation of a case whose warnings have been given."""
    network = Network(case)
    _refuse_stranded_load(network)
    return _solve(SetPoints(case), network.references, options, False)


def solve_at(opf: SmoothOPF, set_points: SetPoints, references: Ints) -> OperatingPoint:
    """One solve, from the stored voltages, with all of each bus's Q at one source."""
    bus = set_points.case.bus
    return _newton(opf, set_points, references, bus[:, Bus.VM], bus[:, Bus.VA], 0)


def _solve(
    set_points: SetPoints, references: Ints, options: Options, reactive_limits: bool
) -> OperatingPoint:
    opf, tol = SmoothOPF(options), options.tol
    newton = partial(_newton, opf, set_points, references)
    point = solve_at(opf, set_points, references)
    while reactive_limits and set_points.switch(point.vm, reactive_outputs(point), tol):
        point = newton(point.vm, point.va, point.iterations)
    if set_points.spread(reactive_outputs(point), tol):
        point = newton(point.vm, point.va, point.iterations)
    return with_q_shared(point, set_points)


def with_q_shared(point: OperatingPoint, set_points: SetPoints) -> OperatingPoint:
    qg, dc_qf, dc_qt = set_points.share(reactive_outputs(point))
    return replace(point, case=set_points.case, qg=qg, dc_qf=dc_qf, dc_qt=dc_qt)


def _refuse_stranded_load(network: Network) -> None:
    case, rows = network.case, network.stranded
    if len(rows):
        raise CaseError(
            f"{case.name} has no power flow: {case.bus[rows, Bus.PD].sum():.6g} MW of load at "
            f"{listing('bus', case.bus_numbers[rows])} is cut off from every generator"
        )


def _warn_of_implausible(case: Case, point: OperatingPoint) -> None:
    if len(low := case.bus_numbers[(point.vm > 0) & (point.vm < LOW_VOLTAGE)]):
        warn(f"{case.name}: the power flow has under {LOW_VOLTAGE} pu at {listing('bus', low)}")
    impedance = np.hypot(case.branch[:, Branch.R], case.branch[:, Branch.X])
    is_short = impedance <= 2 * TIE_IMPEDANCE * case.base_mva / 100
    if len(rows := np.flatnonzero(is_short & (np.abs(point.qf) > 100 * CIRCULATING))):
        warn(
            f"{case.name}: voltage set points that disagree drive up to "
            f"{np.abs(point.qf[rows]).max():.0f} Mvar through {listing('branch', rows + 1)}"
        )


def reactive_outputs(point: OperatingPoint) -> Floats:
    return np.concatenate([point.qg, point.dc_qf, point.dc_qt])


def _newton(
    opf: SmoothOPF, set_points: SetPoints, references: Ints, vm: Floats, va: Floats, spent: int
) -> OperatingPoint:
    """From these voltages, and if that fails from a flat start, after `spent` iterations."""
    opf.build([_copy(set_points, references)], Statement({}, least_size=1.0))
    start = start_at_voltages(opf.model, vm, va)
    best, highest = None, COLLAPSED
    for ladder in (ladders.STORED_POWER_FLOW, ladders.FLAT_POWER_FLOW):
        run = opf.solve(ladder, start)
        spent += run.iterations
        point = replace(run.point(), iterations=spent)
        if run.converged and opf.model.lowest_voltage() > highest:
            best, highest = point, opf.model.lowest_voltage()
        if highest > LOW_VOLTAGE:
            break
    if best:
        return replace(best, iterations=spent)
    raise _not_converged(run, replace(point, case=set_points.case))


def _copy(set_points: SetPoints, references: Ints) -> Copy:
    """In an island with several slack buses, each keeps its angle."""
    network = Network(set_points.as_case())
    slacks = network.number[set_points.bus[set_points.slack]]
    island = network.island[slacks]
    several = slacks[np.bincount(island)[island] > 1]
    network.references, network.least_voltage = references.copy(), -np.inf
    network.references[network.island[several]] = several
    angles = np.full(len(network.case.bus), np.nan)
    angles[network.buses[several]] = network.bus_column(Bus.VA)[several]
    return Copy(network, bounds={"va": (angles, angles)})


def _not_converged(run: Run, iterate: OperatingPoint) -> NotConverged:
    mismatch = run.named_history()["violation"]
    return NotConverged(
        f"{iterate.case.name}: the power flow did not converge in {iterate.iterations} iterations "
        f"(least mismatch {np.nanmin(mismatch):.1e} pu); the set points may have no solution",
        iterate,
        {"violation": float(mismatch[-1])},
        iterate.iterations,
        "collapsed" if run.converged else run.failure().status,
    )
