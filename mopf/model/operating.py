"""The operating constraints of one copy of a network, and any other sparse linear rows.

Each row is scaled to a largest entry of 1, and is an equality if its two limits are equal. A row
within one generator shares a node with that unit's P, Q and reserve; any other has a node of its
own. A term that is not linear in a branch flow acts on a variable, which a sparse row holds equal
to that flow.
"""

from __future__ import annotations

import numpy as np

from mopf._arrays import rows_where
from mopf._typing import Floats, Ints
from mopf.case.columns import Bus, Gen
from mopf.case.operating import ten_minute_ramps
from mopf.case.rows import Entries, Rows
from mopf.case.toggles import check_requirements
from mopf.indices.linear import rows_of_limits
from mopf.model.grid import DEGREE, Grid
from mopf.model.program import NO_BOUND, Family
from mopf.model.statement import Statement
from mopf.results.quantities import FLOWS

HEADROOM, LIMITS = "headroom", "limit"  # the rows pg + reserve <= Pmax, and those of `subject_to`
STARTING_RESERVE = 0.1  # of the most that a unit could hold, or of 1 pu


def add_reserves(grid: Grid, named: set[str]) -> None:
    """Those of the case's zones; without zones, every unit's if an index names them."""
    if grid.copy.after_outage or not ((zones := grid.case._reserves) or "reserve" in named):
        return
    case, rows = grid.case, grid.quantities["pg"].rows
    if zones and not grid.copy.relaxations:
        check_requirements(case, zones)
    if zones:
        rows = rows[zones.zones[:, rows].any(axis=0)]
    pmax = case.gen[rows, Gen.PMAX]
    room = pmax - case.gen[rows, Gen.PMIN]
    most = np.where(room > 0, (zones.most if zones else ten_minute_ramps(case))[rows], 0)
    start = STARTING_RESERVE * np.minimum(np.minimum(most, room), grid.base)
    grid.add_quantity("reserve", np.zeros(len(case.gen)), rows, (0.0, most), start, grid.base)

    at = (most > 0) & (pmax < NO_BOUND * grid.base)
    row, ones = np.arange(at.sum()), np.ones(at.sum())
    entries = tuple(Entries(name, row, rows[at], ones) for name in ("pg", "reserve"))
    add_rows(grid, HEADROOM, Rows(entries, -np.inf * ones, pmax[at], rows[at], len(case.gen)))


def limit_operation(grid: Grid) -> None:
    """After an outage, only the capability curves hold."""
    every = grid.case._curve_rows if grid.copy.after_outage else grid.case._operating_rows
    for name, rows in every.items():
        add_rows(grid, name, rows)


def limit_indices(grid: Grid, statement: Statement) -> None:
    if statement.linear and not grid.copy.after_outage:
        add_rows(grid, LIMITS, rows_of_limits(grid.case, statement.linear))


def hold_reference_angles(grid: Grid) -> None:
    """Angles that are named must be the result's own; otherwise any bus may hold an island's."""
    references = grid.network.buses[grid.network.references]
    angle = np.fmod(grid.case.bus[references, Bus.VA], 360) * DEGREE
    grid.program.rebound(2 * grid.bus[references], angle, angle, angle)


def add_rows(grid: Grid, name: str, rows: Rows) -> None:
    """Blocks `name_min`, `name_max` and `name_equal`, each row scaled to a largest entry of 1.

    A row in which nothing is in service is left out, unless that breaks it.
    """
    program, count = grid.program, len(rows.lower)
    (row, target, coefficient, flow), lower, upper = _per_unit(grid, rows), rows.lower, rows.upper
    size = np.zeros(count)
    np.maximum.at(size, row, np.abs(coefficient))
    is_empty, size = size == 0, np.where(size == 0, 1, size)
    grid.sparse[name] = rows, size
    may_give_way = any(one.quantity == f"{name}_max" for one in grid.copy.relaxations)
    is_equal = (lower == upper) & (not may_give_way) & ~is_empty
    for side, family, sign, limit, used in (
        ("equal", Family.SPARSE_EQUAL, 1, upper, is_equal),
        ("min", Family.SPARSE, -1, lower, ~is_equal & ~(is_empty & (lower <= 0))),
        ("max", Family.SPARSE, 1, upper, ~is_equal & ~(is_empty & (upper >= 0))),
    ):
        at, place = rows_where(used & (sign * limit < NO_BOUND * size)), np.full(count, -1)
        place[at] = program.add_sparse_rows(
            f"{grid.label}{name}_{side}", family, at, sign * limit[at] / size[at]
        )
        scaled, placed = sign * coefficient / size[row], place[row]
        at = rows_where((placed >= 0) & (flow < 0))
        program.add_entries(placed[at], target[at], scaled[at])
        at = rows_where((placed >= 0) & (flow >= 0))
        program.flow_entries.add(len(at), placed[at], target[at], flow[at], scaled[at])


def _per_unit(grid: Grid, rows: Rows) -> tuple[Ints, Ints, Floats, Ints]:
    """Each entry's row, variable or section, coefficient, and which flow it is, or -1."""
    parts, outputs = [], grid.quantities["pg"]
    factor: Floats | float
    for name, row, element, coefficient in rows.entries:
        if name in FLOWS:
            target, factor, flow = grid.sections_of(name, element), grid.base, FLOWS.index(name)
        else:
            quantity, flow = grid.quantities[name], -1
            target, factor = quantity.variables_of(element), quantity.scales_of(element)
        at = (target >= 0) & (coefficient != 0)
        if name == "va" and at.any():
            hold_reference_angles(grid)
        if name in ("qg", "reserve"):
            grid.program.share_node(target[at], outputs.variables_of(element[at]))
        parts.append((row[at], target[at], (coefficient * factor)[at], np.full(at.sum(), flow)))
    row, target, coefficient, flows = map(np.concatenate, zip(*parts, strict=True))
    return row, target, coefficient, flows
