"""An operating point as the `res_` tables of a net, with pandapower's columns and signs."""

from __future__ import annotations

from collections.abc import Iterator, MutableMapping
from typing import Any

import numpy as np

from mopf._typing import Floats
from mopf.case.columns import Bus, Storage
from mopf.case.storage import UNIT_KEY
from mopf.errors import CaseError
from mopf.formats.pandapower_net.branches import Complexes
from mopf.formats.pandapower_net.elements import in_service
from mopf.formats.pandapower_net.flows import Columns, Flows, Point
from mopf.formats.pandapower_net.injections import PRODUCERS, summed
from mopf.formats.pandapower_net.network import Network
from mopf.formats.pandapower_net.units import units_of

Source = MutableMapping[str, Any]

_BALANCE = 1e-4  # pu
_SOURCES = ("ext_grid", "gen", *PRODUCERS)  # whose power counts as fed in
_TABLES = (
    *("bus", "line", "trafo", "trafo3w", "impedance", "switch", "dcline", "ext_grid", "gen"),
    *("sgen", "load", "storage", "motor", "shunt", "ward", "xward"),
    *("asymmetric_load", "asymmetric_sgen"),
    # These are not modelled, and their results stay NaN.
    *("svc", "ssc", "tcsc", "vsc", "vsc_stacked", "vsc_bipolar"),
    *("bus_dc", "line_dc", "load_dc", "source_dc"),
)


@np.errstate(divide="ignore", invalid="ignore")
def write(network: Network, point: Point, cost: float | None) -> None:
    """A point without a `cost` is that of a power flow. All tables are made before one is set."""
    flows, source = Flows(network, point), network.net.source
    _set_tables(source, dict([*flows.tables(), *_bus_tables(flows)]))
    source.update(converged=cost is None, OPF_converged=cost is not None, res_cost=cost)
    if cost is None:
        del source["res_cost"]


def write_flow(network: Network, point: Point) -> None:
    """Only a point that is in balance: that of a power flow, not the iterate of a failure."""
    sizes = np.abs(mismatches(network, point))
    if not sizes.max() <= _BALANCE * point.case.base_mva:
        raise CaseError(
            f"this point is no solution: {network.buses[sizes.argmax()].label} is out of balance "
            f"by {sizes.max():.3g} MVA"
        )
    write(network, point, None)


def erase(source: Source) -> None:
    """Leave NaN in place of every result."""
    _set_tables(source, {})
    source.update(converged=False, OPF_converged=False, res_cost=np.nan)


def _set_tables(source: Source, results: dict[str, Columns]) -> None:
    from pandas import DataFrame

    frames = {}
    for table in _TABLES:
        if table not in source:
            continue
        index, old = source[table].index, source.get(f"res_{table}")
        names = getattr(source.get(f"_empty_res_{table}", old), "columns", None)
        if columns := results.get(table):
            values = np.array(list(columns.values())).T + 0.0
            is_usual = names is not None and names.tolist() == list(columns)
            frames[table] = DataFrame(values, index, names if is_usual else list(columns))
        elif len(index) or old is None or len(old):
            frames[table] = DataFrame(np.nan, index, getattr(old, "columns", names), dtype=float)
    source.update({f"res_{table}": frame for table, frame in frames.items()})


def _bus_tables(flows: Flows) -> Iterator[tuple[str, Columns]]:
    """The buses, and all that stands at one."""
    network, point, net = flows.network, flows.point, flows.network.net
    drawn, unowned = _drawn(flows)
    own, first = np.unique(network.bus_rows, return_index=True)
    total = np.zeros(len(net["bus"]), dtype=complex)
    total[first] = unowned[own]
    for table, power in drawn.items():
        total += summed(net.buses(table), power, len(total))
        power, rows = -power if table in _SOURCES else power, network.rows(table)
        columns = {"p_mw": power.real, "q_mvar": power.imag}
        if table == "gen":
            running = point.case.gen_in_service[len(net["ext_grid"]) :][: len(rows)]
            columns["va_degree"] = np.where(running, flows.va[rows], 0)
            columns["vm_pu"] = np.where(running, flows.vm[rows], 0)
        if table in network.shunts:
            columns["vm_pu"] = point.vm[rows]
        yield table, columns | (flows.inside(table) if table == "xward" else {})

    rows, on = network.bus_rows, in_service(net["bus"])
    columns = {"vm_pu": flows.vm[rows], "va_degree": flows.va[rows]}
    columns |= {"p_mw": total.real, "q_mvar": total.imag}
    if hasattr(point, "lmp"):
        prices = np.where(flows.live, [point.lmp, point.lmp_q], 0)
        columns |= {"lam_p": prices[0, rows], "lam_q": prices[1, rows]}
    yield "bus", {name: np.where(on, values, np.nan) for name, values in columns.items()}


