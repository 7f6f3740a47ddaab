"""Limits after an outage that give way at a price."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from mopf._core.predictor_corrector import PredictorCorrector
from mopf._typing import Floats, Ints, Mask
from mopf.case import Case
from mopf.case.columns import Bus, Gen
from mopf.case.validation import LARGEST
from mopf.indices import Index
from mopf.model.extras import add_shedding
from mopf.model.grid import Grid, Quantity
from mopf.model.model import OVERRUN, Model
from mopf.model.solver import Solver
from mopf.studies.diagnosis import LOAD_PRICE
from mopf.studies.relaxation import ANGLE_PRICE, REACTIVE_PRICE, VOLTAGE_PRICE, WIDEST_VOLTAGES
from mopf.terms import Power, Term

SHED_PRICE = 3 * LOAD_PRICE  # above that of an output, so that a short reserve is named first
ROUGH_GAP, ROUGH_TOL, CLEAR_OVERRUN = 3e-5, 2e-4, 1e-3  # pu


class Overrun(Index):
    """The priced sum of everything by which the elastic grids exceed their limits."""

    def terms(self, case: Case) -> Iterator[Term]:
        yield Power(OVERRUN)


class Elastic:
    """The limits of one connected grid, relaxed. `variables` say by how much, each at its `price`.

    The voltages that generators hold keep their limits, as do the outputs away from the reference
    bus: the base case meets those already.
    """

    def __init__(self, grid: Grid, at_reference: Ints, is_held: Mask, sheds: bool) -> None:
        self.grid, self._parts = grid, list[tuple[str, Ints, Ints, float]]()
        for name, price in (("flow", 1.0), ("angle_min", ANGLE_PRICE), ("angle_max", ANGLE_PRICE)):
            rows = grid.program.blocks[grid.label + name].elements
            self._parts.append((name, rows, grid.program.relax(grid.label + name), price))
        self._relax_voltages(grid.network.buses[~is_held[grid.network.buses]])
        self._relax_outputs("pg", at_reference, Gen.PMIN, Gen.PMAX, LOAD_PRICE)
        with_own_q = grid.program.blocks[grid.label + "qg"].elements
        self._relax_outputs("qg", with_own_q, Gen.QMIN, Gen.QMAX, REACTIVE_PRICE)
        if sheds:
            add_shedding(grid)
            shed = grid.quantities["shed"]
            self._parts.append(("shed", shed.rows, shed.variables, SHED_PRICE))
        self.variables = np.concatenate([variables for _, _, variables, _ in self._parts])
        self.price = np.concatenate(
            [np.full(len(rows), price) for _, rows, _, price in self._parts]
        )

    def _relax_voltages(self, rows: Ints) -> None:
        lower, upper = self.grid.case.bus[rows, Bus.VMIN], self.grid.case.bus[rows, Bus.VMAX]
        variables = 2 * self.grid.bus[rows] + 1
        widest = np.minimum(lower, WIDEST_VOLTAGES[0]), np.maximum(upper, WIDEST_VOLTAGES[1])
        self.grid.program.rebound(variables, *widest, np.clip(1.0, lower, upper))
        self._add_hinges("vm", rows, variables, lower, upper, VOLTAGE_PRICE)

    def _relax_outputs(self, name: str, rows: Ints, low: int, high: int, price: float) -> None:
        grid, quantity = self.grid, self.grid.quantities[name]
        lower, upper = grid.case.gen[rows, low] / grid.base, grid.case.gen[rows, high] / grid.base
        variables = quantity.variables[np.searchsorted(quantity.rows, rows)]
        grid.program.rebound(variables, -np.inf, np.inf, np.clip(0.0, lower, upper))
        self._add_hinges(name, rows, variables, lower, upper, price)

    def _add_hinges(
        self, name: str, rows: Ints, variables: Ints, lower: Floats, upper: Floats, price: float
    ) -> None:
        for side, sign, limit in ((f"{name}_min", -1.0, lower), (f"{name}_max", 1.0, upper)):
            at = np.flatnonzero(np.abs(limit) < LARGEST / self.grid.base)
            excess = self.grid.program.add_hinges(
                self.grid.label + side, rows[at], variables[at], np.array(sign), sign * limit[at]
            )
            self._parts.append((side, rows[at], excess, price))

    def charge_to(self, first: Grid) -> None:
        """Make the overruns part of `Overrun`, which is measured on the model's first grid."""
        variables, price = self.variables, self.price
        if earlier := first.quantities.get(OVERRUN):
            variables, price = np.r_[earlier.variables, variables], np.r_[earlier.scale, price]
        rows = np.arange(len(variables))
        first.quantities[OVERRUN] = Quantity(np.zeros(len(rows)), rows, variables, price)

    def overruns(self, model: Model) -> Floats:
        """By how many per unit the model's point exceeds each limit."""
        workspace = model.workspace
        x = workspace.x.copy()
        x[workspace.excess] += workspace.c[workspace.excess_row]
        return np.maximum(x[self.variables], 0)

    def worst_limit(self, overruns: Floats) -> tuple[str, int]:
        """The kind and the element of the limit whose overrun costs most."""
        place = int((overruns * self.price).argmax())
        for name, rows, _, _ in self._parts:
            if place < len(rows):
                return name, int(rows[place])
            place -= len(rows)
        raise IndexError(place)


def estimate_overrun(solver: Solver) -> bool:
    """From the point as it stands, well enough to be sure of any overrun above CLEAR_OVERRUN."""
    options = solver.options
    solver.options = replace(options, tol=max(options.tol, ROUGH_TOL))
    found, solver.options = _solve_to(solver, ROUGH_GAP), options
    return found


def minimise_overrun(solver: Solver, elastics: Sequence[Elastic], tol: float) -> bool:
    """From the point as it stands. A wide gap settles the matter unless it is on the edge, and
    stops short of the flat directions in which a close solution wanders."""
    if not _solve_to(solver, ROUGH_GAP):
        return False
    worst = max(elastic.overruns(solver.model).max(initial=0) for elastic in elastics)
    return not tol < worst < CLEAR_OVERRUN or _solve_to(solver, solver.options.tol / 10)


def _solve_to(solver: Solver, gap: float) -> bool:
    """Until the duality gap is `gap` for each elastic limit."""
    model = solver.model
    size = max(len(model.workspace.excess), 1) * gap / solver.options.tol
    model.restate(replace(model.statement, least_size=size))
    solver.run(PredictorCorrector, "least overrun")
    return solver.converged or solver.quickly(None) or solver.carefully()
