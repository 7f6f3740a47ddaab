"""The buses and branches of a net, with its fixed loads and shunts.

pandapower's own converter works out impedances, taps and the effect of switches, so that these
are exactly what its power flow uses. What MATPOWER's branch has no column for moves to the buses.
"""

from __future__ import annotations

import warnings
from copy import deepcopy
from dataclasses import dataclass

import numpy as np

from mopf._typing import Floats, Ints, Mask
from mopf.case.columns import ISOLATED, PQ, Branch, Bus
from mopf.errors import CaseError, CaseWarning
from mopf.formats.pandapower_net.elements import (
    Element,
    Net,
    column,
    controllable,
    elements_of,
    in_service,
)

DEVICES_LEFT_OUT = ("svc", "ssc", "tcsc", "vsc", "vsc_stacked", "vsc_bipolar", "line_dc")
FLEXIBLE = ("sgen", "load", "storage")

_DC_GRID = ("bus_dc", "load_dc", "source_dc")
_FREE_VOLTAGE = 0.0, 2.0  # pandapower's limits for a bus that states none


@dataclass
class Network:
    """`bus_rows` has the row of each bus of the net. Those joined by closed switches share one."""

    bus: Floats
    branch: Floats
    buses: list[Element]
    branches: list[Element]
    bus_rows: dict[int, int]

    def rows(self, buses: Ints) -> Ints:
        return np.array([self.bus_rows[bus] for bus in buses], dtype=np.intp)

    def numbers(self, buses: Ints) -> Floats:
        return self.bus[self.rows(buses), Bus.NUMBER]


def passive_network(net: Net) -> Network:
    converted, ppc = _converted(net)
    wide = ppc["branch"].real
    ends = wide[:, [Branch.FROM, Branch.TO]].astype(np.intp)
    own = converted._pd2ppc_lookups["bus"][net.bus.index]
    kept = np.array(list(dict.fromkeys([*own, *ends.ravel()])), dtype=np.intp)
    row_of = np.zeros(len(ppc["bus"]), dtype=np.intp)
    row_of[kept] = np.arange(len(kept))

    branches = _branch_elements(converted)
    bus = ppc["bus"][kept, : len(Bus)]
    buses = _identify_buses(net, bus, row_of[own], row_of[ends], branches)
    _set_voltage_limits(net, bus, row_of[own])
    _warn_of_unsupplied_buses(net, bus, row_of[own])

    branch = wide[:, : len(Branch)].copy()
    branch[:, [Branch.FROM, Branch.TO]] = bus[row_of[ends], Bus.NUMBER]
    _set_ratings_and_taps(net, branch, branches)
    _check_branches(wide, branches)
    _move_shunts(net, wide, branch, bus, row_of[ends])
    return Network(bus, branch, buses, branches, dict(zip(net.bus.index, row_of[own], strict=True)))


def _converted(net: Net) -> tuple[Net, dict[str, Floats]]:
    """A copy of the net without its dispatchable units, and the tables pandapower makes of it."""
    from pandapower import create_ext_grid
    from pandapower.converter.pypower import to_ppc
    from pandapower.pd2ppc import _pd2ppc

    slack_gens = net.gen[in_service(net.gen) & (column(net.gen, "slack", False) != 0)]
    slacks = {*net.ext_grid.bus[in_service(net.ext_grid)], *slack_gens.bus}
    if not slacks & {*net.bus.index[in_service(net.bus)]}:
        raise CaseError("the net has no external grid and no slack generator in service")
    passive = deepcopy(net)
    for table in {"ext_grid", "gen", "dcline", *DEVICES_LEFT_OUT, *_DC_GRID} & {*net}:
        passive[table] = passive[table].iloc[:0].copy()
    for table in FLEXIBLE:
        fixed = net[table][~controllable(net, table)]
        passive[table] = fixed.drop(columns=["min_q_mvar", "max_q_mvar"], errors="ignore")
    passive.pop("q_capability_characteristic", None)
    model = net.get("user_pf_options", {}).get("trafo_model", "t")
    try:
        for slack in sorted(slacks):
            create_ext_grid(passive, slack)
        to_ppc(passive, trafo_model=model, init="flat", mode="pf", voltage_depend_loads=False)
        # to_ppc has set the options, but its own tables lack what is out of service.
        return passive, _pd2ppc(passive)[0]
    except Exception as error:  # pandapower reports bad data with many kinds of exception
        raise CaseError(f"pandapower cannot convert the net: {error!r}") from error


