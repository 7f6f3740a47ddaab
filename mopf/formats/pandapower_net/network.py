"""The buses and branches of a net, with its fixed loads and shunts.

pandapower's own converter works out impedances, taps and the effect of switches, so that these
are exactly what its power flow uses. What MATPOWER's branch has no column for moves to the buses.
"""

from __future__ import annotations

import warnings
from copy import deepcopy
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from mopf._typing import Floats, Ints, Mask
from mopf.case.columns import ISOLATED, PQ, Branch, Bus
from mopf.errors import CaseError, CaseWarning
from mopf.formats.pandapower_net.capability import sgens_at_set_points
from mopf.formats.pandapower_net.elements import (
    Element,
    Frame,
    Net,
    column,
    controllable,
    elements_of,
    in_service,
    options,
    warn,
)

DEVICES_LEFT_OUT = ("svc", "ssc", "tcsc", "vsc", "vsc_stacked", "vsc_bipolar")
DC_GRID = ("bus_dc", "line_dc", "load_dc", "source_dc")
FLEXIBLE = ("sgen", "load", "storage")
NETWORK_OPTIONS = {
    "calculate_voltage_angles": True,
    "consider_line_temperature": False,
    "neglect_open_switch_branches": False,
    "switch_rx_ratio": 2,
    "trafo3w_losses": "hv",
    "trafo_model": "t",
}
FREE_VOLTAGE = 0.0, 2.0  # pandapower's limits for a bus that states none

_LIMITS = [Bus.VMIN, Bus.VMAX]
_ROUNDING = 1e-14


@dataclass
class Network:
    """`bus_rows` has the row of each bus of the net. Those joined by closed switches share one.

    `shunt_loss` has a bus number, MW and Mvar for each bus whose shunt holds losses of branches.
    """

    bus: Floats
    branch: Floats
    buses: list[Element]
    branches: list[Element]
    bus_rows: dict[int, int]
    shunt_loss: Floats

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
    _limit_inner_buses(converted, bus, row_of)
    _warn_of_unsupplied_buses(net, bus, row_of[own])

    branch = wide[:, : len(Branch)].copy()
    branch[:, [Branch.FROM, Branch.TO]] = bus[row_of[ends], Bus.NUMBER]
    _set_ratings_and_taps(net, branch, branches)
    _check_branches(wide, branches)
    shunts = _branch_shunts(wide, branch, branches, bus, row_of[ends]) * net.sn_mva
    bus[:, Bus.GS] += shunts.real
    bus[:, Bus.BS] += shunts.imag
    inner = slice(row_of[own].max() + 1, None)  # any shunt there is a transformer's core
    shunts[inner] = bus[inner, Bus.GS] + 1j * bus[inner, Bus.BS]
    shunt_loss = np.column_stack([bus[:, Bus.NUMBER], shunts.real, -shunts.imag])[shunts != 0]
    bus_rows = dict(zip(net.bus.index, row_of[own], strict=True))
    return Network(bus, branch, buses, branches, bus_rows, shunt_loss)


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
    for table in {"ext_grid", "gen", "dcline", *DEVICES_LEFT_OUT, *DC_GRID} & {*net}:
        passive[table] = passive[table].iloc[:0].copy()
    for table in FLEXIBLE:
        frame = sgens_at_set_points(net) if table == "sgen" else net[table]
        fixed = frame[~controllable(net, table)].copy()
        if table == "sgen":
            fixed["p_mw"], fixed["q_mvar"] = (within_limits(fixed, p) for p in ("p_mw", "q_mvar"))
        passive[table] = fixed.drop(columns=["min_q_mvar", "max_q_mvar"], errors="ignore")
    passive.pop("q_capability_characteristic", None)
    try:
        for slack in sorted(slacks):
            create_ext_grid(passive, slack)
        to_ppc(passive, init="flat", mode="pf", voltage_depend_loads=False)
        # to_ppc has set the options, but its own tables lack what is out of service.
        passive._options.update({k: v for k, v in options(net).items() if k in NETWORK_OPTIONS})
        return passive, _pd2ppc(passive)[0]
    except Exception as error:  # pandapower reports bad data with many kinds of exception
        raise CaseError(f"pandapower cannot convert the net: {error!r}") from error


def within_limits(frame: Frame, power: str) -> Floats:
    lowest, highest = column(frame, f"min_{power}", -np.inf), column(frame, f"max_{power}", np.inf)
    return column(frame, power, np.nan).clip(lowest, highest)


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
    bus[own[:, None], _LIMITS] = np.where(np.isnan(limits), FREE_VOLTAGE, limits)[own]


def _limit_inner_buses(converted: Net, bus: Floats, row_of: Ints) -> None:
    """As in `runopp`, a star point or the inside of a ward has the limits of the bus before it."""
    lookups = converted._pd2ppc_lookups
    for table, end in [("trafo3w", "hv_bus"), ("xward", "bus")]:
        if table in lookups["aux"]:
            inner = row_of[lookups["bus"][lookups["aux"][table]]]
            outer = row_of[lookups["bus"][converted[table][end]]]
            is_kept = inner > 0
            bus[inner[is_kept, None], _LIMITS] = bus[outer[is_kept, None], _LIMITS]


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


def _branch_shunts(
    wide: Floats, branch: Floats, branches: list[Element], bus: Floats, ends: Ints
) -> NDArray[np.complex128]:
    """What each bus takes over, in per unit: conductance, uneven charging, and the branches that
    switches short-circuit, which go out of service."""
    from pandapower.pypower import idx_brch

    used = (branch[:, Branch.STATUS] > 0) & (bus[ends, Bus.TYPE] != ISOLATED).all(axis=1)
    looped = used & (ends[:, 0] == ends[:, 1])
    at_from = (wide[:, idx_brch.BR_G] + 1j * looped * branch[:, Branch.B]) / 2
    at_to = at_from + (wide[:, idx_brch.BR_G_ASYM] + 1j * wide[:, idx_brch.BR_B_ASYM]) / 2
    moved = np.column_stack([at_from / wide[:, Branch.TAP] ** 2, at_to]) * used[:, None]
    ratio = wide[looped, Branch.TAP] * np.exp(1j * np.radians(wide[looped, Branch.SHIFT]))
    impedance = wide[looped, Branch.R] + 1j * wide[looped, Branch.X]
    circulating = np.abs(1 - 1 / ratio) ** 2
    moved[looped, 1] += circulating / np.where(impedance == 0, np.inf, impedance)
    shunts = np.zeros(len(bus), dtype=complex)
    np.add.at(shunts, ends, moved)
    branch[looped, Branch.STATUS] = 0

    has_shunt = (np.abs(moved) > _ROUNDING).any(axis=1)
    is_rated = (branch[has_shunt, Branch.RATE_A] > 0).any()
    warn(
        "iron or leakage losses are modelled as bus shunts, which Loss() counts and an outage "
        "does not remove; branch flows leave them out"
        + (", and so do ratings, unlike those of runopp" if is_rated else ""),
        [branches[row].label for row in np.flatnonzero(has_shunt)],
    )
    if looped.any():
        _warn(f"{looped.sum()} branches whose ends closed switches join are out of service")
    return shunts


def _warn(message: str) -> None:
    warnings.warn(message, CaseWarning, stacklevel=6)
