"""Elastic limits: each may be exceeded, by a variable that has a price (an exact l1 penalty)."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from mopf._core.bounds import widen_bounds
from mopf._typing import Floats
from mopf.case import Case
from mopf.indices import Index
from mopf.model.extras import add_shedding, add_var_sources
from mopf.model.grid import Grid, Quantity, Relaxation
from mopf.model.program import DAMPING, NO_BOUND
from mopf.terms import Power, Term

# Prices for one per unit (or radian) of each kind, against 1 for an overload.
VOLTAGE_PRICE, ANGLE_PRICE, REACTIVE_PRICE, LOAD_PRICE = 10.0, 10.0, 1.0, 10.0
WIDEST_VOLTAGES = 0.6, 1.4  # pu
BRANCH_LIMITS = (
    Relaxation("flow", 1.0),
    Relaxation("angle_min", ANGLE_PRICE),
    Relaxation("angle_max", ANGLE_PRICE),
)


def both_sides(name: str) -> tuple[Relaxation, ...]:
    """Of sparse rows, which are scaled so that an excess is like an overload."""
    return Relaxation(f"{name}_min", 1.0), Relaxation(f"{name}_max", 1.0)


CAPABILITY_CURVES = both_sides("capability")
NEW_VARS = "var_needed"  # a reactive source at every bus, whose range is zero until it gives way
VIOLATION = "_violation"


class Violation(Index):
    """The priced sum of everything by which the copies of a network exceed their limits."""

    def terms(self, case: Case) -> Iterator[Term]:
        yield Power(VIOLATION)


def relax(grid: Grid) -> None:
    for place, relaxation in enumerate(grid.copy.relaxations):
        name, price = relaxation.quantity, relaxation.price
        if name == "shed":
            add_shedding(grid)
            shed = grid.quantities[name]
            grid.relaxed.append((name, shed.rows, shed.variables, price))
            continue
        if name == NEW_VARS:
            add_var_sources(grid, name, grid.network.buses, (0.0, 0.0))
        if name in grid.quantities:
            _relax_bounds(grid, relaxation, place)
        elif block := grid.program.blocks.get(grid.label + name):
            sparse = grid.sparse.get(name.rpartition("_")[0])
            rows = sparse[0].owner[block.elements] if sparse else block.elements
            grid.relaxed.append((name, rows, grid.program.relax(grid.label + name), price))


def _relax_bounds(grid: Grid, relaxation: Relaxation, place: int) -> None:
    """The bounds move out to the widest range, and a kink in the objective takes their place."""
    program, (name, price, where, widest) = grid.program, relaxation
    columns, quantity = program.variables.columns(), grid.quantities[name]
    lower, upper = widen_bounds(columns, quantity, where, *widest, NO_BOUND, DAMPING)
    for side, sign, (rows, variables, limit) in (("min", -1.0, lower), ("max", 1.0, upper)):
        label = f"{grid.label}{name}_{side} {place}"
        excess = program.add_hinges(label, rows, variables, sign, limit)
        grid.relaxed.append((f"{name}_{side}", rows, excess, price))


def priced_violations(grids: list[Grid]) -> Quantity:
    each = (grid.excesses for grid in grids if grid.relaxed)
    variables, price = map(np.concatenate, zip(*each, strict=True))
    return Quantity(np.zeros(len(price)), np.arange(len(price)), variables, price)


class Violations:
    """By how many per unit a copy exceeds its limits: the `largest`, and their `priced` sum.

    `needed` has the least value that each elastic variable could have.
    """

    def __init__(self, grid: Grid, needed: Floats) -> None:
        self.relaxed, (variables, price) = grid.relaxed, grid.excesses
        self.each = price * (amounts := np.maximum(needed[variables], 0))
        self.largest, self.priced = float(amounts.max(initial=0)), float(self.each.sum())

    @property
    def worst(self) -> tuple[str, int]:
        """The kind and the element of the limit whose violation costs most."""
        place = int(self.each.argmax())
        for name, rows, _, _ in self.relaxed:
            if place < len(rows):
                return name, int(rows[place])
            place -= len(rows)
        raise IndexError(place)
