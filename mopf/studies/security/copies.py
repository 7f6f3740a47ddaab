"""The network after an outage, as a further copy in a model, tied to the base case."""

from __future__ import annotations

import numpy as np

from mopf._typing import Floats, Ints, Mask
from mopf.case.columns import Bus, Gen
from mopf.model.grid import Grid, Quantity, inside, power_factor_ratios, share_load
from mopf.model.program import Program
from mopf.results.outages import Outage
from mopf.results.quantities import LOAD_CHANGES
from mopf.studies.security.elastic import Elastic
from mopf.studies.security.plan import Plan

CONTROLS = ("tap", "shift", "shunt", "dc_pf", "dc_qf", "dc_qt")
SET_POINTS = "voltage set points"


class OutageCopy:
    """If `relaxed`, its limits give way, and `elastic` says by how much once it is connected.
    If it `sheds`, so does its load."""

    elastic: Elastic

    def __init__(
        self, plan: Plan, outage: Outage, relaxed: bool = False, sheds: bool = False
    ) -> None:
        self.plan, self.outage, self.relaxed, self.sheds = plan, outage, relaxed, sheds
        self.label = f"without {outage.kind} {outage.row}: "

    def connect(self, grid: Grid, base: Grid) -> None:
        plan, outage = self.plan, self.outage
        if SET_POINTS not in grid.program.blocks:
            _prepare_base(base, plan)
        grid.quantities.update({name: base.quantities[name] for name in CONTROLS})
        grid.inject_dclines()
        _share_load_changes(grid, base)
        grid.add_shunts()
        grid.ratings_hold = base.ratings_hold and not self.relaxed
        grid.add_branches(plan.branches_after(outage), plan.ratings)
        self._add_generators(grid, base)
        self._tie_voltages(grid)
        if self.relaxed:
            self.elastic = relax(grid, plan, outage, self.sheds)
            self.elastic.charge_to(base)

    def _add_generators(self, grid: Grid, base: Grid) -> None:
        """A unit that may not move keeps the base case's variable."""
        plan, running = self.plan, self.plan.running_after(self.outage)
        rows, before = plan.network.gens[running], base.quantities["pg"].variables[running]
        pmin, pmax = plan.case.gen[rows, Gen.PMIN], plan.case.gen[rows, Gen.PMAX]
        tied = _tied_units(plan)[running]
        own = ~tied | (plan.reach[rows] > 0)
        start = share_load(plan.network)[running][own]
        bounds, pg = (pmin[own], pmax[own]), before.copy()
        pg[own] = grid.add_quantity("pg", np.zeros(0), rows[own], bounds, start, grid.base)
        add_outputs(grid, running, pg)
        at = tied & own
        reach = plan.reach[rows[at]] / grid.base
        _keep_within(grid.program, self.label + "pg", rows[at], pg[at], before[at], reach)

    def _tie_voltages(self, grid: Grid) -> None:
        program, band = grid.program, self.plan.request.voltage_band
        block = program.blocks[SET_POINTS]
        held = self.plan.is_held_after(self.outage)[block.elements]
        rows, set_points = block.elements[held], block.members[held]
        voltages = 2 * grid.bus[rows] + 1
        if band:
            _keep_within(program, self.label + "vm", rows, voltages, set_points, band)
        else:
            program.equate(self.label + "vm held", rows, voltages, set_points)


def add_outputs(grid: Grid, running: Mask, pg: Ints) -> None:
    """Feed in these variables for the running units' P, and new ones for their Q."""
    network, zeros = grid.network, np.zeros(len(grid.case.gen))
    rows, ratio = network.gens[running], power_factor_ratios(network)[running]
    bus, free = network.gen_bus[running] + grid.first_bus, ratio == 0
    limits = grid.case.gen[rows[free], Gen.QMIN], grid.case.gen[rows[free], Gen.QMAX]
    start, qg = inside(*limits, 0.0, grid.base), pg.copy()
    qg[free] = grid.add_quantity("qg", zeros, rows[free], limits, start, grid.base)
    grid.program.inject(pg, bus, p=1, q=ratio)
    grid.program.inject(qg[free], bus[free], q=1)
    grid.quantities["pg"] = Quantity(zeros, rows, pg, grid.base)
    grid.quantities["qg"] = Quantity(zeros, rows, qg, grid.base * np.where(free, 1, ratio))


def relax(grid: Grid, plan: Plan, outage: Outage | None, sheds: bool) -> Elastic:
    rows = grid.quantities["pg"].rows
    return Elastic(grid, rows[plan.at_reference[rows]], plan.is_held_after(outage), sheds)


def _tied_units(plan: Plan) -> Mask:
    """For each of the network's generators, whether its range is wider than it may move."""
    network = plan.network
    return plan.reach[network.gens] < network.gen_column(Gen.PMAX) - network.gen_column(Gen.PMIN)


def _prepare_base(base: Grid, plan: Plan) -> None:
    """Pack what every copy is tied to into few nodes: they form the dense root of the factor.

    A voltage cannot leave the node of its bus, so a set point stands in for it.
    """
    program, bus = base.program, plan.case.bus
    rows = plan.held_after(None)
    rows = rows[plan.request.voltage_band < bus[rows, Bus.VMAX] - bus[rows, Bus.VMIN]]
    voltages = 2 * base.bus[rows] + 1
    start = inside(bus[rows, Bus.VMIN], bus[rows, Bus.VMAX], 1.0, 0.1)
    set_points = program.add_variables(SET_POINTS, rows, -np.inf, np.inf, start)
    program.equate("voltages set", rows, voltages, set_points)

    tied = _tied_units(plan)
    shared = np.r_[set_points, base.quantities["pg"].variables[tied]]
    buses = np.r_[base.bus[rows], plan.network.gen_bus[tied]]
    program.group(shared[np.argsort(plan.ordering.position[buses], kind="stable")])


def _share_load_changes(grid: Grid, base: Grid) -> None:
    """Shed load, added sources and the load factor are the same in every copy."""
    program, count = grid.program, len(grid.network.buses)
    names = [name for name in LOAD_CHANGES if name in base.quantities]
    if not names:
        return
    variable, bus, p, q = program.injections.columns()
    changes = np.concatenate([base.quantities[name].variables for name in names])
    at = np.isin(variable, changes) & (bus < count)
    program.inject(variable[at], bus[at] + grid.first_bus, -p[at], -q[at])
    program.load[grid.first_bus : grid.first_bus + count] = program.load[:count]


def _keep_within(
    program: Program, name: str, rows: Ints, after: Ints, before: Ints, reach: Floats | float
) -> None:
    program.limit_differences(f"{name} rise", rows, after, before, reach)
    program.limit_differences(f"{name} fall", rows, before, after, reach)
