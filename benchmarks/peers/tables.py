"""What the tables of a PYPOWER-style dict mean: columns, what is in service, what is limited."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.intp]
Mask = NDArray[np.bool_]
Ppc = Mapping[str, Any]

COLUMNS = {
    "bus": "number type pd qd gs bs area vm va base_kv zone vmax vmin",
    "gen": "bus pg qg qmax qmin vg mbase status pmax pmin",
    "branch": "start end r x b rate_a rate_b rate_c tap shift status angmin angmax",
    "dcline": "start end status pf pt qf qt vf vt pmin pmax qminf qmaxf qmint qmaxt loss0 loss1",
    "tap_control": "element min max step",
    "shift_control": "element min max step",
    "shunt_control": "element min max step",
    "emission": "a b c d e",
    "storage": "bus ps qs energy energy_rating charge_rating discharge_rating charge_efficiency "
    "discharge_efficiency thermal_rating qmin qmax r x p_loss q_loss status",
}
REFERENCE, ISOLATED = 3, 4
RAMP_30 = 18


def named_columns(ppc: Ppc, table: str) -> np.recarray:
    """A table whose columns are attributes. One that the dict lacks has no rows."""
    names = COLUMNS[table].split()
    rows = np.asarray(ppc.get(table, ()), dtype=float)
    columns = rows.T[: len(names)] if rows.size else np.empty((len(names), 0))
    return np.rec.fromarrays(list(columns), names=names)


class Tables:
    """A case in file order and engineering units. Rows count from 0."""

    def __init__(self, ppc: Ppc) -> None:
        self.base = float(ppc["baseMVA"])
        self.flow_limit = ppc.get("flow_limit", "apparent")
        self.ppc = ppc
        self.bus, self.gen, self.branch, self.dcline = (
            named_columns(ppc, table) for table in ("bus", "gen", "branch", "dcline")
        )
        self.gen_bus = self.bus_rows(self.gen.bus)
        self.start, self.end = self.bus_rows([self.branch.start, self.branch.end])
        self.dc_start, self.dc_end = self.bus_rows([self.dcline.start, self.dcline.end])
        self.bus_on = on = self.bus.type != ISOLATED
        self.gen_on = (self.gen.status > 0) & on[self.gen_bus]
        self.branch_on = (self.branch.status > 0) & on[self.start] & on[self.end]
        self.dcline_on = (self.dcline.status > 0) & on[self.dc_start] & on[self.dc_end]
        self.is_tie = (self.branch.r == 0) & (self.branch.x == 0)

    def bus_rows(self, numbers: ArrayLike) -> Ints:
        """The rows of the buses with these numbers."""
        order = np.argsort(self.bus.number)
        rows = order.take(np.searchsorted(self.bus.number[order], numbers), mode="clip")
        if (self.bus.number[rows] != numbers).any():
            raise ValueError(f"no such buses: {np.setdiff1d(numbers, self.bus.number)}")
        return rows

    def setting(self, control: str) -> Floats:
        """The case's own "tap" or "shift" of each branch, or "shunt" of each bus."""
        tap = np.where(self.branch.tap == 0, 1.0, self.branch.tap)
        return {"tap": tap, "shift": self.branch.shift, "shunt": self.bus.bs}[control].copy()

    def free_controls(self, control: str) -> tuple[Ints, Floats, Floats]:
        """The branch or bus rows where a control is free, and its least and greatest value."""
        table = named_columns(self.ppc, f"{control}_control")
        if control == "shunt":
            return self.bus_rows(table.element), table["min"], table["max"]
        return table.element.astype(np.intp) - 1, table["min"], table["max"]

    def ratings(self, emergency: bool = False) -> Floats:
        """Each branch's rating, infinite where it has none."""
        rating = np.full(len(self.branch), np.inf)
        for column in ("rate_a", "rate_b", "rate_c") if emergency else ("rate_a",):
            rating = np.where(self.branch[column] > 0, self.branch[column], rating)
        return rating

    def storage(self) -> tuple[np.recarray, Ints, Mask]:
        """The storage units, the rows of their buses, and which are in service."""
        units = named_columns(self.ppc, "storage")
        rows = self.bus_rows(units.bus)
        return units, rows, (units.status > 0) & self.bus_on[rows]

    def hourly_ramps(self) -> Floats:
        """The MW by which each generator may move in an hour, infinite where it is free."""
        gen = np.asarray(self.ppc["gen"], dtype=float)
        ramp = gen[:, RAMP_30] if gen.shape[1] > RAMP_30 else np.zeros(len(gen))
        return np.where(self.gen_on & (ramp > 0), 2 * ramp, np.inf)

    def angle_limits(self) -> tuple[Floats, Floats]:
        """The range of each branch's angle difference in radians, infinite where it is free."""
        lower, upper = self.branch.angmin, self.branch.angmax
        free = (lower == 0) & (upper == 0)
        return (
            np.where(free | (lower <= -360), -np.inf, np.radians(lower)),
            np.where(free | (upper >= 360), np.inf, np.radians(upper)),
        )

    def constant_power_factors(self) -> tuple[Ints, Floats]:
        """The generators that are loads with Q in proportion to P, and the ratio Q / P."""
        gen = self.gen
        asked = bool(self.ppc.get("constant_power_factor"))
        rows = np.flatnonzero(asked & self.gen_on & (gen.pmin < 0) & (gen.pmax == 0))
        return rows, np.where(gen.qmin == 0, gen.qmax, gen.qmin)[rows] / gen.pmin[rows]


def step_tables(ppc: Ppc, **profiles: ArrayLike) -> list[Ppc]:
    """A dict for each step, from `pd`, `qd`, `load_scale`, `pg_max`, `pg_min` and `linear_cost`.

    Each has a row for each step, with one number or one for each bus or generator.
    """
    steps = []
    for values in zip(*map(np.asarray, profiles.values()), strict=True):
        now = dict(zip(profiles, values, strict=True))
        step = {**ppc, **{name: np.array(ppc[name], dtype=float) for name in ("bus", "gen")}}
        for name, table, column in (
            ("pd", "bus", 2),
            ("qd", "bus", 3),
            ("pg_max", "gen", 8),
            ("pg_min", "gen", 9),
        ):
            step[table][:, column] = now.pop(name, step[table][:, column])
        step["bus"][:, 2:4] *= np.reshape(now.pop("load_scale", 1.0), (-1, 1))
        if "linear_cost" in now:
            step["gencost"] = curves = np.array(ppc["gencost"], dtype=float)
            model, count = curves[: len(step["gen"]), [0, 3]].T.astype(np.intp)
            if (model != 2).any() or (count < 2).any():
                raise ValueError("linear_cost needs polynomials with a linear term")
            curves[np.arange(len(count)), count + 2] = now.pop("linear_cost")
        if now:
            raise ValueError(f"no such profiles: {', '.join(now)}")
        steps.append(step)
    return steps
