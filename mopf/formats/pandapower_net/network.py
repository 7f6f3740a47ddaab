"""The buses and branches of a net, with its fixed loads and shunts, as MATPOWER's tables.

What MATPOWER's branch has no column for moves to the buses.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from mopf import errors
from mopf._typing import Floats, Ints, Mask
from mopf.case.columns import ISOLATED, PQ, Branch, Bus
from mopf.errors import CaseError
from mopf.formats.pandapower_net.branches import Complexes, Sections
from mopf.formats.pandapower_net.elements import Element, Net, elements_of, in_service, warn
from mopf.formats.pandapower_net.injections import constant_powers, shunt_powers, summed
from mopf.formats.pandapower_net.topology import FREE_VOLTAGE, Topology
from mopf.formats.pandapower_net.transformers import core_admittance, trafo3w_losses

_ROUNDING = 1e-14


@dataclass
class Network:
    """`bus_rows` has the row of each bus of the net. Those joined by closed switches share one.

    `ends` has the bus rows of each branch, and `moved` the MVA that it draws there at 1 pu through
    the buses' shunts. `shunt_loss` has their sums: a bus number, MW and Mvar in each row.
    """

    net: Net
    topology: Topology
    bus: Floats
    branch: Floats
    buses: list[Element]
    bus_rows: Ints
    ends: Ints
    moved: Complexes
    shunt_loss: Floats
    constant: dict[str, Complexes]
    shunts: dict[str, Complexes]

    @property
    def branches(self) -> list[Element]:
        return self.topology.elements

    @property
    def kv(self) -> Floats:
        return self.bus[:, Bus.BASE_KV]

    @property
    def supplied(self) -> Mask:
        return self.bus[:, Bus.TYPE] != ISOLATED

    def rows(self, table: str, end: str = "bus") -> Ints:
        """The bus row of each element of a table."""
        return self.bus_rows if table == "bus" else self.bus_rows[self.net.buses(table, end)]

    def numbers(self, table: str, end: str = "bus") -> Floats:
        return self.bus[self.rows(table, end), Bus.NUMBER]

    def at_buses(self, powers: dict[str, Complexes]) -> Complexes:
        total: Complexes = np.zeros(len(self.bus), dtype=complex)
        for table, own in powers.items():
            total = total + summed(self.rows(table), own, len(total))
        return total

    def warn(self) -> None:
        """Say what the tables hold otherwise than the net."""
        if count := (in_service(self.net["bus"]) & ~self.supplied[self.bus_rows]).sum():
            errors.warn(
                f"{count} buses that no slack supplies are out of service, as in pandapower"
            )
        has_shunt = (np.abs(self.moved) > _ROUNDING * self.net.sn_mva).any(axis=1)
        is_rated = (self.branch[has_shunt, Branch.RATE_A] > 0).any()
        warn(
            "iron or leakage losses are modelled as bus shunts, which Loss() and the res_ tables "
            "count and an outage does not remove; branch flows leave them out"
            + (", and so do ratings, unlike those of runopp" if is_rated else ""),
            [self.branches[row].label for row in np.flatnonzero(has_shunt).tolist()],
        )
        if count := (self.topology.sections.closed != self.branch[:, Branch.STATUS]).sum():
            errors.warn(f"{count} branches whose ends closed switches join are out of service")


@np.errstate(divide="ignore", invalid="ignore", over="ignore")
def passive_network(net: Net) -> Network:
    topology = Topology(net)
    row_of, first = topology.rows()
    own, ends = row_of[: len(net["bus"])], row_of[topology.ends]
    buses = _identify_buses(topology, first, ends)
    supplied = topology.supplied(row_of, first)

    bus = np.zeros((len(first), len(Bus)))
    bus[:, Bus.NUMBER] = [element.number for element in buses]
    bus[:, Bus.TYPE] = np.where(supplied, PQ, ISOLATED)
    bus[:, [Bus.AREA, Bus.VM, Bus.ZONE]] = 1
    bus[:, Bus.BASE_KV] = topology.kv[first]
    bus[:, [Bus.VMIN, Bus.VMAX]] = _voltage_limits(topology, own, first)

    branch = _branch_table(topology, bus[ends, Bus.NUMBER])
    moved = _move_shunts(topology.sections, branch, ends, supplied) * net.sn_mva
    losses = summed(ends.ravel(), moved.ravel(), len(bus))
    if len(net["trafo3w"]) and trafo3w_losses(net) == "star":
        losses = losses + summed(row_of[topology.star_nodes], _star_losses(topology), len(bus))
    shunt_loss = np.column_stack([bus[:, Bus.NUMBER], losses.real, losses.imag])[losses != 0]

    powers = constant_powers(net), shunt_powers(net)
    network = Network(net, topology, bus, branch, buses, own, ends, moved, shunt_loss, *powers)
    load, shunt = network.at_buses(network.constant), network.at_buses(network.shunts) + losses
    bus[:, Bus.PD], bus[:, Bus.QD] = load.real, load.imag
    bus[:, Bus.GS], bus[:, Bus.BS] = shunt.real, 0.0 - shunt.imag
    return network


def _identify_buses(topology: Topology, first: Ints, ends: Ints) -> list[Element]:
    """Number each bus as the first of the net's that it holds. Inner buses follow the last."""
    frame = topology.net["bus"]
    named = elements_of("bus", frame)
    buses = [named[node] for node in first[first < len(named)].tolist()]
    at_inner = np.flatnonzero(ends.ravel() >= len(buses))
    owners = at_inner[np.unique(ends.ravel()[at_inner], return_index=True)[1]] // 2
    for number, owner in enumerate(owners.tolist(), int(frame.index.max()) + 1):
        buses.append(Element("bus", number, f"inner bus of {topology.elements[owner].label}"))
    return buses


