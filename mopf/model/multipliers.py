"""From the solver's multipliers to prices, in the units of the objective and of each limit."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from mopf._core.readout import (
    active_multipliers,
    read_bound_prices,
    read_bus_prices,
    read_row_prices,
)
from mopf._typing import Floats
from mopf.model.grid import DEGREE, Grid
from mopf.model.layout import Solution
from mopf.model.model import Model
from mopf.model.operating import HEADROOM, LIMITS
from mopf.model.statement import Limits
from mopf.results.prices import KINDS

BOUNDED = ("vm", "shunt", "pg", "qg", "tap", "shift", "dc_pf", "dc_qf", "dc_qt", "reserve")


def row_multipliers(model: Model, y: Floats) -> Floats:
    """For each row of the statement, the fall in its objective for each unit more of bound."""
    scaled = y[..., model.workspace.layout.span("index limits")]
    return scaled * model.objective_scale / model.row_scale


class Prices:
    """`of_rows` and `of_bounds` are for each per unit, and exactly 0 where a limit is not active:
    where its multiplier is below its slack. A leading axis of steps is kept throughout."""

    def __init__(self, model: Model, solution: Solution) -> None:
        self.model, self.solution, self.layout = model, solution, model.workspace.layout
        self.steps, equalities = solution.y.shape[:-1], model.workspace.problem.equalities
        self.of_rows = active_multipliers(solution.y, solution.c, equalities, model.objective_scale)
        gradient = solution.gradient * model.objective_scale
        self.of_bounds = model.workspace.bound_prices(self.of_rows, gradient, solution.fixed)

    def of_buses(self, grids: Sequence[Grid]) -> tuple[Floats, Floats]:
        """Of P and of Q. More load at a bus is more load in each of these copies."""
        return read_bus_prices(self.of_rows, grids[0].network, grids[0].first_bus, len(grids))

    def of_grid(self, grid: Grid) -> dict[str, Floats]:
        """The arrays of `Multipliers`, less those of constraints that the case does not have."""
        case, arrays = grid.case, self.of_variables(grid, BOUNDED)
        arrays.pop("reserve_min", None)

        count = len(case.branch)
        ends = 4 if len(grid.network.ties.rows) else 2  # with the inner ones of ties
        flow = self.of_block(grid.label + "flow", ends * count, 1 / grid.base)
        for end, name in enumerate(("flow_from", "flow_to")):
            arrays[name] = flow[..., end : 2 * count : 2].copy()
            if case.flow_limit == "current":
                vm = grid.quantities["vm"].read(self.solution.x)
                arrays[name] *= vm[..., case._branch_ends[end]] ** 2
        for name in ("angle_min", "angle_max"):
            arrays[name] = self.of_block(grid.label + name, count, DEGREE)
        for name in grid.sparse:
            lower, upper = self.of_sparse_rows(grid, name)
            if name == HEADROOM:
                arrays["pg_max"] += upper
            sides = (f"{name}_min", lower), (f"{name}_max", upper)
            arrays.update((kind, prices) for kind, prices in sides if kind in KINDS)
        return arrays

    def of_block(self, name: str, size: int, unit: float = 1.0) -> Floats:
        """By element."""
        first, elements = self.layout.span(name).start, self.layout.blocks[name].elements
        return read_row_prices(self.of_rows, first, elements, size, unit)

    def of_sparse_rows(self, grid: Grid, name: str) -> Floats:
        """Of the lower and the upper limit of each owner. An equality has the one that binds."""
        rows, size = grid.sparse[name]
        lower, upper, equal = (
            self.of_block(f"{grid.label}{name}_{side}", len(size)) / size
            for side in ("min", "max", "equal")
        )
        prices = np.zeros((2, *self.steps, rows.owners))
        np.add.at(prices[0].T, rows.owner, (lower + np.maximum(-equal, 0)).T)
        np.add.at(prices[1].T, rows.owner, (upper + np.maximum(equal, 0)).T)
        return prices

    def of_reserves(self, grid: Grid, multipliers: dict[str, Floats]) -> Floats:
        """A unit earns the price of each zone that it is in."""
        prices = np.zeros((*self.steps, len(grid.case.gen)))
        if "requirement" in grid.sparse:
            (held,) = grid.sparse["requirement"][0].entries
            np.add.at(prices.T, held.element, multipliers["requirement_min"].T[held.row])
            prices *= grid.case.gen_in_service
        return prices

    def of_variables(self, grid: Grid, names: tuple[str, ...]) -> dict[str, Floats]:
        """`name_min` and `name_max`, of the bounds of these quantities."""
        return read_bound_prices(grid.quantities, names, self.of_bounds)

    def of_limits(self, limits: Limits) -> Floats:
        """For each of the user's limits, which must be the first rows of the model's statement."""
        model, found = self.model, np.zeros((*self.steps, len(limits.given)))
        equal = self.of_rows[..., self.layout.span("index equalities")] / model.equality_scale
        prices = {"rows": row_multipliers(model, self.solution.y), "equalities": np.abs(equal)}
        if limits.statement.linear:
            prices["linear"] = self.of_sparse_rows(model.grid, LIMITS).sum(axis=0)
        for place, (field, at) in enumerate(limits.places):
            found[..., place] = prices[field][..., at].sum(axis=-1)
        return found
