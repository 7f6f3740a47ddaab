"""The AC network in polar form: variables, branch flows, balance and limits, all in per unit.

Every column has one entry for each row of its table, and is 0 where that row is out of service.
"""

from typing import Any

import casadi
import numpy as np
from casadi import SX
from numpy.typing import ArrayLike

from benchmarks.peers.islands import energised_buses, reference_buses
from benchmarks.peers.program import Constraint, Program
from benchmarks.peers.symbols import column, pick, scatter
from benchmarks.peers.tables import Floats, Ints, Mask, Tables

DEGREES = 180 / np.pi


class Grid:
    """What the base case and its outage copies share: controls, DC lines and the load served."""

    def __init__(self, program: Program, tables: Tables) -> None:
        self.program, self.tables, self.base = program, tables, tables.base
        self.bus_on = energised_buses(tables)
        self.branch_on = tables.branch_on & self.bus_on[tables.start]
        self.reference = reference_buses(tables)
        self.tap = self._control("tap", self.branch_on, 1.0)
        self.shift = self._control("shift", self.branch_on, DEGREES)
        self.shunt = self._control("shunt", self.bus_on, self.base)
        line, on = tables.dcline, tables.dcline_on
        self.dc_pf = self.quantity("dc_pf", on, line.pmin, line.pmax, self.base)
        self.dc_qf = self.quantity("dc_qf", on, line.qminf, line.qmaxf, self.base)
        self.dc_qt = self.quantity("dc_qt", on, line.qmint, line.qmaxt, self.base)
        self.pd = SX(column(tables.bus.pd * tables.bus_on / self.base))
        self.qd = SX(column(tables.bus.qd * self.bus_on / self.base))
        self.var_added = SX.zeros(len(tables.bus))

    def quantity(
        self,
        name: str,
        on: Mask,
        lower: ArrayLike,
        upper: ArrayLike,
        unit: float,
        initial: ArrayLike | None = None,
    ) -> SX:
        """A point's array `name`, free where `on`. The arguments are per unit times `unit`."""

        def per_unit(values: Any) -> Floats:
            return np.broadcast_to(values, on.shape)[on] / unit

        unknowns = self.program.add_variable(
            per_unit(lower),
            per_unit(upper),
            None if initial is None else per_unit(initial),
            read=lambda point: per_unit(getattr(point, name)),
        )
        return scatter(unknowns, np.flatnonzero(on), len(on))

    def _control(self, name: str, on: Mask, unit: float) -> SX:
        setting = self.tables.setting(name)
        rows, least, greatest = self.tables.free_controls(name)
        lower, upper, free = setting.copy(), setting.copy(), np.zeros_like(on)
        lower[rows], upper[rows], free[rows] = least, greatest, on[rows]
        return column(setting * ~free / unit) + self.quantity(
            name, free, lower, upper, unit, setting
        )

    def net_demand(self) -> tuple[SX, SX]:
        """The P and Q that loads, added sources and DC lines draw at each bus."""
        tables, line, size = self.tables, self.tables.dcline, len(self.bus_on)
        lost = column(line.loss0 * tables.dcline_on / self.base) + column(line.loss1) * self.dc_pf
        ends = np.concatenate([tables.dc_start, tables.dc_end])
        p_drawn = scatter(casadi.vertcat(self.dc_pf, lost - self.dc_pf), ends, size)
        q_injected = scatter(casadi.vertcat(self.dc_qf, self.dc_qt), ends, size)
        return self.pd + p_drawn, self.qd - self.var_added - q_injected


