"""Quantities whose variables exist only in a problem that names them."""

from __future__ import annotations

import numpy as np

from mopf._typing import Floats, Ints
from mopf.case import Case
from mopf.case.columns import Bus
from mopf.case.elements import Values
from mopf.errors import CaseError
from mopf.indices import Loadability
from mopf.model.grid import Grid, Range
from mopf.model.horizon import Horizon
from mopf.model.lowering import define, is_linear_in_a_flow
from mopf.model.operating import hold_reference_angles
from mopf.model.statement import Terms, quantities_named
from mopf.results.quantities import FLOWS, LOAD_CHANGES, export_terms
from mopf.terms import Power, _per_element

FREE = (-np.inf, np.inf)
STARTING_SHED = 0.1  # of each load: inside the bounds, and near the usual answer of none


def add_load_changes(grid: Grid, terms: Terms) -> None:
    if grid.parent and grid.copy.same_load:
        _share_load_changes(grid, grid.parent)
        return
    named = quantities_named(terms)
    if "shed" in named:
        add_shedding(grid)
    if "var_added" in named:
        add_var_sources(grid, "var_added", rows_named(terms, "var_added", len(grid.case.bus)), FREE)
    if "load_factor" in named:
        _add_load_factor(grid, load_growth(grid.case, terms))


def _share_load_changes(grid: Grid, parent: Grid) -> None:
    grid.growth = parent.growth
    for name in LOAD_CHANGES:
        if quantity := parent.quantities.get(name):
            _feed(grid, name, quantity.rows, quantity.variables)


def _feed(grid: Grid, name: str, rows: Ints, variables: Ints) -> None:
    """What these variables change at their buses."""
    if name == "shed":
        ratio = grid.case.bus[rows, Bus.QD] / grid.case.bus[rows, Bus.PD]
        grid.program.inject(variables, grid.bus[rows], p=1, q=ratio)
    elif name == "load_factor":
        growth = grid.growth
        rows = np.flatnonzero(growth.any(axis=1))
        step = rows * grid.case._step_count // len(growth)
        gain, size = growth[rows] / grid.base, _growing_load(grid)[step]
        grid.program.load[grid.bus[rows]] -= gain
        grid.program.inject(
            variables[step], grid.bus[rows], p=-gain[:, 0] / size, q=-gain[:, 1] / size
        )
    else:
        grid.program.inject(variables, grid.bus[rows], q=1)


def add_shedding(grid: Grid) -> None:
    """Load that no source can reach is shed whole."""
    pd = grid.case.bus[:, Bus.PD]
    stranded, default = grid.network.stranded, np.zeros(len(pd))
    default[stranded] = np.maximum(pd[stranded], 0)
    rows = np.flatnonzero((pd > 0) & (grid.bus >= 0))
    shed = grid.add_quantity(
        "shed", default, rows, (0.0, pd[rows]), STARTING_SHED * pd[rows], grid.base
    )
    _feed(grid, "shed", rows, shed)


def add_var_sources(grid: Grid, name: str, rows: Ints, bounds: Range) -> None:
    rows, zeros = rows[grid.bus[rows] >= 0], np.zeros(len(grid.bus))
    _feed(grid, name, rows, grid.add_quantity(name, zeros, rows, bounds, 0.0, grid.base))


def load_growth(case: Case, terms: Terms) -> Floats:
    if isinstance(case, Horizon) and case.timeline.growth is not None:
        return case.timeline.growth
    directions = [index.direction for index in terms if isinstance(index, Loadability)]
    first, *others = (_growth(case, direction) for direction in directions or [None])
    if not all(np.array_equal(first, other) for other in others):
        raise CaseError("a problem has one load factor, so Loadability takes one direction")
    return first


def _growth(case: Case, direction: Values | None) -> Floats:
    """The MW and Mvar that each bus's load gains with a unit of the load factor."""
    load = case.bus[:, [Bus.PD, Bus.QD]]
    if direction is None:
        return load
    gain = _per_element(case, "bus", direction, "the direction of Loadability", 0.0)
    ratio = np.divide(load[:, 1], load[:, 0], out=np.zeros(len(load)), where=load[:, 0] != 0)
    return np.column_stack([gain, gain * ratio])


def _add_load_factor(grid: Grid, growth: Floats) -> None:
    """The variable is the load that grows, in per unit, so that it is priced like any power."""
    grid.growth, count = growth * (grid.bus >= 0)[:, None], grid.case._step_count
    if not (size := _growing_load(grid)).all():
        raise CaseError(f"Loadability() needs load that can grow, and {grid.case.name} has none")
    rows = np.arange(count)
    factor = grid.add_quantity("load_factor", np.ones(count), rows, (0.0, np.inf), 1.0, 1 / size)
    _feed(grid, "load_factor", rows, factor)


def _growing_load(grid: Grid) -> Floats:
    """In each step."""
    return np.hypot(*grid.growth.T).reshape(grid.case._step_count, -1).sum(axis=1) / grid.base


def rows_named(terms: Terms, quantity: str, count: int) -> Ints:
    own = (term for each in terms.values() for term in each if term.quantity == quantity)
    return np.flatnonzero(np.any([term._for_rows(count).coefficient for term in own], axis=0))


def add_derived(grid: Grid, terms: Terms) -> None:
    """Variables for what terms name and the network determines: exports, and flows."""
    named, case = quantities_named(terms), grid.case
    if "va" in named:
        hold_reference_angles(grid)
    for flow in sorted(named.intersection(FLOWS)):
        curved = {i: [t for t in own if not is_linear_in_a_flow(t)] for i, own in terms.items()}
        if flow not in quantities_named(curved):
            continue
        if len(rows := np.intersect1d(rows_named(curved, flow, len(case.branch)), grid.branches)):
            itself = Power(flow), np.arange(len(case.branch))
            define(grid, flow, len(case.branch), rows, [itself], scale=grid.base)
    if "export" in named:
        rows = rows_named(terms, "export", len(case.areas))
        define(grid, "export", len(case.areas), rows, export_terms(case), scale=grid.base)
