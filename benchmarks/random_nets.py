"""Seeded random pandapower nets, with every kind of element and option.

Each thing that mopf reads otherwise than pandapower is rare, so that most nets have none.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandapower as pp
import pandas as pd
from pandapower.control import DiscreteTapControl, create_q_capability_characteristics_object

Net = pp.pandapowerNet

RARE = 0.025
OPTIONS = {
    "calculate_voltage_angles": False,
    "consider_line_temperature": True,
    "distributed_slack": True,
    "enforce_p_lims": True,
    "enforce_q_lims": True,
    "neglect_open_switch_branches": True,
    "switch_rx_ratio": 0.5,
    "trafo3w_losses": "star",
    "trafo_model": "pi",
    "voltage_depend_loads": False,
}


def random_net(seed: int) -> Net:
    """A meshed 110 kV ring, with a 20 kV and a 10 kV bus behind transformers."""
    maker = NetMaker(seed)
    for step in (
        maker.lines,
        maker.transformers,
        maker.switches,
        maker.voltage_sources,
        maker.injections,
        maker.passive_elements,
        maker.dc_lines,
        maker.devices,
        maker.costs,
        maker.options,
    ):
        step()
    return maker.net


class NetMaker:
    def __init__(self, seed: int) -> None:
        self.random = np.random.default_rng(seed)
        self.between = self.random.uniform
        self.net = pp.create_empty_network(
            f"net{seed}", f_hz=self.pick([50, 60]), sn_mva=self.pick([1, 10, 100])
        )
        self.unused = self.random.permutation(40).tolist()
        self.band = self.pick([0.05, 0.08, 0.12])
        self.ring = [self.bus(110) for _ in range(self.random.integers(6, 9))]
        self.free = self.random.permutation(self.ring).tolist()  # buses that hold no voltage yet
        self.medium, self.low = self.bus(20), self.bus(10)
        self.priced = []

    def chance(self, probability: float = RARE) -> bool:
        return bool(self.random.random() < probability)

    def pick(self, choices: Sequence[Any]) -> Any:
        return choices[self.random.integers(len(choices))]

    def some(self, most: int) -> range:
        return range(self.random.integers(most + 1))

    def pair(self) -> list[int]:
        return self.random.choice(self.ring, 2, replace=False).tolist()

    def anywhere(self) -> int:
        return self.pick(self.net.bus.index)

    def bus(self, kv: float, **given: Any) -> int:
        limits = {"min_vm_pu": 1 - self.band, "max_vm_pu": 1 + self.band}
        return pp.create_bus(self.net, kv, index=self.unused.pop(), **limits | given)

    def common(self, table: str) -> dict[str, Any]:
        """An index that leaves gaps, and now and then an element out of service."""
        index = max(self.net[table].index, default=-1) + (
            3 if self.chance(0.15 if table == "gen" else 0.4) else 1
        )
        return {"index": index, "in_service": not self.chance(0.08)}

    def line(self, start: int, end: int, **given: Any) -> int:
        values = {
            "length_km": self.between(5, 25),
            "r_ohm_per_km": self.between(0.1, 0.2),
            "x_ohm_per_km": self.between(0.3, 0.4),
            "c_nf_per_km": self.between(5, 30),
            "g_us_per_km": self.between(0, 1) * self.chance(RARE / 4),
            "max_i_ka": self.between(0.15, 0.5),
            "df": self.pick([1, 0.9]),
            "parallel": self.pick([1, 1, 2]),
            "max_loading_percent": self.pick([70, 100, np.nan]),
        }
        return pp.create_line_from_parameters(self.net, start, end, **values | given)

    def lines(self) -> None:
        for start, end in zip(self.ring, np.roll(self.ring, 1), strict=True):
            self.line(start, end)
        for _ in self.some(2):
            self.line(*self.pair(), **self.common("line"))
        if self.chance(0.2):
            self.line(self.pick(self.ring), self.bus(110, in_service=False))
        if self.chance(0.2):
            self.line(self.bus(110), self.bus(110))

    def tap(self, sides: list[str]) -> dict[str, Any]:
        kind = self.pick(["Ratio", "Ratio", "Symmetrical", "Ideal", None])
        return {
            "tap_side": self.pick(sides),
            "tap_neutral": 0,
            "tap_min": -2,
            "tap_max": 2,
            "tap_pos": self.pick([-2, -1, 0, 1, 2]),
            "tap_changer_type": kind,
            "tap_step_percent": 0 if kind == "Ideal" else 1.25,
            "tap_step_degree": 1 if kind == "Ideal" else self.pick([0, 30]),
        }

    def core(self) -> dict[str, Any]:
        has_iron = self.chance(0.5)
        is_rated = self.chance() if has_iron else self.chance(0.7)
        rating = self.pick([50, 100]) if is_rated else np.nan
        return {
            "pfe_kw": 25 * has_iron,
            "i0_percent": 0.1 * has_iron,
            "max_loading_percent": rating,
        }

    def transformers(self) -> None:
        net, shift = self.net, self.pick([0, 0, 0, 30, 150])
        for _ in range(self.pick([1, 1, 2])):
            ends, voltages = (self.pick(self.ring), self.medium), (110, self.pick([20, 20.4]))
            given = self.core() | self.tap(["hv", "lv"]) | {"parallel": self.pick([1, 2])}
            pp.create_transformer_from_parameters(
                net,
                *ends,
                40,
                *voltages,
                0.3,
                12,
                shift_degree=shift,
                df=self.pick([1, 0.9]),
                **given,
            )
        if self.chance(0.2):
            net.trafo["leakage_resistance_ratio_hv"] = self.between(0.2, 0.8)
            net.trafo["leakage_reactance_ratio_hv"] = self.between(0.2, 0.8)
        if self.chance(0.15):
            self.tap_table()
        if self.chance(0.7):
            given = self.core() | self.tap(["hv", "mv", "lv"]) | self.common("trafo3w")
            given |= {"shift_mv_degree": shift, "shift_lv_degree": shift}
            given["tap_at_star_point"] = given["tap_changer_type"] == "Ratio" and self.chance(0.3)
            ends = self.pick(self.ring), self.medium, self.low
            ratings = 110, 20, 10, 63, 40, 25, 10.4, 11, 12, 0.28, 0.32, 0.35
            pp.create_transformer3w_from_parameters(net, *ends, *ratings, **given)

    def tap_table(self) -> None:
        steps = np.arange(-2, 3)
        self.net["trafo_characteristic_table"] = pd.DataFrame(
            {
                "id_characteristic": 0,
                "step": steps,
                "voltage_ratio": 1 + 0.01 * steps,
                "angle_deg": 0.2 * steps,
                "vk_percent": 12 + 0.3 * steps,
                "vkr_percent": 0.3,
            }
        )
        columns = ["id_characteristic_table", "tap_dependency_table", "tap_changer_type"]
        self.net.trafo.loc[0, columns] = 0, True, "Tabular"

    def switches(self) -> None:
        net = self.net
        for _ in self.some(2):
            bus = self.pick(self.ring)
            twin = self.bus(110, **{"max_vm_pu": 1.03} if self.chance() else {})
            pp.create_switch(net, bus, twin, "b", not self.chance(0.2), z_ohm=self.pick([0, 0, 2]))
            if self.chance(0.3):
                self.line(twin, self.pick(self.ring))
        for table, kind, ends in [
            ("line", "l", ["from_bus", "to_bus"]),
            ("trafo", "t", ["hv_bus", "lv_bus"]),
            ("trafo3w", "t3", ["hv_bus", "mv_bus", "lv_bus"]),
        ]:
            if len(net[table]) and self.chance(0.4):
                index = self.pick(net[table].index)
                bus = net[table].at[index, self.pick(ends)]
                pp.create_switch(net, bus, index, kind, self.chance(0.4))

    def limits(self, lowest: float, highest: float, reactive: float) -> dict[str, Any]:
        limits = {"min_p_mw": lowest, "max_p_mw": highest}
        return limits | {"min_q_mvar": -reactive, "max_q_mvar": reactive}

    def price(self, table: str, index: int, is_dispatched: bool = True) -> None:
        is_running = self.net[table].in_service[index]
        if self.chance(0.9 if is_dispatched and is_running else RARE):
            self.priced.append((table, index))

    def voltage_sources(self) -> None:
        net, has_slack_gen = self.net, self.chance(0.15)
        for number in range(self.pick([0, 1] if has_slack_gen else [1, 1, 2])):
            given = self.limits(-100, 200, 150) | {"controllable": self.chance(0.4)}
            setting = self.between(1, 1.02), self.between(0, 1)
            index = pp.create_ext_grid(net, self.free.pop(), *setting, index=number, **given)
            self.price("ext_grid", index)
        if len(net.ext_grid) and self.chance():
            pp.create_ext_grid(
                net,
                net.ext_grid.bus[0],
                net.ext_grid.vm_pu[0],
                net.ext_grid.va_degree[0],
                **self.limits(0, 9, 9),
            )
        if has_slack_gen:
            given = self.limits(-100, 200, 150) | {"slack": True, "controllable": True}
            self.price("gen", pp.create_gen(net, self.free.pop(), 0, 1.01, slack_weight=1, **given))
        for _ in self.some(2):
            is_free = self.chance(0.7)
            given = self.limits(0, self.between(15, 60), 60) | self.common("gen")
            given["scaling"] = 0.5 if self.chance(0.3 if is_free else RARE) else 1
            if self.chance(0.08):
                given |= {"min_vm_pu": self.pick([0.8, 0.99]), "max_vm_pu": self.pick([1.03, 1.2])}
            setting = self.between(0, 20), self.between(1, 1.02)
            index = pp.create_gen(net, self.free.pop(), *setting, controllable=is_free, **given)
            self.price("gen", index)

    def injections(self) -> None:
        net = self.net
        for table, count in [("load", 5), ("sgen", 3), ("storage", 1)]:
            for _ in range(count):
                is_free, power = self.chance(0.3), self.between(2, 12)
                highest = power * (0.8 if self.chance(RARE / 2) else 1.5)
                given = self.limits(-5 * (table == "storage"), highest, 4) | self.common(table)
                given |= {"q_mvar": self.between(-1, 3), "scaling": self.pick([1, 0.7])}
                if table == "storage":
                    given |= {"max_e_mwh": 20, "soc_percent": self.pick([0, 50, np.nan])}
                if table == "load" and self.chance(RARE / 4):
                    given[f"const_{self.pick('zi')}_{self.pick('pq')}_percent"] = 40
                create = getattr(pp, f"create_{table}")
                index = create(net, self.anywhere(), power, controllable=is_free, **given)
                self.price(table, index, is_free)
        for _ in self.some(1):
            given = {"efficiency_percent": 92, "loading_percent": 80, "scaling": 0.9}
            pp.create_motor(net, self.anywhere(), 2, 0.85, **given | self.common("motor"))
        for create in (pp.create_asymmetric_load, pp.create_asymmetric_sgen):
            if self.chance():
                create(net, self.anywhere(), *self.between(0, 2, 6), scaling=0.8)

    def passive_elements(self) -> None:
        net = self.net
        for _ in self.some(2):
            given = {"step": self.pick([0, 1, 2]), "max_step": 2} | self.common("shunt")
            pp.create_shunt(net, self.anywhere(), self.between(-2, 2), 0.02, **given)
        for _ in self.some(1):
            pp.create_ward(net, self.anywhere(), *self.between(0, 2, 4), **self.common("ward"))
        if self.chance(0.3):
            values = *self.between(0, 2, 4), self.pick([0, 3]), 40, 1.01
            pp.create_xward(net, self.pick(self.ring), *values, **self.common("xward"))
        if self.chance(0.3):
            shunts = {"gf_pu": 0.002, "bf_pu": 0.01, "gt_pu": 0.001, "bt_pu": 0.03}
            given = self.common("impedance") | (shunts if self.chance(0.1) else {})
            pp.create_impedance(net, *self.pair(), 0.01, 0.05, self.pick([20, 80]), **given)

    def dc_lines(self) -> None:
        while len(self.free) > 1 and self.chance(0.25):
            ends, power = (self.free.pop(), self.free.pop()), self.pick([-8, -8, 0, 8, 8])
            losses = (2, 0.01) if self.chance(0.2) else (0, 0)
            index = pp.create_dcline(
                self.net,
                *ends,
                power,
                *losses,
                1.01,
                1.015,
                max_p_mw=15,
                min_q_from_mvar=-20,
                min_q_to_mvar=-20,
                max_q_from_mvar=20,
                max_q_to_mvar=20,
                **self.common("dcline"),
            )
            self.price("dcline", index)

    def devices(self) -> None:
        net, bus = self.net, self.medium
        if self.chance(RARE / 2):
            pp.create_svc(net, bus, 1, -10, 1, 140)
        if self.chance(RARE / 2):
            pp.create_ssc(net, bus, 0, 5, 1)
        if self.chance(RARE / 2):
            pp.create_tcsc(net, *self.pair(), 1, -10, 5, 140, controllable=False)
        if self.chance(RARE / 2):
            poles = [pp.create_bus_dc(net, 110) for _ in range(2)]
            pp.create_line_dc_from_parameters(net, *poles, 20, 0.05, 1)
            pp.create_load_dc(net, poles[1], 1)
            for end, pole, mode in zip(self.pair(), poles, ["vm_pu", "p_mw"], strict=True):
                controls = {"control_mode_ac": "q_mvar", "control_mode_dc": mode}
                pp.create_vsc(net, end, pole, 0.1, 5, 0.1, control_value_dc=1, **controls)
        if self.chance():
            DiscreteTapControl(net, 0, 0.99, 1.01)
        if len(net.gen) and self.chance():
            net["q_capability_curve_table"] = pd.DataFrame(
                {"id_q_capability_curve": 0, "p_mw": [0, 60], "q_min_mvar": -3, "q_max_mvar": 3}
            )
            columns = ["id_q_capability_characteristic", "curve_style"]
            net.gen.loc[net.gen.index[0], columns] = 0, "straightLineYValues"
            create_q_capability_characteristics_object(net)

    def costs(self) -> None:
        net, kind = self.net, self.pick(["linear", "quadratic", "piecewise"])
        for table, index in self.priced or [("ext_grid" if len(net.ext_grid) else "gen", 0)]:
            sign = -1 if table in ("load", "storage", "dcline") else 1
            slope = self.between(-5, 5) if table == "dcline" else sign * self.between(20, 60)
            if kind == "piecewise" and self.chance(0.6):
                is_bent = self.chance(0.7 if sign > 0 else RARE)
                segments = [[-100, 8, slope], [8, 200, slope + 15]][: 1 + is_bent]
                pp.create_pwl_cost(net, index, table, segments)
                continue
            terms = {"cp0_eur": 30} if self.chance(RARE if kind == "piecewise" else 0.3) else {}
            if kind == "quadratic":
                terms["cp2_eur_per_mw2"] = sign * self.between(0.01, 0.3)
                if self.chance(RARE if table == "dcline" else 0.3):
                    terms |= {"cq2_eur_per_mvar2": sign * 0.1, "cq1_eur_per_mvar": 1, "cq0_eur": 2}
            pp.create_poly_cost(net, index, table, slope, **terms)

    def options(self) -> None:
        chosen = {key: value for key, value in OPTIONS.items() if self.chance()}
        pp.set_user_pf_options(self.net, **chosen)
        if "consider_line_temperature" in chosen or self.chance():
            self.net.line["temperature_degree_celsius"] = self.between(0, 80, len(self.net.line))
            self.net.line["alpha"] = 0.004