class State:
    """The voltages, generation and flows of the grid with some elements in service."""

    def __init__(self, grid: Grid, gen_on: Mask, branch_on: Mask, ratings: Floats) -> None:
        self.grid, self.tables = grid, grid.tables
        self.gen_on, self.branch_on, self.ratings = gen_on, branch_on, ratings / grid.base
        bus, gen = self.tables.bus, self.tables.gen
        flat = bus.va[grid.reference]
        swing = np.where(grid.reference == np.arange(len(bus)), 0, np.inf)
        self.va = grid.quantity("va", grid.bus_on, flat - swing, flat + swing, DEGREES, flat)
        self.vm = grid.quantity("vm", grid.bus_on, bus.vmin.clip(0), bus.vmax, 1.0, 1.0)
        self.pg = grid.quantity("pg", gen_on, gen.pmin, gen.pmax, grid.base)
        self.qg = grid.quantity("qg", gen_on, gen.qmin, gen.qmax, grid.base)
        self.pf, self.qf, self.pt, self.qt = self._flows()

    def constraints(self) -> list[Constraint]:
        """Everything but the bounds, for the load that the grid serves now."""
        return [
            *self._balance(),
            *self._ties(),
            self._flow_limit(self.pf, self.qf, self.tables.start),
            self._flow_limit(self.pt, self.qt, self.tables.end),
            self._angle_limits(),
            self._power_factors(),
        ]

    def _across(self, rows: Ints) -> tuple[SX, SX, SX]:
        """The magnitudes at both ends of the pi section behind the tap, and the angle over it."""
        start, end = self.tables.start[rows], self.tables.end[rows]
        angle = pick(self.va, start) - pick(self.va, end) - pick(self.grid.shift, rows)
        return pick(self.vm, start) / pick(self.grid.tap, rows), pick(self.vm, end), angle

    def _flows(self) -> list[SX]:
        """pf, qf, pt, qt. Those of a branch without impedance are unknowns of their own."""
        rows = np.flatnonzero(self.branch_on & ~self.tables.is_tie)
        ties = self.branch_on & self.tables.is_tie
        return [
            scatter(flow, rows, len(ties))
            + self.grid.quantity(name, ties, -np.inf, np.inf, self.grid.base)
            for name, flow in zip(("pf", "qf", "pt", "qt"), self._pi_flows(rows), strict=True)
        ]

    def _pi_flows(self, rows: Ints) -> list[SX]:
        branch = self.tables.branch[rows]
        impedance_squared = branch.r**2 + branch.x**2
        g, b = column(branch.r / impedance_squared), column(-branch.x / impedance_squared)
        b_own = b + column(branch.b / 2)
        vf, vt, angle = self._across(rows)
        vf_squared, vt_squared, product = vf**2, vt**2, vf * vt
        real, imaginary = product * casadi.cos(angle), product * casadi.sin(angle)
        g_real, g_imaginary, b_real, b_imaginary = g * real, g * imaginary, b * real, b * imaginary
        return [
            g * vf_squared - g_real - b_imaginary,
            -b_own * vf_squared + b_real - g_imaginary,
            g * vt_squared - g_real + b_imaginary,
            -b_own * vt_squared + b_real + g_imaginary,
        ]

    def _ties(self) -> list[Constraint]:
        rows = np.flatnonzero(self.branch_on & self.tables.is_tie)
        vf, vt, angle = self._across(rows)
        charging = column(self.tables.branch.b[rows]) * vt**2
        p_lost, q_lost = pick(self.pf + self.pt, rows), pick(self.qf + self.qt, rows)
        return [Constraint(zero) for zero in (vf - vt, angle, p_lost, q_lost + charging)]

    def _balance(self) -> list[Constraint]:
        """A de-energised bus with load keeps its P row, which only shedding can satisfy."""
        tables, grid = self.tables, self.grid
        rows = np.concatenate([tables.start, tables.end, tables.gen_bus])
        p_out = scatter(casadi.vertcat(self.pf, self.pt, -self.pg), rows, len(tables.bus))
        q_out = scatter(casadi.vertcat(self.qf, self.qt, -self.qg), rows, len(tables.bus))
        p_demand, q_demand = grid.net_demand()
        p_mismatch = p_out + p_demand + column(tables.bus.gs / grid.base) * self.vm**2
        q_mismatch = q_out + q_demand - grid.shunt * self.vm**2
        loaded = tables.bus_on & (tables.bus.pd > 0)
        return [
            Constraint(pick(p_mismatch, np.flatnonzero(grid.bus_on | loaded))),
            Constraint(pick(q_mismatch, np.flatnonzero(grid.bus_on))),
        ]

    def _flow_limit(self, p: SX, q: SX, buses: Ints) -> Constraint:
        rows = np.flatnonzero(self.branch_on & np.isfinite(self.ratings))
        p, q, rating = pick(p, rows), pick(q, rows), self.ratings[rows]
        if self.tables.flow_limit == "active":
            return Constraint(p, -rating, rating)
        if self.tables.flow_limit == "current":
            return Constraint((p**2 + q**2) / pick(self.vm, buses[rows]) ** 2, -np.inf, rating**2)
        return Constraint(p**2 + q**2, -np.inf, rating**2)

    def _angle_limits(self) -> Constraint:
        lower, upper = self.tables.angle_limits()
        rows = np.flatnonzero(self.branch_on & (np.isfinite(lower) | np.isfinite(upper)))
        difference = pick(self.va, self.tables.start[rows]) - pick(self.va, self.tables.end[rows])
        return Constraint(difference, lower[rows], upper[rows])

    def _power_factors(self) -> Constraint:
        rows, q_per_p = self.tables.constant_power_factors()
        tied = pick(self.qg, rows) - column(q_per_p) * pick(self.pg, rows)
        return Constraint(pick(tied, np.flatnonzero(self.gen_on[rows])))
