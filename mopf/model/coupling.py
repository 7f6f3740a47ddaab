"""The rows that tie one copy of a network to another: redispatch after an outage, or a ramp."""

from __future__ import annotations

import numpy as np

from mopf._arrays import spread
from mopf._typing import Floats, Ints
from mopf.model.grid import Grid, Quantity
from mopf.model.variables import VOLTAGE_MARGIN, inside
from mopf.results.prices import limits_of

SET_POINTS = "voltage set points"
COUPLED = ("vm", "pg")  # other quantities are shared or free
FEWEST_BELOW_SEPARATOR = 6  # copies; with fewer, to eliminate the separator last adds fill


def couple(grid: Grid, grids: list[Grid]) -> None:
    if grid.parent:
        for name in COUPLED[::-1]:
            _keep_near(grid, grid.parent, name)
    if children := [other for other in grids if other.parent is grid and other.copy.coupling]:
        _gather_separator(grid, children)


def _coupled_rows(grid: Grid, parent: Grid, name: str) -> tuple[Ints, Floats]:
    """The rows whose range is wider than they may move, and how far that is."""
    lower, upper = limits_of(parent.case, name)
    if grid.case is not parent.case:
        own_lower, own_upper = limits_of(grid.case, name)
        lower, upper = np.minimum(lower, own_lower), np.maximum(upper, own_upper)
    max_change = spread(grid.copy.coupling.get(name, np.inf), len(lower))
    rows = parent.quantities[name].rows
    rows = rows[max_change[rows] < upper[rows] - lower[rows]]
    return rows, max_change[rows]


def _keep_near(grid: Grid, parent: Grid, name: str) -> None:
    if name not in grid.copy.coupling:
        return
    program, quantity, label = grid.program, grid.quantities[name], grid.label + name
    rows, max_change = _coupled_rows(grid, parent, name)
    own = quantity.variables_of(rows)
    theirs = parent.quantities[SET_POINTS if name == "vm" else name].variables_of(rows)
    apart = (own >= 0) & (own != theirs)
    at = apart & (max_change > 0)
    limit = max_change[at] / quantity.scale
    program.limit_differences(f"{label} rise", rows[at], own[at], theirs[at], limit)
    program.limit_differences(f"{label} fall", rows[at], theirs[at], own[at], limit)
    at = apart & (max_change == 0)
    program.equate(f"{label} held", rows[at], own[at], theirs[at])


def _gather_separator(grid: Grid, children: list[Grid]) -> None:
    """Pack what the other copies are tied to into few nodes: they are dense in the factor.

    A voltage cannot leave the node of its bus, so a set point stands in for it.
    """
    program, case = grid.program, grid.case
    distinct = {tuple(map(id, child.copy.coupling.values())): child for child in children}.values()
    buses, gens = (
        np.unique(np.concatenate([_coupled_rows(child, grid, name)[0] for child in distinct]))
        for name in COUPLED
    )
    lower, upper = limits_of(case, "vm")
    start = inside(lower[buses], upper[buses], 1.0, VOLTAGE_MARGIN)
    set_points = program.add_variables(grid.label + SET_POINTS, buses, -np.inf, np.inf, start)
    grid.quantities[SET_POINTS] = Quantity(np.zeros(len(case.bus)), buses, set_points)
    program.equate(grid.label + "voltages set", buses, 2 * grid.bus[buses] + 1, set_points)

    shared = np.r_[set_points, grid.quantities["pg"].variables_of(gens)]
    place = program.locality[grid.network.number[np.r_[buses, case._gen_bus[gens]]]]
    program.group(shared := shared[np.argsort(place, kind="stable")])
    if len(children) >= FEWEST_BELOW_SEPARATOR:
        program.separator = shared[::4]


def match_set_points(grid: Grid, x: Floats) -> None:
    if set_points := grid.quantities.get(SET_POINTS):
        set_points.write(grid.quantities["vm"].read(x), x)
