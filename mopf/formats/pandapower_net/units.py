"""What a net can dispatch, as generators and DC lines, and the voltages that those hold."""

from __future__ import annotations

import numpy as np

from mopf._typing import Floats, Ints, Mask
from mopf.case.columns import ISOLATED, PV, REFERENCE, Branch, Bus, DcLine, Gen
from mopf.formats.pandapower_net.elements import (
    FLEXIBLE,
    Element,
    Net,
    Table,
    column,
    controllable,
    elements_of,
    in_service,
)
from mopf.formats.pandapower_net.network import Network

CONSUMERS = ("load", "storage")

_OTHER_SIDE = {"from": "to", "to": "from"}


def generators(net: Net, network: Network) -> tuple[list[Element], Floats]:
    """External grids, generators, controllable elements and the sources inside extended wards."""
    units = units_of(net)
    tables = [_units(network, *unit) for unit in units.items() if unit[1].any()]
    if len(net["xward"]):
        tables.append(_ward_sources(net, network))
    elements = [e for t, which in units.items() for e in elements_of(t, net[t].where(which))]
    return elements + elements_of("xward_source", net["xward"]), np.concatenate(tables)


def units_of(net: Net) -> dict[str, Mask]:
    """Which elements of each table are generators, in the order of the case."""
    every = {table: np.ones(len(net[table]), dtype=bool) for table in ("ext_grid", "gen")}
    return every | {table: controllable(net, table) for table in FLEXIBLE}


def _units(network: Network, table: str, which: Mask) -> Floats:
    net = network.net
    frame = net[table].where(which)
    gen = np.zeros((len(frame), len(Gen)))
    sign = -1 if table in CONSUMERS else 1
    gen[:, Gen.BUS] = network.numbers(table)[which]
    gen[:, Gen.STATUS] = in_service(frame)
    gen[:, Gen.MBASE] = column(frame, "sn_mva", net.sn_mva)
    gen[:, Gen.VG] = column(frame, "vm_pu", 1 if table in FLEXIBLE else np.nan)
    for power, at, limits in [
        ("p_mw", Gen.PG, [Gen.PMIN, Gen.PMAX]),
        ("q_mvar", Gen.QG, [Gen.QMIN, Gen.QMAX]),
    ]:
        if power in frame:
            gen[:, at] = sign * column(frame, power, np.nan) * column(frame, "scaling", 1)
        gen[:, limits[::sign][0]] = sign * column(frame, f"min_{power}", -np.inf)
        gen[:, limits[::sign][1]] = sign * column(frame, f"max_{power}", np.inf)
    if table == "gen":
        fixed = ~controllable(net, table)
        gen[fixed, Gen.PMIN] = gen[fixed, Gen.PMAX] = gen[fixed, Gen.PG]
    return gen


def _ward_sources(net: Net, network: Network) -> Floats:
    gen = np.zeros((len(net["xward"]), len(Gen)))
    rows = network.topology.spans["xward"]
    gen[:, Gen.BUS] = network.branch[rows, Branch.TO]
    gen[:, Gen.STATUS] = network.branch[rows, Branch.STATUS]
    gen[:, Gen.VG] = column(net["xward"], "vm_pu", np.nan)
    gen[:, [Gen.MBASE, Gen.QMIN, Gen.QMAX]] = net.sn_mva, -np.inf, np.inf
    return gen


def dc_lines(net: Net, network: Network) -> tuple[list[Element], Floats]:
    """A line that runs backwards is turned round, as its loss is always at the receiving end."""
    frame = net["dcline"]
    dcline = np.zeros((len(frame), len(DcLine)))
    if not len(frame):
        return [], dcline
    power = column(frame, "p_mw", np.nan)
    for side, at in [
        ("from", [DcLine.FROM, DcLine.VF, DcLine.QMINF, DcLine.QMAXF]),
        ("to", [DcLine.TO, DcLine.VT, DcLine.QMINT, DcLine.QMAXT]),
    ]:
        own, other = (_terminal(frame, network, end) for end in (side, _OTHER_SIDE[side]))
        dcline[:, at] = np.where(runs_backwards(frame)[:, None], other, own)
    dcline[:, DcLine.STATUS] = in_service(frame)
    dcline[:, DcLine.PMAX] = column(frame, "max_p_mw", np.inf)
    dcline[:, DcLine.LOSS0] = column(frame, "loss_mw", 0)
    dcline[:, DcLine.LOSS1] = column(frame, "loss_percent", 0) / 100
    dcline[:, DcLine.PF] = abs(power)
    dcline[:, DcLine.PT] = abs(power) * (1 - dcline[:, DcLine.LOSS1]) - dcline[:, DcLine.LOSS0]
    return elements_of("dcline", frame), dcline


