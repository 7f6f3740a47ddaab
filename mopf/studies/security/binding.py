"""Which outages hold the objective back, and through which limits."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from mopf._typing import Floats
from mopf.model.grid import Grid
from mopf.model.model import Model
from mopf.model.multipliers import Prices
from mopf.results.outages import Outage
from mopf.results.post_contingency import case_after
from mopf.results.prices import BindingLimit, Multipliers, binding_limits

LEAST_PRICE = 1e-3  # of a unit of power after an outage, where the objective has a slope of about 1
OWN_LIMITS = ("vm", "pg", "qg", "angle", "capability")


def is_binding(model: Model, grid: Grid, least_price: float = LEAST_PRICE) -> bool:
    """Power has a price in a copy only if the copy restricts the base case."""
    return highest_price(model, grid) > least_price


def highest_price(model: Model, grid: Grid) -> float:
    rows = model.workspace.layout.span(grid.label + "balance")
    return float(np.abs(model.workspace.y[rows]).max())


def own_multipliers(model: Model) -> list[Multipliers]:
    """For each copy, the multipliers of the limits that it does not share with the base case."""
    prices = Prices(model, model.workspace.solution())
    for quantity in model.grid.quantities.values():
        prices.of_bounds[quantity.variables] = 0
    return [Multipliers(**prices.of_grid(grid)) for grid in model.grids[1:]]


def limits_reached(
    grid: Grid, outage: Outage, prices: Multipliers, x: Floats
) -> tuple[BindingLimit, ...]:
    return binding_limits(case_after(grid.case, outage), prices, grid.quantities["pg"].read(x))


def with_copies(base: Multipliers, copies: Iterable[Multipliers]) -> Multipliers:
    """A limit that is loosened is loosened after every outage too, so its multipliers add up."""
    names = [f"{quantity}_{side}" for quantity in OWN_LIMITS for side in ("min", "max")]
    every = [base, *copies]
    totals = {name: np.sum([getattr(one, name) for one in every], axis=0) for name in names}
    return replace(base, **totals)
