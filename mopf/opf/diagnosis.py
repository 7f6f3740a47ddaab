"""Why a problem has no solution, and what would give it one.

If the grid itself is feasible, the limits on `Linear` and `InterfaceFlow` are tried together. The
others in `subject_to` are then tried in their order, each under those before it.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from mopf._core.network import short_islands
from mopf.case import Case
from mopf.case.columns import Branch, Bus, Gen
from mopf.case.network import Network, listing
from mopf.case.rows import OPERATING
from mopf.errors import CaseError, NotConverged
from mopf.model import elastic
from mopf.model.grid import Copy, Relaxation
from mopf.model.horizon import Horizon, with_step_limits
from mopf.model.layout import State
from mopf.model.statement import Statement, Weights, quantities_named, terms_of
from mopf.model.variables import has_own_q
from mopf.opf import ladders
from mopf.opf.driver import Run
from mopf.opf.horizon_diagnosis import horizon_actions, horizon_relaxations, schedule_diagnosis
from mopf.opf.one_way import one_way
from mopf.opf.options import Options
from mopf.opf.smooth import SmoothOPF
from mopf.results.actions import (
    Action,
    apply_actions,
    limit_actions,
    load_actions,
    merged,
    var_actions,
)
from mopf.results.diagnosis import Diagnosis
from mopf.results.point import OperatingPoint

# Load gives way only where limits alone will not do. Once it must, it is priced more like them,
# or the list would fill with limits that are relaxed merely to save a little loss.
LAST_RESORT_PRICE = 300.0
LAST_RESORTS = ("load", "var", "pg_", "dc_pf_")


def diagnose(case: Case, *, time_limit: float | None = None) -> Diagnosis:
    """Find a short list of limits to relax, and load to shed, that makes the case feasible.

    Every limit may be exceeded at a price, and the total is minimised. The prices are linear, which
    keeps the list short, though not always the shortest. For 1 pu or 1 radian they are:

    - 1 for a rating, a reactive limit or an operating constraint other than `reserve_max`;
    - 10 for a voltage or an angle limit;
    - 300 for shed load or output below a unit's minimum, and 10 once some cannot be avoided.

    Voltages stay between 0.6 and 1.4 pu, unless the case allows more. All that may not be enough,
    as in an island that cannot feed its own losses. Only then may units and DC lines leave any
    limit, and buses get new reactive sources, at twice the price of load.
    """
    if not isinstance(case, Case):
        raise CaseError(f"diagnose needs a Case, from load_case, not {type(case).__name__}")
    with Options(time_limit=time_limit).timed() as options:
        network = Network(case)
        network.warn()
        return examine(network, options, {})[0]


def proofs(network: Network) -> list[str]:
    """What a simple count shows to be impossible, with the load as it stands."""
    return [*_stranded(network), *_shortages(network)]


def _stranded(network: Network) -> Iterator[str]:
    if len(network.stranded) and isinstance(network.case, Horizon):
        steps = network.case.timeline.steps
        first = int(network.stranded[0]) // len(steps.case.bus)
        own = Network(steps.case_at(first))
        yield from (f"in {steps.name_of(first)}, {proof}" for proof in _stranded(own))
    elif len(network.stranded):
        load = network.case.bus[network.stranded, Bus.PD].sum()
        buses = listing("bus", network.case.bus_numbers[network.stranded])
        yield f"{load:.6g} MW of load at {buses} is cut off from every generator"


def _shortages(network: Network) -> Iterator[str]:
    """The count holds only where nothing but generators can supply active power."""
    if isinstance(case := network.case, Horizon):
        return
    for island, load, capacity in short_islands(network):
        within = np.zeros(len(case.bus), dtype=bool)
        within[network.buses[network.island == island]] = True
        branches = case.branch_in_service & within[case._branch_ends[0]]
        if (
            (case.branch[branches, Branch.R] >= 0).all()
            and (case.bus[within, Bus.GS] >= 0).all()
            and not within[case._dcline_ends[:, network.dclines]].any()
        ):
            reference = case.bus_numbers[network.buses[network.references[island]]]
            where = f" in the island of bus {reference}" if network.islands > 1 else ""
            yield f"{load:.6g} MW of load against {capacity:.6g} MW of capacity{where}"


def examine(network: Network, options: Options, freedoms: Weights) -> tuple[Diagnosis, State]:
    """The diagnosis, and the point that exceeds the limits least.

    `freedoms` are the indices of the problem that bring variables, at a nominal weight.
    """
    diagnosis, state = _examine_once(network, options, freedoms)
    sheds = any(action.kind == "load" for action in diagnosis.actions)
    if sheds and not isinstance(network.case, Horizon) and _has_rigid_island(network):
        # A little more is shed than is needed, and no unit there can follow.
        further = _examine_once(Network(diagnosis.relaxed_case), options, freedoms)[0]
        actions = merged(diagnosis.actions, further.actions)
        diagnosis = replace(diagnosis, actions=actions, relaxed_case=further.relaxed_case)
    return diagnosis, state


def _has_rigid_island(network: Network) -> bool:
    """Whether all the units of some island have a fixed P, or all a fixed Q."""
    movable = (
        (network.gen_column(lower) < network.gen_column(upper)).astype(float)
        for lower, upper in ((Gen.PMIN, Gen.PMAX), (Gen.QMIN, Gen.QMAX))
    )
    return not all(network.per_island(network.gen_bus, units).all() for units in movable)


def _examine_once(network: Network, options: Options, freedoms: Weights) -> tuple[Diagnosis, State]:
    case = network.case
    named = quantities_named(with_step_limits(terms_of(Statement(freedoms), case), case))
    reasons = [] if "shed" in named else [*_stranded(network)]
    is_stranded = bool(reasons)
    shortages = [] if named & {"shed", "load_factor"} else [*_shortages(network)]
    prices = (LAST_RESORT_PRICE, elastic.LOAD_PRICE)[bool(shortages) :]
    opf, statement = (
        SmoothOPF(options),
        Statement({elastic.Violation(): 1.0, **freedoms}, least_size=1.0),
    )

    def find_actions(every_limit: bool) -> tuple[tuple[Action, ...], State]:
        for price in prices:
            limits = (*relaxations(network, price, "shed" not in named, every_limit),)
            opf.build([Copy(network, relaxations=limits)], statement)
            run = one_way(_solve(opf, None), _solve)
            actions = (*_actions(run, "shed" not in named, is_stranded),)
            if not any(action.kind.startswith(LAST_RESORTS) for action in actions):
                break
        return actions, run.state()

    try:
        actions, state = find_actions(every_limit=False)
    except NotConverged:  # shedding cannot feed an island's losses, or take up its surplus
        actions, state = find_actions(every_limit=True)
    reasons += shortages
    if isinstance(case, Horizon):
        return schedule_diagnosis(case, actions, tuple(reasons)), state
    relaxed = apply_actions(case, actions) if actions else case
    return Diagnosis(not actions, actions, relaxed, tuple(reasons), bool(reasons)), state


def _solve(opf: SmoothOPF, start: State | None) -> Run:
    return opf.solve(ladders.THEN_BARRIER, start).checked()


def relaxations(
    network: Network, load_price: float, sheds: bool, every_limit: bool
) -> Iterator[Relaxation]:
    """Shed load, and output below a unit's minimum, cost `load_price`. With `every_limit`, at twice
    that, units and DC lines may leave any limit, and any bus may have a new reactive source."""
    units = has_own_q(network)
    yield from elastic.BRANCH_LIMITS
    for name in OPERATING:
        yield from elastic.both_sides(name)
    yield Relaxation("vm", elastic.VOLTAGE_PRICE, None, elastic.WIDEST_VOLTAGES)
    yield Relaxation("qg", elastic.REACTIVE_PRICE, units)
    yield Relaxation("pg", load_price, units, (0.0, -np.inf))
    if isinstance(network.case, Horizon):
        yield from horizon_relaxations(network.case)
    if sheds:
        yield Relaxation("shed", load_price)
    if every_limit:
        yield Relaxation("pg", 2 * load_price, units)
        for quantity in ("dc_pf", "dc_qf", "dc_qt", elastic.NEW_VARS):
            yield Relaxation(quantity, 2 * load_price)


def _actions(run: Run, sheds: bool, is_stranded: bool) -> Iterator[Action]:
    point, base, tol = run.point(), run.model.network.base, run.options.tol
    sources = run.model.grid.quantities.get(elastic.NEW_VARS)
    needed = sources.read(run.model.workspace.x) if sources else np.zeros(len(point.vm))

    def actions_at(point: OperatingPoint) -> Iterator[Action]:
        yield from limit_actions(point, base, tol)
        if sheds:
            yield from load_actions(point.case, np.where(point.vm > 0, point.shed, 0), base, tol)
        yield from var_actions(point, base, tol)
        if is_stranded:
            yield from _drop_stranded(Network(point.case))

    point = replace(point, var_added=needed)
    is_horizon = isinstance(point.case, Horizon)
    return horizon_actions(run, point, actions_at) if is_horizon else actions_at(point)


def _drop_stranded(network: Network) -> Iterator[Action]:
    for number, pd, qd in network.case.bus[network.stranded][:, [Bus.NUMBER, Bus.PD, Bus.QD]]:
        unit = "MW" if pd else "Mvar"
        yield Action("load", int(number), f"bus {number:.0f}", float(pd or qd), 0.0, unit)
