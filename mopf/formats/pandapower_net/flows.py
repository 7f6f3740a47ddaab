"""The result tables of a net's branches, switches and DC lines."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import numpy as np

from mopf._typing import Floats
from mopf.formats.pandapower_net.branches import Complexes, line_resistances, rated_currents
from mopf.formats.pandapower_net.elements import column
from mopf.formats.pandapower_net.network import Network
from mopf.formats.pandapower_net.transformers import SIDES
from mopf.formats.pandapower_net.units import runs_backwards

Columns = dict[str, Floats]
Point = Any  # an `OperatingPoint`, which is of a higher layer
Terminals = dict[str, tuple[slice, int]]  # for each side, rows of branches and which end of them


class Flows:
    """`vm` and `va` are NaN at a bus that is not energised. `power` enters each end of a branch."""

    def __init__(self, network: Network, point: Point) -> None:
        self.network, self.point, self.spans = network, point, network.topology.spans
        self.live = point.vm != 0
        self.vm = np.where(self.live, point.vm, np.nan)
        self.va = np.where(self.live, point.va - 360 * np.round(point.va / 360), np.nan)
        self.power: Complexes = np.column_stack(
            [point.pf + 1j * point.qf, point.pt + 1j * point.qt]
        )
        self.power += network.moved * point.vm[network.ends] ** 2
        self.current = np.abs(self.power) / (self.vm * network.kv * 3**0.5)[network.ends]

    def tables(self) -> Iterator[tuple[str, Columns]]:
        for table, make in [
            ("line", self._lines),
            ("trafo", self._two_winding),
            ("trafo3w", self._three_winding),
            ("impedance", lambda: self._powers(self._ends("impedance"))),
            ("switch", self._switches),
            ("dcline", self._dc_lines),
        ]:
            if len(self.network.net[table]):
                yield table, make()

    def _ends(self, table: str, sides: tuple[str, str] = ("from", "to")) -> Terminals:
        return {side: (self.spans[table], end) for end, side in enumerate(sides)}

    def _powers(self, terminals: Terminals) -> Columns:
        columns: Columns = {}
        for side, at in terminals.items():
            columns |= {f"p_{side}_mw": self.power[at].real, f"q_{side}_mvar": self.power[at].imag}
        loss = np.sum([self.power[at] for at in terminals.values()], axis=0)
        columns |= {"pl_mw": loss.real, "ql_mvar": loss.imag}
        return columns | {f"i_{side}_ka": self.current[at] for side, at in terminals.items()}

    def _voltages(self, terminals: Terminals) -> Columns:
        columns: Columns = {}
        for side, at in terminals.items():
            rows = self.network.ends[at]
            columns |= {f"vm_{side}_pu": self.vm[rows], f"va_{side}_degree": self.va[rows]}
        return columns

    def inside(self, table: str) -> Columns:
        """The voltage at the far end of these branches."""
        rows = self.network.ends[self.spans[table], 1]
        return {"va_internal_degree": self.va[rows], "vm_internal_pu": self.vm[rows]}

    def _lines(self) -> Columns:
        net, ends = self.network.net, self._ends("line")
        current, rated = self.current[self.spans["line"]].max(axis=1), rated_currents(net["line"])
        columns = self._powers(ends) | {"i_ka": current} | self._voltages(ends)
        columns["loading_percent"] = np.where(rated == 0, np.inf, 100 * current / rated)
        if net.options["consider_line_temperature"]:
            columns["r_ohm_per_km"] = line_resistances(net)
        return columns

    def _two_winding(self) -> Columns:
        given, ends = self.network.net["trafo"].numbers, self._ends("trafo", ("hv", "lv"))
        load = np.max([self.current[at] * given(f"vn_{s}_kv") for s, at in ends.items()], axis=0)
        loading = 100 * 3**0.5 * load / (given("sn_mva") * given("parallel", 1) * given("df", 1))
        return self._powers(ends) | self._voltages(ends) | {"loading_percent": loading}

    def _three_winding(self) -> Columns:
        given = self.network.net["trafo3w"].numbers
        ends = {side: (self.spans[f"trafo3w_{side}"], int(side != "hv")) for side in SIDES}
        loads = [self.current[ends[s]] * given(f"vn_{s}_kv") / given(f"sn_{s}_mva") for s in SIDES]
        loading = {"loading_percent": 100 * 3**0.5 * np.max(loads, axis=0)}
        return self._powers(ends) | self._voltages(ends) | self.inside("trafo3w_hv") | loading

    def _switches(self) -> Columns:
        """As in pandapower, nothing is known of a switch that fuses buses or is at a trafo3w."""
        net, resistive = self.network.net, self.network.topology.resistive
        switch = net["switch"]
        current, power = np.full(len(switch), np.nan), np.full((len(switch), 2), np.nan * 1j)
        if resistive.any():
            current[resistive] = self.current[self.spans["switch"]].max(axis=1)
            power[resistive] = self.power[self.spans["switch"]]
        if (at := switch["et"] == "l").any():
            lines = net.referred(switch.where(at), "element", "line")
            current[at] = self.current[self.spans["line"]][lines].max(axis=1)
        if (at := switch["et"] == "t").any():
            trafos = net.referred(switch.where(at), "element", "trafo")
            is_low = net.buses("switch")[at] == net.buses("trafo", "lv_bus")[trafos]
            current[at] = self.current[self.spans["trafo"]][trafos, is_low.astype(np.intp)]
        current[column(switch, "closed", True) == 0] = 0
        columns = {"i_ka": current, "loading_percent": 100 * current / switch.numbers("in_ka")}
        for side, own in zip(("from", "to"), power.T, strict=True):
            columns |= {f"p_{side}_mw": own.real, f"q_{side}_mvar": own.imag}
        return columns

    def dc_powers(self) -> Complexes:
        """What each DC line of the case draws at its two ends."""
        point, case = self.point, self.point.case
        arriving = sum(part * point.dc_pf**power for power, part in case._dc_arrival)
        drawn = np.array([point.dc_pf - 1j * point.dc_qf, -arriving - 1j * point.dc_qt])
        return np.where(case.dcline_in_service, drawn, 0)

    def _dc_lines(self) -> Columns:
        drawn, running = self.dc_powers(), self.point.case.dcline_in_service
        drawn = np.where(runs_backwards(self.network.net["dcline"]), drawn[::-1], drawn)
        powers: Columns = {}
        voltages: Columns = {}
        for side, own in zip(("from", "to"), drawn, strict=True):
            rows = self.network.rows("dcline", f"{side}_bus")
            powers |= {f"p_{side}_mw": own.real, f"q_{side}_mvar": own.imag}
            voltages[f"vm_{side}_pu"] = np.where(running, self.vm[rows], 0)
            voltages[f"va_{side}_degree"] = np.where(running, self.va[rows], 0)
        return powers | {"pl_mw": drawn.real.sum(axis=0)} | voltages
