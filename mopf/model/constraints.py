"""The power balance of one copy of a network, and the limits of its branches."""

from __future__ import annotations

import numpy as np

from mopf._core.elements import (
    add_bus_loads,
    branch_sections,
    bus_shunts,
    rated_branches,
    split_angle_limits,
    widest_angles,
)
from mopf._core.network import pairs
from mopf._typing import Floats, Ints
from mopf.case.columns import Branch, DcLine
from mopf.case.ties import LEAST_LOOP_IMPEDANCE
from mopf.case.validation import LARGEST
from mopf.model.grid import Grid
from mopf.model.program import Family


def balance_power(grid: Grid) -> None:
    """The variables have injected their own power already."""
    grid.program.add_rows(grid.label + "balance", Family.BALANCE, pairs(grid.network.buses))
    add_loads(grid)
    _add_shunts(grid)
    _add_branches(grid)


def add_loads(grid: Grid) -> None:
    add_bus_loads(grid.program.load, grid)
    if len(rows := grid.network.dclines):
        end = grid.bus[grid.case._dcline_ends[1, rows]]
        np.add.at(grid.program.load[:, 0], end, grid.case.dcline[rows, DcLine.LOSS0] / grid.base)


def _add_shunts(grid: Grid) -> None:
    control = grid.quantities["shunt"]
    variable = control.variables_of(grid.network.buses) if len(control.rows) else None
    shunts = bus_shunts(grid, variable)
    grid.program.shunts.add(len(shunts[0]), *shunts)


def _add_branches(grid: Grid) -> None:
    case, program, rows, ties = grid.case, grid.program, grid.branches, grid.network.ties
    rebase, start, end = grid.base / case.base_mva, grid.ends[0], grid.ends[1]
    g, b, at_start, at_end, tap, shift = branch_sections(case.branch, rows, rebase)
    grid.first_section = program.links.size
    grid.last_section = np.arange(grid.first_section, grid.first_section + len(rows))
    if len(ties.rows):
        _, at, tie = np.intersect1d(rows, ties.rows, assume_unique=True, return_indices=True)
        admittance, end = 1 / ties.section[tie], end.copy()
        g[at], b[at], at_end[at], end[at] = admittance.real, admittance.imag, 0, grid.internal[tie]
        grid.last_section[at] = grid.first_section + len(rows) + tie
    controls = grid.quantities["tap"], grid.quantities["shift"]
    variables = [one.variables_of(rows) if len(one.rows) else -1 for one in controls]
    program.links.add(len(rows), start, end, *variables)
    program.admittances.add(len(rows), g, b, at_start, at_end, tap, shift)
    if len(ties.rows):
        _add_ties(grid)


def _add_ties(grid: Grid) -> None:
    """The second sections. That of a tie which is out stays, and carries nothing."""
    program, ties = grid.program, grid.network.ties
    start, end = grid.bus[ties.ends]
    present = ties.rows != grid.copy.lost_branch
    admittance, charging = 1 / (ties.impedance - ties.section), ties.charging * present
    program.links.add(len(ties), grid.internal, end, -1, -1)
    program.admittances.add(len(ties), admittance.real, admittance.imag, 0, charging, 1, 0)
    program.add_rows(grid.label + "tie drop", Family.BALANCE, pairs(ties.rows))
    is_plain = (grid.case.taps[ties.rows] == 1) & (grid.case.branch[ties.rows, Branch.SHIFT] == 0)
    program.ties.add(len(ties), grid.internal, start, end, is_plain & present)
    rows = pairs(grid.internal[ties.scale > 1])
    program.row_scales.add(len(rows), rows, ties.scale[ties.scale > 1].repeat(2))


def limit_flows(grid: Grid) -> None:
    program, (section, limit, ends) = grid.program, rated_branches(grid, LARGEST)
    program.flow_limit = grid.case.flow_limit
    if len(grid.network.ties.rows):
        ends = _rate_sections(grid, section, limit, ends.reshape(-1, 2))
    else:
        program.ratings.add(len(section), section, limit, 1, 1)
    program.add_rows(grid.label + "flow", Family.RATING, ends)


def _rate_sections(grid: Grid, first: Ints, limit: Floats, ends: Ints) -> Ints:
    """Each section of a tie is limited at its outer end. Returns the ends of all, where the inner
    ones count as those of branches beyond the last."""
    last, inner = grid.last_section[first - grid.first_section], 2 * len(grid.case.branch)
    is_tie = first != last
    grid.program.ratings.add(len(first), first, limit, 1, ~is_tie)
    grid.program.ratings.add(is_tie.sum(), last[is_tie], limit[is_tie], 0, 1)
    of_last = ends[is_tie] + [inner, 0]
    ends[is_tie, 1] += inner
    return np.vstack([ends, of_last]).ravel()


def limit_angles(grid: Grid) -> None:
    """Limits that a rating implies are left out, unless the ratings may give way."""
    widest = None
    if not grid.copy.relaxations and grid.case.flow_limit == "apparent":
        widest = widest_angles(grid.case, grid.branches, grid.ratings, LEAST_LOOP_IMPEDANCE)
        for control in (grid.quantities["tap"], grid.quantities["shift"]):
            if len(control.rows):
                widest[control.variables_of(grid.branches) >= 0] = np.inf
    lowest, highest, grid.implied_angles = split_angle_limits(grid, widest)
    grid.program.limit_differences(grid.label + "angle_min", *lowest)
    grid.program.limit_differences(grid.label + "angle_max", *highest)
