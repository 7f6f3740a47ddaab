"""Quantities whose variables exist only in a problem that names them."""

from __future__ import annotations

import numpy as np

from mopf._typing import Floats, Ints
from mopf.case import Case
from mopf.case.columns import Bus
from mopf.case.elements import Values
from mopf.errors import CaseError
from mopf.model.grid import DEGREE, Grid, Quantity
from mopf.model.program import Family
from mopf.results.quantities import export_terms
from mopf.terms import Power, Term, _per_element

FREE = (-np.inf, np.inf)


def add_shedding(grid: Grid) -> None:
    """Load that no source can reach is shed whole."""
    pd, qd = grid.case.bus[:, Bus.PD], grid.case.bus[:, Bus.QD]
    stranded, default = grid.network.stranded, np.zeros(len(pd))
    default[stranded] = np.maximum(pd[stranded], 0)
    rows = np.flatnonzero((pd > 0) & (grid.bus >= 0))
    shed = grid.add_quantity("shed", default, rows, (0.0, pd[rows]), 0.1 * pd[rows], grid.base)
    grid.program.inject(shed, grid.bus[rows], p=1, q=qd[rows] / pd[rows])


def add_var_sources(grid: Grid, rows: Ints) -> None:
    rows, zeros = rows[grid.bus[rows] >= 0], np.zeros(len(grid.bus))
    added = grid.add_quantity("var_added", zeros, rows, FREE, 0.0, grid.base)
    grid.program.inject(added, grid.bus[rows], q=1)


def load_growth(case: Case, direction: Values | None) -> Floats:
    """The MW and Mvar that each bus's load gains with a unit of the load factor."""
    load = case.bus[:, [Bus.PD, Bus.QD]]
    if direction is None:
        return load
    gain = _per_element(case, "bus", direction, "the direction of Loadability", 0.0)
    ratio = np.divide(load[:, 1], load[:, 0], out=np.zeros(len(load)), where=load[:, 0] != 0)
    return np.column_stack([gain, gain * ratio])


def add_load_factor(grid: Grid, growth: Floats) -> None:
    """The variable is the load that grows, in per unit, so that it is priced like any power."""
    rows = np.flatnonzero(growth.any(axis=1) & (grid.bus >= 0))
    if not len(rows):
        raise CaseError(f"Loadability() needs load that can grow, and {grid.case.name} has none")
    gain = growth[rows] / grid.base
    size = np.hypot(*gain.T).sum()
    one = np.zeros(1, dtype=np.intp)
    factor = grid.add_quantity("load_factor", np.ones(1), one, (0.0, np.inf), 1.0, 1 / size)
    grid.program.load[grid.bus[rows]] -= gain
    grid.program.inject(factor, grid.bus[rows], p=-gain[:, 0] / size, q=-gain[:, 1] / size)


def add_exports(grid: Grid, rows: Ints) -> list[list[Term]]:
    """Return, for each of these areas, the terms of its ties less its variable, which sum to 0."""
    case = grid.case
    grid.add_quantity("export", np.zeros(len(case.areas)), rows, FREE, 0.0, grid.base)
    grid.program.add_rows("export balance", Family.DEFINITION, rows)
    return [
        [*export_terms(case, area), Power("export", -1.0 * (case.areas == area))]
        for area in case.areas[rows]
    ]


def add_overruns(grid: Grid, name: str) -> None:
    """Let a block of limits be exceeded: "flow", "angle_min" or "angle_max"."""
    rows = grid.program.blocks[grid.label + name].elements
    count, scale = len(grid.case.branch), grid.base if name == "flow" else 1 / DEGREE
    default = np.zeros(4 * count if name == "flow" else count)
    excess = grid.program.relax(grid.label + name)
    grid.quantities[f"_{name}_excess"] = Quantity(default, rows, excess, scale)