def runs_backwards(dcline: Table) -> Mask:
    """pandapower sends power forwards only if `p_mw` is above zero."""
    return column(dcline, "p_mw", np.nan) <= 0


def _terminal(frame: Table, network: Network, side: str) -> Floats:
    return np.column_stack(
        [
            network.numbers("dcline", f"{side}_bus"),
            column(frame, f"vm_{side}_pu", np.nan),
            column(frame, f"min_q_{side}_mvar", -np.inf),
            column(frame, f"max_q_{side}_mvar", np.inf),
        ]
    )


def apply_set_points(net: Net, network: Network, units: list[Element], gen: Floats) -> None:
    """Set the type, the voltage and the limits of the buses where a unit holds the voltage."""
    bus = network.bus
    row_of = {number: row for row, number in enumerate(bus[:, Bus.NUMBER].tolist())}
    at = np.array([row_of[number] for number in gen[:, Gen.BUS].tolist()], dtype=np.intp)
    tables = np.array([unit.table for unit in units])
    live = (gen[:, Gen.STATUS] > 0) & (bus[at, Bus.TYPE] != ISOLATED)

    def among(table: str, values: Floats | Mask, default: float) -> Floats:
        spread = np.full(len(gen), default, dtype=float)
        spread[tables == table] = values
        return np.where(live, spread, default)

    flexible = np.array([unit.table in FLEXIBLE for unit in units])
    holding = live & ~flexible
    bus[at[holding], Bus.TYPE] = PV
    bus[at[holding][::-1], Bus.VM] = gen[holding, Gen.VG][::-1]
    gen[flexible, Gen.VG] = bus[at[flexible], Bus.VM]

    np.maximum.at(bus[:, Bus.VMIN], at, among("gen", column(net["gen"], "min_vm_pu", 0), -np.inf))
    np.minimum.at(
        bus[:, Bus.VMAX], at, among("gen", column(net["gen"], "max_vm_pu", np.inf), np.inf)
    )
    for table in ("gen", "ext_grid"):
        fixed = among(table, ~controllable(net, table), 0) != 0
        bus[at[fixed], Bus.VMIN] = bus[at[fixed], Bus.VMAX] = gen[fixed, Gen.VG]

    slack = (live & (tables == "ext_grid")) | (among("gen", column(net["gen"], "slack", 0), 0) != 0)
    angles = among("ext_grid", column(net["ext_grid"], "va_degree", 0), 0)
    angles *= bool(net.options["calculate_voltage_angles"])
    bus[at[slack], Bus.TYPE] = REFERENCE
    bus[at[slack][::-1], Bus.VA] = angles[slack][::-1]
    if angles.any() or network.branch[:, Branch.SHIFT].any():
        _spread_angles(network, at[slack])


def _spread_angles(network: Network, slacks: Ints) -> None:
    """Start from the angles of no load: a power flow does not find its way across 150 degrees."""
    supplied = network.supplied[network.ends].all(axis=1)
    closed = supplied & (network.branch[:, Branch.STATUS] > 0)
    neighbours: list[list[tuple[int, float]]] = [[] for _ in range(len(network.bus))]
    shifts = network.branch[closed, Branch.SHIFT].tolist()
    for (start, end), shift in zip(network.ends[closed].tolist(), shifts, strict=True):
        neighbours[start].append((end, -shift))
        neighbours[end].append((start, shift))
    angle, queue, reached = network.bus[:, Bus.VA].tolist(), slacks.tolist(), set(slacks.tolist())
    for row in queue:
        for neighbour, step in neighbours[row]:
            if neighbour not in reached:
                angle[neighbour] = angle[row] + step
                reached.add(neighbour)
                queue.append(neighbour)
    network.bus[:, Bus.VA] = angle