def _voltage_limits(topology: Topology, own: Ints, first: Ints) -> Floats:
    """As in `runopp`, a star point or the inside of a ward has the limits of the bus before it."""
    frame, limits = topology.net["bus"], np.full((len(first), 2), np.nan)
    np.fmax.at(limits[:, 0], own, frame.numbers("min_vm_pu"))
    np.fmin.at(limits[:, 1], own, frame.numbers("max_vm_pu"))
    limits = np.where(np.isnan(limits), FREE_VOLTAGE, limits)[own[topology.outer[first]]]
    return np.where(np.isnan(topology.limits[first]), limits, topology.limits[first])


def _branch_table(topology: Topology, numbers: Floats) -> Floats:
    sections = topology.sections
    shunts = sections.shunt_from + sections.shunt_to
    if (bad := ~np.isfinite(sections.series + shunts + sections.tap + sections.shift)).any():
        label = topology.elements[bad.argmax()].label
        raise CaseError(f"{label} of the net: one of its parameters is missing or not a number")
    branch = np.zeros((len(numbers), len(Branch)))
    branch[:, [Branch.FROM, Branch.TO]] = numbers
    branch[:, Branch.R], branch[:, Branch.X] = sections.series.real, sections.series.imag
    branch[:, Branch.B] = 2 * sections.shunt_from.imag
    branch[:, Branch.RATE_A] = np.where(np.isnan(sections.rating), 0, sections.rating)
    branch[:, Branch.TAP], branch[:, Branch.SHIFT] = sections.tap, sections.shift
    branch[:, Branch.STATUS] = sections.closed
    branch[:, [Branch.ANGMIN, Branch.ANGMAX]] = -360, 360
    return branch


def _move_shunts(sections: Sections, branch: Floats, ends: Ints, supplied: Mask) -> Complexes:
    """What the bus at each end takes over, in per unit: conductance, uneven charging, and the
    branches that switches short-circuit, which go out of service."""
    used = sections.closed & supplied[ends].all(axis=1)
    looped = used & (ends[:, 0] == ends[:, 1])
    tap = np.where(sections.tap == 0, 1, sections.tap)
    kept = 1j * sections.shunt_from.imag * ~looped
    moved = np.column_stack([(sections.shunt_from - kept) / tap**2, sections.shunt_to - kept])
    if looped.any():
        inverse = np.exp(-1j * np.radians(sections.shift[looped])) / tap[looped]
        series = sections.series[looped]
        current = (1 - inverse) / np.where(series == 0, np.inf, series)
        moved[looped] += np.column_stack([-current * inverse.conj(), current])
        branch[looped, Branch.STATUS] = 0
    return moved.conj() * used[:, None]


def _star_losses(topology: Topology) -> Complexes:
    frame = topology.net["trafo3w"]
    ratio = topology.kv[topology.star_nodes] / frame.numbers("vn_hv_kv")
    return core_admittance(frame, frame.numbers("sn_hv_mva")).conj() * ratio**2
