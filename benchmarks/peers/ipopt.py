"""AC optimal power flow and its performance indices in CasADi, solved by Ipopt with MUMPS.

    model = IpoptModel(case.to_ppc())
    solution = model.minimise(model.cost(), subject_to=[(model.loss(), 15)])

    problem = model.build(model.cost(), subject_to=[(model.loss(), 15)])
    sweep = [problem.solve(uppers=[loss]) for loss in (14, 15, 16)]

Absolute values and piecewise costs are epigraph variables, so an index that holds them may be
minimised or limited from above, but not maximised.
"""

from collections.abc import Mapping, Sequence
from typing import Any, Literal

import casadi
import numpy as np
from casadi import SX
from numpy.typing import ArrayLike

from benchmarks.peers.curves import total_cost
from benchmarks.peers.network import DEGREES, Grid, State
from benchmarks.peers.outages import Outages
from benchmarks.peers.program import Limit, Problem, Program, Solution
from benchmarks.peers.symbols import column, pick, scatter
from benchmarks.peers.tables import Floats, Mask, Ppc, Tables, named_columns

Buses = Literal["all", "load"] | Sequence[int]


class IpoptModel:
    """One grid, on which any number of problems can be stated.

    Each array of an operating point (`vm`, `pg`, `tap`, `pf` and so on) is an attribute: a symbolic
    column in file order and engineering units. Targets and weights are a number, or an array with
    an entry for every row of the table concerned. Rows that are out of service never count.
    """

    def __init__(self, ppc: Ppc, outages: Outages | None = None) -> None:
        self._tables = tables = Tables(ppc)
        self._program = Program()
        self._grid = grid = Grid(self._program, tables)
        self._state = State(grid, tables.gen_on, grid.branch_on, tables.ratings())
        self._outages = outages or Outages()
        self._copies = self._outages.states(grid)
        self._publish_outputs()

    def __getattr__(self, name: str) -> SX:
        try:
            return self.__dict__["_program"].outputs[name]
        except KeyError:
            raise AttributeError(name) from None

    def _publish_outputs(self) -> None:
        grid, state, base = self._grid, self._state, self._tables.base
        outputs = {"vm": state.vm, "va": state.va * DEGREES}
        outputs |= {"tap": grid.tap, "shift": grid.shift * DEGREES}
        for name in ("pg", "qg", "pf", "qf", "pt", "qt"):
            outputs[name] = getattr(state, name) * base
        for name in ("shunt", "pd", "qd", "var_added", "dc_pf", "dc_qf", "dc_qt"):
            outputs[name] = getattr(grid, name) * base
        self._program.outputs = outputs

    # Solving

    def build(
        self,
        objective: SX,
        subject_to: Sequence[Limit] = (),
        *,
        tol: float = 1e-8,
        time_limit: float | None = None,
        **ipopt_options: Any,
    ) -> Problem:
        """The problem with `expression <= upper` for each pair, ready for many solves."""
        constraints = self._state.constraints()
        for copy in self._copies:
            constraints += copy.constraints() + self._outages.couplings(self._state, copy)
        self._program.constraints = constraints
        if time_limit is not None:
            ipopt_options["max_wall_time"] = float(time_limit)
        options = {f"ipopt.{name}": value for name, value in {"tol": tol, **ipopt_options}.items()}
        return Problem(self._program, objective, subject_to, options)

    def minimise(
        self, objective: SX, subject_to: Sequence[Limit] = (), *, start: Any = None, **options: Any
    ) -> Solution:
        """Build and solve once. `options` are those of `build`."""
        return self.build(objective, subject_to, **options).solve(start)

    def variable(self, lower: float = -np.inf, upper: float = np.inf) -> SX:
        """One more unknown, such as the rho of a soft limit."""
        return self._program.add_variable(lower, upper, optional=True)

    # Costs and emission

    def cost(self) -> SX:
        """$/h: the P curves, and the Q and DC-line curves where the case has them."""
        total = self.redispatch_cost(0.0)
        if len(self._curves("gencost")) > len(self._tables.gen):
            total += self.reactive_cost()
        if len(curves := self._curves("dclinecost")):
            total += total_cost(self._program, curves, self.dc_pf, self._tables.dcline_on)
        return total

    def reactive_cost(self) -> SX:
        """$/h: the Q curves alone."""
        return self._generator_cost(self._curves("gencost")[len(self._tables.gen) :], self.qg)

    def redispatch_cost(self, target: ArrayLike) -> SX:
        """$/h: the P curves applied to P - target."""
        curves = self._curves("gencost")[: len(self._tables.gen)]
        return self._generator_cost(curves, self.pg - column(target))

    def _curves(self, table: str) -> Floats:
        return np.asarray(self._tables.ppc.get(table, ()), dtype=float)

    def _generator_cost(self, curves: Floats, power: SX) -> SX:
        if not len(curves):
            raise ValueError("the case has no such cost curves")
        return total_cost(self._program, curves, power, self._tables.gen_on)

    def emission(self) -> SX:
        """t/h."""
        curves = named_columns(self._tables.ppc, "emission")
        if not len(curves):
            raise ValueError("the case has no emission table")
        a, b, c, d, e = (column(curves[name]) for name in "abcde")
        rates = a + b * self.pg + c * self.pg**2 + d * casadi.exp(e * self.pg)
        return _sum_where(self._tables.gen_on, rates)

    # Flows

    def loss(self) -> SX:
        """MW entering the branches at both ends."""
        return casadi.sum1(self.pf + self.pt)

    def reactive_loss(self) -> SX:
        """Mvar entering the branches at both ends."""
        return casadi.sum1(self.qf + self.qt)

    def export(self, area: int) -> SX:
        """MW leaving an area over AC branches, measured at its own end of each."""
        inside = self._tables.bus.area == area
        start, end = inside[self._tables.start], inside[self._tables.end]
        return _sum_where(start & ~end, self.pf) + _sum_where(end & ~start, self.pt)

    def interchange_deviation(self, schedule: Mapping[int, float]) -> SX:
        """MW^2 between the areas' exports and their schedules."""
        return sum(((self.export(area) - mw) ** 2 for area, mw in schedule.items()), SX(0))

    # Deviations: the sum of weight * |quantity - target|^norm

    def voltage_deviation(
        self, target: ArrayLike = 1.0, weights: ArrayLike = 1.0, norm: int = 2, buses: Buses = "all"
    ) -> SX:
        """pu^norm over all buses, those without a generator ("load"), or those so numbered."""
        return self._deviation(self._state.vm, 1.0, self._select(buses), target, weights, norm)

    def active_deviation(self, target: ArrayLike, weights: ArrayLike = 1.0, norm: int = 1) -> SX:
        """MW^norm."""
        base, on = self._tables.base, self._tables.gen_on
        return self._deviation(self._state.pg, base, on, target, weights, norm)

    def reactive_deviation(self, target: ArrayLike, weights: ArrayLike = 1.0, norm: int = 1) -> SX:
        """Mvar^norm."""
        base, on = self._tables.base, self._tables.gen_on
        return self._deviation(self._state.qg, base, on, target, weights, norm)

    def tap_deviation(self, target: ArrayLike = 1.0, weights: ArrayLike = 1.0, norm: int = 2) -> SX:
        """pu^norm over the controlled taps. An array has an entry for every branch."""
        on = self._grid.branch_on
        free = np.isin(np.arange(len(on)), self._tables.free_controls("tap")[0])
        return self._deviation(self._grid.tap, 1.0, on & free, target, weights, norm)

    def _deviation(
        self, per_unit: SX, unit: float, on: Mask, target: ArrayLike, weights: ArrayLike, norm: int
    ) -> SX:
        weights = np.broadcast_to(weights, on.shape)
        rows = np.flatnonzero(on & (weights != 0))
        error = pick(per_unit, rows) - column(np.broadcast_to(target, on.shape)[rows] / unit)
        size = self._program.maximum(error, -error) if norm == 1 else error**2
        return casadi.dot(column(weights[rows] * unit**norm), size)

    def _select(self, buses: Buses) -> Mask:
        tables, rows = self._tables, np.arange(len(self._tables.bus))
        if not isinstance(buses, str):
            return self._grid.bus_on & np.isin(rows, tables.bus_rows(buses))
        excluded = {"all": [], "load": tables.gen_bus[tables.gen_on]}[buses]
        return self._grid.bus_on & ~np.isin(rows, excluded)

    # Indices with variables of their own. Each call makes new ones, which enter only the problems
    # that name them: keep the expression to use it twice.

    def load_shed(self, weights: ArrayLike = 1.0) -> SX:
        """MW dropped at constant power factor from the loads with P > 0."""
        bus = self._tables.bus
        rows = np.flatnonzero(self._tables.bus_on & (bus.pd > 0))
        fractions = self._program.add_variable(np.zeros(len(rows)), 1.0, 0.0, optional=True)
        dropped = scatter(fractions, rows, len(bus))
        self._add_load(-dropped, bus.pd, bus.qd)
        return casadi.dot(column(bus.pd * weights), dropped)

    def loadability(self, direction: ArrayLike | None = None) -> SX:
        """The factor on all loads; minimise its negative.

        With a `direction` in MW per bus, P is the case's plus (factor - 1) * direction.
        """
        p, q = self._tables.bus.pd, self._tables.bus.qd
        if direction is not None:
            q_per_p = np.divide(q, p, out=np.zeros(len(p)), where=p != 0)
            p, q = np.broadcast_to(direction, p.shape), q_per_p * direction
        factor = self._program.add_variable(0.0, np.inf, 1.0, optional=True)
        self._add_load(factor - 1, p, q)
        return factor

    def _add_load(self, multiple: SX, p: Floats, q: Floats) -> None:
        grid = self._grid
        grid.pd = grid.pd + multiple * column(p * self._tables.bus_on / grid.base)
        grid.qd = grid.qd + multiple * column(q * grid.bus_on / grid.base)
        self._publish_outputs()

    def var_addition(self, buses: Buses = "all") -> SX:
        """Mvar of new sources, capacitive or inductive."""
        grid, rows = self._grid, np.flatnonzero(self._select(buses))
        capacitive, inductive = (
            self._program.add_variable(np.zeros(len(rows)), np.inf, optional=True) for _ in range(2)
        )
        grid.var_added = grid.var_added + scatter(capacitive - inductive, rows, len(grid.bus_on))
        self._publish_outputs()
        return casadi.sum1(capacitive + inductive) * grid.base


def _sum_where(on: Mask, values: SX) -> SX:
    return casadi.sum1(pick(values, np.flatnonzero(on)))
