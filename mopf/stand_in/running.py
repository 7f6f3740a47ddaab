"""`runopp`: read a net, solve it, and fill its result tables."""

from __future__ import annotations

from contextlib import suppress
from typing import Any

import numpy as np

from mopf.case import Case
from mopf.case.columns import Bus, Gen
from mopf.errors import CaseError, Infeasible, NotConverged, warn
from mopf.formats.pandapower_net import case_of, network_of, recognises
from mopf.formats.pandapower_net.costs import with_default_costs
from mopf.formats.pandapower_net.elements import Net
from mopf.formats.pandapower_net.network import Network
from mopf.formats.pandapower_net.units import CONSUMERS, units_of
from mopf.formats.pandapower_net.writing import erase, write
from mopf.indices import Cost, Index
from mopf.optimise import solve
from mopf.results.point import OperatingPoint
from mopf.results.result import Result
from mopf.stand_in.keywords import Keywords, sort_keywords
from mopf.studies.power_flow import power_flow


def runopp(net: Any, objective: Index | None = None, **options: Any) -> Result:
    """Solve a pandapower net, and fill its `res_` tables as `pandapower.runopp` does.

    The `objective` is by default the net's costs, or without any, the power generated. `options`
    are those of `solve`, and pandapower's: `init`, `verbose`, `calculate_voltage_angles`,
    `consider_line_temperature`, `switch_rx_ratio`, `trafo3w_losses`, `OPF_FLOW_LIM`,
    `OPF_VIOLATION`, `PDIPM_MAX_IT` and the `PDIPM_` tolerances. Any other gets a warning.

    A failure is `Infeasible` or `NotConverged`, and also pandapower's `OPFNotConverged`. After any
    error the results are NaN. The net's input tables never change.
    """
    if not recognises(net):
        raise CaseError(f"runopp needs a pandapower net, not {type(net).__name__}; use solve")
    try:
        return _run(net, objective, sort_keywords(options))
    except BaseException:
        erase(net)
        raise


def _run(source: Any, objective: Index | None, keywords: Keywords) -> Result:
    network = network_of(Net(source, keywords.network, keywords.is_controlled))
    case = case_of(network)
    if objective is None and not len(case.gencost):
        warn("the net has no costs, so the power generated is minimised, as in pandapower")
    case = with_default_costs(case)
    if keywords.flow_limit != case.flow_limit:
        case = case.replace(flow_limit=keywords.flow_limit)
    options = keywords.solver
    if keywords.init != "flat" and options.get("start") is None:
        options = options | {"start": _start(network, case, keywords.init)}
    try:
        result = solve(case, Cost() if objective is None else objective, **options)
    except (Infeasible, NotConverged) as error:
        from mopf.stand_in.failures import in_net_terms  # which imports pandapower

        raise in_net_terms(error, network, case) from None
    write(network, result, result.value(Cost()))
    if keywords.verbose:
        print(result)
    return result


def _start(network: Network, case: Case, init: str) -> OperatingPoint | None:
    """The power flow at the net's set points or at its results; none if that has no solution."""
    with suppress(NotConverged):
        return power_flow(_at_results(network, case) if init == "results" else case)
    return None


def _at_results(network: Network, case: Case) -> Case:
    """Where a result is missing, the set point stays."""
    net, bus, gen = network.net, case.bus.copy(), case.gen.copy()

    def result(table: str, name: str) -> Any:
        results = net[f"res_{table}"]
        return np.append(results.numbers(name), np.nan)[results.positions(net[table].index)]

    for at, name in [(Bus.VM, "vm_pu"), (Bus.VA, "va_degree")]:
        known = np.isfinite(values := result("bus", name))
        bus[network.bus_rows[known], at] = values[known]
    gen[:, Gen.VG] = bus[case._gen_bus, Bus.VM]
    units = units_of(net).items()
    for power, name in [(Gen.PG, "p_mw"), (Gen.QG, "q_mvar")]:
        fed = np.concatenate([result(t, name)[w] * (-1 if t in CONSUMERS else 1) for t, w in units])
        gen[: len(fed), power] = np.where(np.isfinite(fed), fed, gen[: len(fed), power])
    return case.replace(bus=bus, gen=gen)
