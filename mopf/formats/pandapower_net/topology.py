"""How the branches of a net are joined: inner buses, switches, and what a slack supplies.

A node is a bus of the net, by its position, or an inner bus: the inside of an extended ward, a
star point, or the open end of a branch.
"""

from __future__ import annotations

import numpy as np

from mopf._core.graph import components
from mopf._typing import Floats, Ints, Mask
from mopf.errors import CaseError
from mopf.formats.pandapower_net import branches, transformers
from mopf.formats.pandapower_net.branches import Sections
from mopf.formats.pandapower_net.elements import Element, Net, column, elements_of, in_service

FREE_VOLTAGE = 0.0, 2.0  # pandapower's limits for a bus that states none
SWITCHED = {"l": "line", "t": "trafo", "t3": "trafo3w"}

_OPEN_END_VOLTAGE = 0.9, 1.1
# For each side of an element: its table of sections, and the end of the section.
_TERMINALS = {
    "line": {"to_bus": ("line", 1), "from_bus": ("line", 0)},
    "trafo": {"hv_bus": ("trafo", 0), "lv_bus": ("trafo", 1)},
    "trafo3w": {f"{s}_bus": (f"trafo3w_{s}", int(s != "hv")) for s in transformers.SIDES},
}


class Topology:
    """`spans` has the rows of `sections` for each table. For each node, `outer` is the bus of the
    net that gives it its base voltage, and `limits` has any voltage limits of its own."""

    def __init__(self, net: Net) -> None:
        self.net, self.bus_on = net, in_service(net["bus"])
        self.outer, self.limits = (
            np.arange(len(self.bus_on)),
            np.full((len(self.bus_on), 2), np.nan),
        )
        self.ward_nodes = self._add_nodes(net.buses("xward"))
        self.star_nodes = self._add_nodes(net.buses("trafo3w", "hv_bus"))
        self._closed = column(net["switch"], "closed", True) != 0
        joining = self._joining_switches()
        self.resistive = joining & (column(net["switch"], "z_ohm", 0) > 0)
        self._fusing = joining & ~self.resistive
        self._collect(self._sections())
        self._open_switches()
        self._open_lines_at_dead_buses()

    @property
    def kv(self) -> Floats:
        return self.net["bus"].numbers("vn_kv")[self.outer]

    def rows(self) -> tuple[Ints, Ints]:
        """The bus row of each node, and the first node of each row. Fused buses share a row, and
        inner buses follow in the order of their branches."""
        group, count = np.arange(len(self.outer)), len(self.bus_on)
        if self._fusing.any():
            switches = self.net["switch"].where(self._fusing)
            ends = [self.net.referred(switches, name, "bus") for name in ("bus", "element")]
            group = components(len(group), *ends)
        used = np.concatenate([np.arange(count), self.ends[self.ends >= count]])
        first = used[np.sort(np.unique(group[used], return_index=True)[1])]
        row_of_group = np.zeros(len(group), dtype=np.intp)
        row_of_group[group[first]] = np.arange(len(first))
        return row_of_group[group], first

    def supplied(self, row_of: Ints, first: Ints) -> Mask:
        """For each bus row, whether branches in service lead from it to a slack."""
        net, gen = self.net, self.net["gen"]
        slack_gens = net.buses("gen")[in_service(gen) & (column(gen, "slack", False) != 0)]
        slacks = np.append(net.buses("ext_grid")[in_service(net["ext_grid"])], slack_gens)
        if not len(slacks := slacks[self.bus_on[slacks]]):
            raise CaseError("the net has no external grid and no slack generator in service")
        on = np.append(self.bus_on, np.ones(len(self.outer) - len(self.bus_on), dtype=bool))
        start, end = row_of[self.ends[self.sections.closed & on[self.ends].all(axis=1)]].T.copy()
        island = components(len(first), start, end)
        return np.bincount(island[row_of[slacks]], minlength=len(first))[island] > 0

    def _add_nodes(self, outer: Ints, limits: tuple[float, float] = (np.nan, np.nan)) -> Ints:
        self.outer = np.concatenate([self.outer, outer])
        self.limits = np.concatenate([self.limits, np.full((len(outer), 2), limits)])
        return np.arange(len(self.outer) - len(outer), len(self.outer))

    def _joining_switches(self) -> Mask:
        """Those that are closed between two buses in service."""
        net, switch = self.net, self.net["switch"]
        joining = self._closed & (switch["et"] == "b")
        other = net.referred(switch.where(joining), "element", "bus")
        joining[joining] = self.bus_on[net.buses("switch")[joining]] & self.bus_on[other]
        return joining

    def _sections(self) -> dict[str, Sections]:
        net, kv = self.net, self.kv
        found = {"line": branches.lines(net, kv)}
        if len(net["trafo"]):
            found["trafo"] = transformers.two_winding(net, kv)
        if len(net["trafo3w"]):
            arms = transformers.three_winding(net, kv, self.star_nodes)
            found |= {f"trafo3w_{s}": arm for s, arm in zip(transformers.SIDES, arms, strict=True)}
        if len(net["impedance"]):
            found["impedance"] = branches.impedances(net)
        if len(net["xward"]):
            found["xward"] = branches.ward_impedances(net, kv, self.ward_nodes)
        if self.resistive.any():
            switches = net["switch"].where(self.resistive)
            found["switch"] = branches.resistive_switches(net, kv, switches)
        return found

    def _collect(self, found: dict[str, Sections]) -> None:
        self.elements: list[Element] = []
        self.spans: dict[str, slice] = {}
        for table in found:
            frame, first = self.net[table.partition("_")[0]], len(self.elements)
            frame = frame.where(self.resistive) if table == "switch" else frame
            self.elements += elements_of(table, frame)
            self.spans[table] = slice(first, len(self.elements))
        self.sections = Sections(*map(np.concatenate, zip(*found.values(), strict=True)))
        self.ends = np.column_stack([self.sections.start, self.sections.end])

    def _open_switches(self) -> None:
        net, switch = self.net, self.net["switch"]
        for kind, table in SWITCHED.items():
            if not (opened := ~self._closed & (switch["et"] == kind)).any():
                continue
            own, bus = switch.where(opened), net.buses("switch")[opened]
            element, left = net.referred(own, "element", table), np.ones(len(own), dtype=bool)
            for side, (sections, end) in _TERMINALS[table].items():
                here = left & (net.buses(table, side)[element] == bus)
                rows, left = self.spans[sections].start + element[here], left & ~here
                if net.options["neglect_open_switch_branches"]:
                    self.sections.closed[rows] = False
                else:
                    self.ends[rows, end] = self._add_nodes(bus[here], _OPEN_END_VOLTAGE)
            own.refuse(left, f"its bus is not an end of its {table}")

    def _open_lines_at_dead_buses(self) -> None:
        """A line with one bus out of service is still charged from the other."""
        if not self.bus_on.all():
            buses = np.column_stack([self.net.buses("line", e) for e in ("from_bus", "to_bus")])
            dead = ~self.bus_on[buses]
            dead &= (in_service(self.net["line"]) & ~dead.all(axis=1))[:, None]
            self.ends[self.spans["line"]][dead] = self._add_nodes(buses[dead], FREE_VOLTAGE)
