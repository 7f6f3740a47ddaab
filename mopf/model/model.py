"""Copies of a network and a statement, built once and solved any number of times."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import contextmanager

import numpy as np

from mopf._core.method import least_objective
from mopf._core.set_up import expect_allocations
from mopf._typing import Floats, Ints
from mopf.case.network import Network
from mopf.errors import CaseError
from mopf.model.constraints import add_loads
from mopf.model.formulation import formulate
from mopf.model.grid import Copy, Grid
from mopf.model.ordering import Ordering
from mopf.model.program import Program
from mopf.model.statement import Statement, Terms, Weights, combine
from mopf.model.variables import share_load
from mopf.model.workspace import LinearAlgebra, Workspace

ANGLE_TOLERANCE = 1e-6  # radians
BYTES_PER_BUS = 6000  # that a model and its solve take, roughly


class Model:
    """The first copy is the base case, on which the indices are measured.

    An `ordering` is reused if it fits. `locality` is that of the network's own ordering.
    """

    def __init__(
        self,
        copies: Sequence[Copy],
        statement: Statement,
        terms: Terms,
        algebra: LinearAlgebra,
        ordering: Ordering | None = None,
        locality: Ints | None = None,
    ) -> None:
        buses = sum(copy.network.size for copy in copies)
        expect_allocations(BYTES_PER_BUS * buses)
        program, first_bus = Program(buses), 0
        if locality is not None:
            program.locality = locality
        self.grids: list[Grid] = []
        for copy in copies:
            parent = self.grids[copy.parent] if self.grids else None
            self.grids.append(Grid(program, copy, first_bus, parent))
            first_bus += copy.network.size
        self.grid, self.network, self.terms = self.grids[0], copies[0].network, terms
        self.case = self.network.case
        self.sums = formulate(self.grids, statement, terms)
        self.workspace = Workspace(program, self.sums, algebra, ordering)
        self.constant, self.slope = np.array(self.sums.constant), self.sums.slopes()
        self.restate(statement)

    def reload(self, network: Network, terms: Terms) -> None:
        """Take on a network that differs only in its loads, and indices with the same terms."""
        grid, columns = self.grid, list(self.sums.column.items())
        self.sums.column = dict(zip(terms, (k for _, k in columns), strict=False))
        self.sums.column.update(columns[len(terms) :])
        self.network = grid.network = network
        self.case = grid.case = network.case
        self.terms, grid.program.load[:] = terms, 0
        add_loads(grid)
        self.workspace.start[grid.quantities["pg"].variables] = share_load(network) / grid.base
        self.slope = self.sums.slopes()

    @contextmanager
    def without_branch(self, row: int) -> Iterator[None]:
        """The branch stays in the graph with no admittance, and with no limit on its angle."""
        program, sections = self.grid.program, self.workspace.problem.branches
        first = int(self.grid.branches.searchsorted(row))
        admittances = {first: sections.swap_admittance(first, (0, 0, 0, 0))}
        if (last := int(self.grid.last_section[first])) != first:  # a tie keeps its internal bus
            admittances[last] = sections.swap_admittance(last, (0, 0, 0, 0))
            sections.swap_admittance(last, (*admittances[last][:2], 0, 0))
        blocks = program.blocks["angle_min"], program.blocks["angle_max"]
        angles = np.concatenate([block.elements for block in blocks]) == row
        limit = program.differences.columns()[2]  # which the core reads in place
        limits, limit[angles] = limit[angles], 4 * np.pi
        yield
        for section, admittance in admittances.items():
            sections.swap_admittance(section, admittance)
        limit[angles] = limits

    def slope_of(self, weights: Weights) -> float:
        """How much a sum typically changes with one per unit of its variables."""
        return sum(abs(w) * self.slope[self.sums.column[part]] for part, w in weights.items())

    def _vector(self, weights: Weights) -> Floats:
        vector = np.zeros(len(self.slope))
        for member, weight in weights.items():
            if weight < 0 and self.sums.kinked[self.sums.column[member]]:
                raise CaseError(
                    f"{getattr(member, 'name', '')} has kinks (absolute values or piecewise "
                    "curves), so it can be minimised or limited from above, but not the other way"
                )
            vector[self.sums.column[member]] = weight
        return vector

    def restate(self, statement: Statement) -> None:
        """Hand the core these weights and bounds, with each sum scaled to a slope of about 1.

        The members and the number of rows must be those that the model was built with.
        """
        indices = self.workspace.problem.indices
        objective = self._vector(statement.objective)
        for square in self.sums.squares:
            objective[square] = 1
        self.statement, self.objective_scale = statement, float(abs(objective).dot(self.slope)) or 1
        offset = float(objective.dot(self.constant)) + statement.offset
        self.objective_offset = offset / self.objective_scale
        np.asarray(indices.objective_weight)[:] = objective / self.objective_scale
        scale = self._restate_rows(statement) if len(indices.limit) else np.empty(0)
        count = len(statement.equalities)
        self.equality_scale, self.row_scale = scale[:count], scale[count:]

    def _restate_rows(self, statement: Statement) -> Floats:
        """Return what each of the statement's equalities and rows was divided by."""
        indices = self.workspace.problem.indices
        rows = np.zeros((len(indices.limit), len(self.slope)))
        bounds = np.zeros(len(rows))
        for row in statement.equalities:
            self._vector(combine((-1.0, row.weights)))  # which refuses a kinked index
        for r, row in enumerate(statement.equalities + statement.rows):
            rows[r], bounds[r] = self._vector(row.weights), row.bound
        scale = (np.abs(rows) * self.slope).max(axis=1)
        scale[scale == 0] = 1
        np.asarray(indices.row_weight)[:] = rows / scale[:, None]
        np.asarray(indices.limit)[:] = (bounds - rows @ self.constant) / scale
        return scale

    def acceptable_gap(self, tol: float, objective: float) -> float:
        """The error that a solve leaves in the objective, in its own units."""
        limits = self.workspace.rows - self.workspace.problem.equalities
        least = max(self.statement.least_size, least_objective(limits) * self.objective_scale)
        return tol * max(abs(objective), least)

    def lowest_voltage(self) -> float:
        return float(self.workspace.x[1 : self.workspace.problem.balances : 2].min())

    def has_wrapped_an_angle(self, x: Floats) -> bool:
        """Whether an angle limit left out as implied is broken by the one way open: a full turn."""
        angles = x[: self.workspace.problem.balances : 2]
        return angles[angles.argmax()] - angles[angles.argmin()] > np.pi and any(
            (x[plus] - x[minus] > top + ANGLE_TOLERANCE).any()
            for plus, minus, top in (grid.implied_angles for grid in self.grids)
        )

    def settle_variables(self, margin: float) -> None:
        """Raise each free-standing variable to what its rows need at x, and `margin` more."""
        if not self.sums.variables:
            return
        workspace, rows = self.workspace, self.workspace.layout.span("index limits")
        weights = np.asarray(workspace.problem.indices.row_weight)
        weights = weights[len(weights) - len(self.row_scale) :]
        workspace.point.update()
        for variable, place in self.sums.variables.items():
            weight = weights[:, self.sums.column[variable]]
            if (weight < 0).any():
                needed = (workspace.c[rows][weight < 0] / -weight[weight < 0]).max()
                value = max(workspace.x[place] + needed, workspace.lower[place]) + margin
                workspace.x[place] = min(value, workspace.upper[place])
