"""The power balance of one copy of a network, and the limits of its branches."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

from mopf._arrays import rows_where
from mopf._typing import Complexes, Floats, Ints
from mopf.case import Case
from mopf.case.columns import Branch, Bus, DcLine
from mopf.case.ties import LEAST_LOOP_IMPEDANCE, impedances
from mopf.model.grid import DEGREE, Grid, pairs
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
    rebase, (start, end) = grid.base / case.base_mva, grid.ends.copy()
    impedance = impedances(case, rows) * rebase
    at_start = case.branch[:, Branch.B][rows] / (2 * rebase)
    at_end = at_start.copy()
    grid.first_section = program.links.size
    grid.last_section = grid.first_section + np.arange(len(rows))
    if len(ties):
        _, at, tie = np.intersect1d(rows, ties.rows, assume_unique=True, return_indices=True)
        impedance[at], at_end[at], end[at] = ties.section[tie], 0, grid.internal[tie]
        grid.last_section[at] = grid.first_section + len(rows) + tie
    links = start, end, *(grid.quantities[name].variables_of(rows) for name in ("tap", "shift"))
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
    rated = rows_where(rating < np.inf)
    first, last = rated + grid.first_section, grid.last_section[rated]
    limit, is_tie = rating[rated] / grid.base, first != last
    program.flow_limit = grid.case.flow_limit
    program.ratings.add(len(rated), first, limit, 1, ~is_tie)
    ends = 2 * grid.branches[rated, None] + np.arange(2)
    if is_tie.any():
        program.ratings.add(is_tie.sum(), last[is_tie], limit[is_tie], 0, 1)
        inner = 2 * len(grid.case.branch)
        of_last = ends[is_tie] + [inner, 0]
        ends[is_tie, 1] += inner
        ends = np.vstack([ends, of_last])
    program.add_rows(grid.label + "flow", Family.RATING, ends.ravel())


def limit_angles(grid: Grid) -> None:
    """Limits that a rating implies are left out, unless the ratings may give way."""
    rows, (start, end) = grid.branches, 2 * grid.ends
    lowest, highest = (limit[rows] for limit in limits_of(grid.case, "angle"))
    widest = np.full(len(rows), np.inf)
    is_limited = (np.minimum(highest, -lowest) < np.inf).any()
    if is_limited and not grid.copy.relaxations and grid.case.flow_limit == "apparent":
        widest = widest_angles(grid.case, rows, grid.ratings[rows])
        for control in (grid.quantities["tap"], grid.quantities["shift"]):
            if len(control.rows):
                widest[control.variables_of(rows) >= 0] = np.inf
    for name, plus, minus, limit in (
        ("angle_min", end, start, -lowest),
        ("angle_max", start, end, highest),
    ):
        given = limit < np.inf
        at, implied = rows_where(given & (limit <= widest)), given & (limit > widest)
        grid.implied_angles.append((plus[implied], minus[implied], limit[implied] * DEGREE))
        grid.program.limit_differences(
            grid.label + name, rows[at], plus[at], minus[at], limit[at] * DEGREE
        )


def widest_angles(case: Case, rows: Ints, rating: Floats) -> Floats:
    """The angle differences, in degrees, beyond which these branches would be overloaded.

    The series current is at most S / vt + c vt, and it takes 2 sqrt(u vt) sin(d / 2) / |z| of it to
    hold an angle d across the impedance.
    """
    r, x, charging, shift = (
        case.branch[:, column][rows] for column in (Branch.R, Branch.X, Branch.B, Branch.SHIFT)
    )
    start, end = case._branch_ends.take(rows, axis=1)
    low, high = np.maximum(case.bus[:, Bus.VMIN], 1e-9), np.minimum(case.bus[:, Bus.VMAX], 1e9)
    current = rating / (case.base_mva * low[end]) + np.abs(charging) / 2 * high[end]
    impedance = np.sqrt(r * r + x * x) + LEAST_LOOP_IMPEDANCE * case.base_mva
    sine = impedance * current / (2 * np.sqrt(low[start] / case.taps[rows] * low[end]))
    widest = np.abs(shift) + 2 / DEGREE * np.arcsin(np.minimum(sine, 1))
    return np.where((rating > 0) & (sine < 1), widest, np.inf)