def _drawn(flows: Flows) -> tuple[dict[str, Complexes], Complexes]:
    """By table, what each element draws; and at each bus row, what none of the net's does."""
    network, point, case = flows.network, flows.point, flows.point.case
    constant, unowned = _constant_powers(flows)
    drawn = {table: own * flows.live[network.rows(table)] for table, own in constant.items()}
    unowned = (unowned - 1j * point.var_added) * flows.live

    change = case.bus[:, Bus.GS] - network.bus[:, Bus.GS]
    change = change - 1j * (point.shunt - network.bus[:, Bus.BS])
    shunts, left = _with_change(network, network.shunts, "shunt", change)
    unowned += left * point.vm**2
    for table, own in shunts.items():
        drawn[table] = drawn.get(table, 0) + own * point.vm[network.rows(table)] ** 2
    if "xward" in drawn:
        drawn["xward"] += flows.power[flows.spans["xward"], 0]

    fed, row = np.where(case.gen_in_service, point.pg + 1j * point.qg, 0), 0
    if hasattr(point, "ps"):
        stored = point.ps + 1j * point.qs
        for index, unit in case.origin.get(UNIT_KEY, {}).items():
            fed[case.origin["storage"][index]] -= stored[unit]
            stored[unit] = 0
        unowned += summed(case.bus_rows(case.storage[:, Storage.BUS]), stored, len(unowned))
    for table, which in units_of(network.net).items():
        if count := int(which.sum()):
            own = drawn.setdefault(table, np.zeros(count, dtype=complex))
            own[which], row = -fed[row : row + count], row + count
    return drawn, unowned


def _constant_powers(flows: Flows) -> tuple[dict[str, Complexes], Complexes]:
    """A point may serve other loads than the net has. If all are scaled alike, so is every
    element; otherwise the loads at each bus share the difference."""
    network, live = flows.network, flows.live
    given = (network.bus[:, Bus.PD] + 1j * network.bus[:, Bus.QD]) * live
    served = (flows.point.pd + 1j * flows.point.qd) * live
    if np.array_equal(served, given):
        return network.constant, np.zeros_like(given)
    scale = np.vdot(given, served).real / np.vdot(given, given).real
    if np.allclose(served, scale * given, rtol=1e-9, atol=1e-12):
        return {t: scale * own for t, own in network.constant.items()}, np.zeros_like(given)
    return _with_change(network, network.constant, "load", served - given)


def _with_change(
    network: Network, powers: dict[str, Complexes], table: str, change: Complexes
) -> tuple[dict[str, Complexes], Complexes]:
    """The elements of a table share the change at their bus, by size. Also, what is left of it."""
    if table not in powers or not change.any():
        return powers, change
    rows, able = network.rows(table), in_service(network.net[table])
    able &= ~units_of(network.net).get(table, np.zeros_like(able))

    def shares(sizes: Floats) -> Floats:
        sizes = np.where(np.bincount(rows, sizes)[rows] > 0, sizes, able)
        return np.nan_to_num(sizes / np.bincount(rows, sizes)[rows])

    own = powers[table]
    taken = change.real[rows] * shares(abs(own.real))
    taken = taken + 1j * change.imag[rows] * shares(abs(own.imag))
    return powers | {table: own + taken}, change - summed(rows, taken, len(change))


def mismatches(network: Network, point: Point) -> Complexes:
    """The MVA by which each bus row is out of balance."""
    case, flows = point.case, np.concatenate([point.pf + 1j * point.qf, point.pt + 1j * point.qt])
    total = point.pd + 1j * (point.qd - point.var_added)
    total += (case.bus[:, Bus.GS] - 1j * point.shunt) * point.vm**2
    total += summed(case._branch_ends.ravel(), flows, len(total))
    total += summed(
        case._dcline_ends.ravel(), Flows(network, point).dc_powers().ravel(), len(total)
    )
    total -= summed(case._gen_bus, (point.pg + 1j * point.qg) * case.gen_in_service, len(total))
    return np.where(point.vm != 0, total, 0)
