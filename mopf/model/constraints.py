"""The power balance of one copy of a network, and the limits of its branches."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

from mopf._arrays import has_any, rows_where, spread
from mopf._core.network import pairs, split_angle_limits, widest_angles
from mopf._typing import Complexes
from mopf.case.columns import Branch, Bus, DcLine
from mopf.case.ties import LEAST_LOOP_IMPEDANCE, impedances
from mopf.model.grid import DEGREE, Grid
from mopf.model.program import Family, Program
from mopf.results.prices import flow_limits, limits_of


def balance_power(grid: Grid) -> None:
    """The variables have injected their own power already."""
    grid.program.add_rows(grid.label + "balance", Family.BALANCE, pairs(grid.network.buses))
    add_loads(grid)
    _add_shunts(grid)
    _add_branches(grid)


def add_loads(grid: Grid) -> None:
    network = grid.network
    load = grid.program.load[grid.first_bus : grid.first_bus + len(network.buses)]
    load[:, 0] += network.bus_column(Bus.PD) / grid.base
    load[:, 1] += network.bus_column(Bus.QD) / grid.base
    if len(rows := network.dclines):
        end = network.number[grid.case._dcline_ends[1, rows]]
        np.add.at(load[:, 0], end, grid.case.dcline[rows, DcLine.LOSS0] / grid.base)


def _add_shunts(grid: Grid) -> None:
    network = grid.network
    variable = grid.quantities["shunt"].variables_of(network.buses)
    g, b = network.bus_column(Bus.GS) / grid.base, network.bus_column(Bus.BS) / grid.base
    at = rows_where((g != 0) | (b != 0) | (variable >= 0))
    grid.program.shunts.add(len(at), at + grid.first_bus, variable[at], g[at], b[at])


def _add_branches(grid: Grid) -> None:
    case, program, rows, ties = grid.case, grid.program, grid.branches, grid.network.ties
    rebase, start, end = grid.base / case.base_mva, grid.ends[0], grid.ends[1]
    impedance = impedances(case, rows) * rebase
    at_start = at_end = case.branch[:, Branch.B][rows] / (2 * rebase)
    grid.first_section = program.links.size
    grid.last_section = np.arange(grid.first_section, grid.first_section + len(rows))
    if len(ties):
        _, at, tie = np.intersect1d(rows, ties.rows, assume_unique=True, return_indices=True)
        at_end, end = at_end.copy(), end.copy()
        impedance[at], at_end[at], end[at] = ties.section[tie], 0, grid.internal[tie]
        grid.last_section[at] = grid.first_section + len(rows) + tie
    controls = grid.quantities["tap"], grid.quantities["shift"]
    links = start, end, *[one.variables_of(rows) if len(one.rows) else -1 for one in controls]
    shift = case.branch[:, Branch.SHIFT][rows] * DEGREE
    _add_sections(program, links, impedance, at_start, at_end, case.taps[rows], shift)
    if len(ties):
        _add_ties(grid)


def _add_ties(grid: Grid) -> None:
    """The second sections. That of a tie which is out stays, and carries nothing."""
    program, ties = grid.program, grid.network.ties
    start, end = grid.bus[ties.ends]
    present = ties.rows != grid.copy.lost_branch
    charging = ties.charging * present
    _add_sections(
        program, (grid.internal, end, -1, -1), ties.impedance - ties.section, 0, charging, 1, 0
    )
    program.add_rows(grid.label + "tie drop", Family.BALANCE, pairs(ties.rows))
    is_plain = (grid.case.taps[ties.rows] == 1) & (grid.case.branch[ties.rows, Branch.SHIFT] == 0)
    program.ties.add(len(ties), grid.internal, start, end, is_plain & present)
    rows = pairs(grid.internal[ties.scale > 1])
    program.row_scales.add(len(rows), rows, ties.scale[ties.scale > 1].repeat(2))


def _add_sections(
    program: Program, links: tuple[ArrayLike, ...], impedance: Complexes, *rest: ArrayLike
) -> None:
    admittance = 1 / impedance
    program.links.add(len(impedance), *links)
    program.admittances.add(len(impedance), admittance.real, admittance.imag, *rest)


def limit_flows(grid: Grid) -> None:
    """Each section of a tie is limited at its outer end. The rows of the inner ends count as
    those of branches beyond the last."""
    program, rating = grid.program, flow_limits(grid.ratings[grid.branches])
    if grid.copy.monitored is not None:
        rating = np.where(grid.copy.monitored[grid.branches], rating, np.inf)
    rated = rows_where(rating < np.inf)
    first, last = rated + grid.first_section, grid.last_section[rated]
    limit, is_tie = rating[rated] / grid.base, first != last
    program.flow_limit = grid.case.flow_limit
    program.ratings.add(len(rated), first, limit, 1, ~is_tie)
    ends = pairs(grid.branches[rated]).reshape(-1, 2)
    if has_any(is_tie):
        program.ratings.add(is_tie.sum(), last[is_tie], limit[is_tie], 0, 1)
        inner = 2 * len(grid.case.branch)
        of_last = ends[is_tie] + [inner, 0]
        ends[is_tie, 1] += inner
        ends = np.vstack([ends, of_last])
    program.add_rows(grid.label + "flow", Family.RATING, ends.ravel())


def limit_angles(grid: Grid) -> None:
    """Limits that a rating implies are left out, unless the ratings may give way."""
    case, rows, start, end = grid.case, grid.branches, grid.ends[0], grid.ends[1]
    lowest, highest = limits_of(case, "angle")
    if grid.copy.monitored is not None:
        lowest, highest = np.where(grid.copy.monitored, [lowest, highest], [[-np.inf], [np.inf]])
    if grid.copy.relaxations or case.flow_limit != "apparent":
        widest = spread(np.inf, len(rows))
    else:
        widest = widest_angles(case, rows, grid.ratings, LEAST_LOOP_IMPEDANCE)
        for control in (grid.quantities["tap"], grid.quantities["shift"]):
            if len(control.rows):
                widest[control.variables_of(rows) >= 0] = np.inf
    for name, plus, minus, limit in (
        ("angle_min", end, start, -lowest),
        ("angle_max", start, end, highest),
    ):
        needed, implied = split_angle_limits(rows, plus, minus, limit, widest)
        grid.program.limit_differences(grid.label + name, *needed)
        grid.implied_angles.append(implied)
