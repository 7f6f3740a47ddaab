"""Why a problem has no solution, and what would give it one."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from mopf.case import Case
from mopf.case.columns import Branch, Bus, Gen
from mopf.case.network import Network, listing
from mopf.errors import NotConverged
from mopf.indices import Index
from mopf.model.layout import State
from mopf.model.model import Model
from mopf.model.reading import not_converged, read_point
from mopf.model.solver import Options, Solver
from mopf.model.statement import Statement, Weights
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
from mopf.studies.relaxation import Violation, widened

# Load gives way only where limits alone will not do. Once it must, it is priced more like them,
# or the list would fill with limits that are relaxed merely to save a little loss.
LAST_RESORT_PRICE, LOAD_PRICE = 300.0, 10.0
LAST_RESORTS = ("load", "var", "pg_", "dc_pf_")


def diagnose(case: Case) -> Diagnosis:
    """Find a short list of limits to relax, and load to shed, that makes the case feasible."""
    network = Network(case)
    network.warn()
    return examine(network, Options(), {})[0]


def proofs(network: Network) -> list[str]:
    """What a simple count shows to be impossible, with the load as it stands."""
    return [*_stranded(network), *_shortages(network)]


def _stranded(network: Network) -> Iterator[str]:
    if len(network.stranded):
        load = network.case.bus[network.stranded, Bus.PD].sum()
        buses = listing("bus", network.case.bus_numbers[network.stranded])
        yield f"{load:.6g} MW of load at {buses} is cut off from every generator"


def _shortages(network: Network) -> Iterator[str]:
    """The count holds only where nothing but generators can supply active power."""
    case = network.case
    load = network.per_island(slice(None), network.bus_column(Bus.PD))
    capacity = network.per_island(network.gen_bus, network.gen_column(Gen.PMAX))
    for island in (load > capacity + 1e-9 * np.abs(load)).nonzero()[0]:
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
            wanted, available = load[island], capacity[island]
            yield f"{wanted:.6g} MW of load against {available:.6g} MW of capacity{where}"


def examine(network: Network, options: Options, freedoms: Weights) -> tuple[Diagnosis, State]:
    """The diagnosis, and the point that exceeds the limits least.

    `freedoms` are the indices of the problem that bring variables, at a nominal weight.
    """
    diagnosis, state = _examine_once(network, options, freedoms)
    if any(action.kind == "load" for action in diagnosis.actions) and _has_rigid_island(network):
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
    case, named = network.case, quantities_named(freedoms, network.case)
    reasons = [] if "shed" in named else [*_stranded(network)]
    shortages = [] if named & {"shed", "load_factor"} else [*_shortages(network)]
    violation = Violation(case, network.base, LAST_RESORT_PRICE, sheds="shed" not in named)
    try:
        actions, state = _find_actions(network, violation, options, freedoms, bool(shortages))
    except NotConverged:
        # Shedding cannot feed an island's losses, or take up its surplus.
        violation = replace(violation, desperate=True)
        actions, state = _find_actions(network, violation, options, freedoms, bool(shortages))
    if reasons:
        actions += (*_drop_stranded(network),)
    reasons += shortages
    relaxed = apply_actions(case, actions) if actions else case
    return Diagnosis(not actions, actions, relaxed, tuple(reasons), bool(reasons)), state


def _find_actions(
    network: Network, violation: Violation, options: Options, freedoms: Weights, must_shed: bool
) -> tuple[tuple[Action, ...], State]:
    for load_price in (LOAD_PRICE,) if must_shed else (LAST_RESORT_PRICE, LOAD_PRICE):
        priced = replace(violation, load_price=load_price)
        point, state = _least_violation(network, priced, options, freedoms)
        actions = [*limit_actions(point, network.base, options.tol)]
        if violation.sheds:
            shed = np.where(point.vm > 0, point.shed, 0)
            actions += load_actions(network.case, shed, network.base, options.tol)
        if violation.desperate and "var_added" not in quantities_named(freedoms, network.case):
            actions += var_actions(point, network.base, options.tol)
        if not any(action.kind.startswith(LAST_RESORTS) for action in actions):
            break
    return tuple(actions), state


def quantities_named(weights: Weights, case: Case) -> set[str]:
    indices = (member for member in weights if isinstance(member, Index))
    return {term.quantity for index in indices for term in index.terms(case)}


def _drop_stranded(network: Network) -> Iterator[Action]:
    for number, pd, qd in network.case.bus[network.stranded][:, [Bus.NUMBER, Bus.PD, Bus.QD]]:
        unit = "MW" if pd else "Mvar"
        yield Action("load", int(number), f"bus {number:.0f}", float(pd or qd), 0.0, unit)


def _least_violation(
    network: Network, violation: Violation, options: Options, freedoms: Weights
) -> tuple[OperatingPoint, State]:
    statement = Statement({violation: 1.0, **freedoms}, least_size=1.0)
    case = widened(network, violation.desperate)
    model = Model(case, statement, linear_solver=options.linear_solver)
    solver = Solver(model, options)
    if not (solver.quickly(None) or solver.carefully()):
        raise not_converged(solver)
    state = model.workspace.state()
    return replace(read_point(model, state.x, solver.iterations), case=network.case), state