def _branch_elements(converted: Net) -> list[Element]:
    elements = []
    for table in converted._pd2ppc_lookups["branch"]:
        frame = converted[table]
        if table == "switch":
            frame = frame[converted._impedance_bb_switches]
        for side in ("_hv", "_mv", "_lv") if table == "trafo3w" else ("",):
            elements += elements_of(table + side, frame)
    return elements


def _identify_buses(
    net: Net, bus: Floats, own: Ints, ends: Ints, branches: list[Element]
) -> list[Element]:
    """Number each bus as the first of the net's that it holds. Inner buses follow the last."""
    named = elements_of("bus", net.bus)
    buses = [named[first] for first in np.unique(own, return_index=True)[1]]
    first_branch = dict(zip(ends.ravel()[::-1], np.arange(ends.size)[::-1] // 2, strict=True))
    inner = range(len(buses), len(bus))
    for number, row in enumerate(inner, int(net.bus.index.max()) + 1):
        buses.append(Element("bus", number, f"inner bus of {branches[first_branch[row]].label}"))
    bus[:, Bus.NUMBER] = [element.number for element in buses]
    bus[bus[:, Bus.TYPE] != ISOLATED, Bus.TYPE] = PQ
    bus[:, Bus.VA] = 0
    return buses


def _set_voltage_limits(net: Net, bus: Floats, own: Ints) -> None:
    lowest, highest = np.full(len(bus), np.nan), np.full(len(bus), np.nan)
    np.fmax.at(lowest, own, column(net.bus, "min_vm_pu", np.nan))
    np.fmin.at(highest, own, column(net.bus, "max_vm_pu", np.nan))
    limits = np.column_stack([lowest, highest])
    bus[:, [Bus.VMIN, Bus.VMAX]] = np.where(np.isnan(limits), _FREE_VOLTAGE, limits)


def _warn_of_unsupplied_buses(net: Net, bus: Floats, own: Ints) -> None:
    if count := (in_service(net.bus) & (bus[own, Bus.TYPE] == ISOLATED)).sum():
        _warn(f"{count} buses that no slack supplies are out of service, as in pandapower")


def _set_ratings_and_taps(net: Net, branch: Floats, branches: list[Element]) -> None:
    unrated = {t for t in ("line", "trafo", "trafo3w") if "max_loading_percent" not in net[t]}
    tables = [element.table.partition("_")[0] for element in branches]
    no_limit: Mask = np.isin(tables, list(unrated)) | np.isnan(branch[:, Branch.RATE_A])
    branch[no_limit, Branch.RATE_A] = 0
    branch[~np.isin(tables, ["trafo", "trafo3w"]), Branch.TAP] = 0


def _check_branches(wide: Floats, branches: list[Element]) -> None:
    from pandapower.pypower.idx_brch import BR_R_ASYM, BR_X_ASYM

    undefined = ~np.isfinite(np.delete(wide, Branch.RATE_A, axis=1)).all(axis=1)
    one_way = (wide[:, Branch.STATUS] > 0) & wide[:, [BR_R_ASYM, BR_X_ASYM]].any(axis=1)
    for bad, cause in [
        (undefined, "one of its parameters is missing or not a number"),
        (one_way, "its impedance differs in the two directions, which mopf cannot model"),
    ]:
        if bad.any():
            raise CaseError(f"{branches[bad.argmax()].label} of the net: {cause}")


def _move_shunts(net: Net, wide: Floats, branch: Floats, bus: Floats, ends: Ints) -> None:
    """Move conductance, uneven charging and branches that switches short-circuit to the buses."""
    from pandapower.pypower import idx_brch

    used = (branch[:, Branch.STATUS] > 0) & (bus[ends, Bus.TYPE] != ISOLATED).all(axis=1)
    looped = used & (ends[:, 0] == ends[:, 1])
    at_from = (wide[:, idx_brch.BR_G] + 1j * looped * branch[:, Branch.B]) / 2
    at_to = at_from + (wide[:, idx_brch.BR_G_ASYM] + 1j * wide[:, idx_brch.BR_B_ASYM]) / 2
    shunts = np.column_stack([at_from / wide[:, Branch.TAP] ** 2, at_to])[used] * net.sn_mva
    np.add.at(bus[:, Bus.GS], ends[used], shunts.real)
    np.add.at(bus[:, Bus.BS], ends[used], shunts.imag)
    branch[looped, Branch.STATUS] = 0
    if count := (np.abs(shunts.real) > 0).any(axis=1).sum():
        _warn(f"the iron or leakage losses of {count} branches are modelled as bus shunts")
    if looped.any():
        _warn(f"{looped.sum()} branches whose ends closed switches join are out of service")


def _warn(message: str) -> None:
    warnings.warn(message, CaseWarning, stacklevel=6)
