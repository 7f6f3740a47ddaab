"""A case and a statement, built once and solved any number of times."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from typing import Protocol

import numpy as np

from mopf._typing import Floats, Ints
from mopf.case import Case
from mopf.case.network import Network
from mopf.errors import CaseError
from mopf.indices import Index, Loadability
from mopf.model import extras
from mopf.model.grid import Grid, Quantity
from mopf.model.ordering import Ordering
from mopf.model.program import DAMPING, Family, Program
from mopf.model.statement import Statement, Variable, Weights
from mopf.model.sums import Sums
from mopf.model.workspace import Workspace
from mopf.results.quantities import QUANTITIES
from mopf.terms import Power, Term

# A variable in several dense rows enters their Schur complement as 1 / damping, and must leave
# some digits there for the rest.
SHARED_DAMPING = 1e-7
OVERRUN = "_overrun"  # a quantity that whoever connects the grids supplies

Terms = dict[Index, list[Term]]


class Copy(Protocol):
    """A further copy of the network, such as its state after an outage."""

    @property
    def label(self) -> str: ...

    def connect(self, grid: Grid, base: Grid) -> None:
        """Write everything but the buses, which `grid` already has."""


class Model:
    """`restate` changes weights and bounds, but not the members or the number of rows.

    `connect` writes the first copy of the network, by default the case as it stands.
    """

    def __init__(
        self,
        case: Case,
        statement: Statement,
        *,
        copies: Sequence[Copy] = (),
        linear_solver: str = "block",
        ordering: Ordering | None = None,
        network: Network | None = None,
        terms: Terms | None = None,
        connect: Callable[[Grid], None] = Grid.connect,
    ) -> None:
        self.case, self.network = case, network or Network(case)
        program = Program(self.network.size * (1 + len(copies)))
        self.grid = Grid(program, self.network)
        self.copies = [Grid(program, self.network, copy.label) for copy in copies]
        self.terms = terms or terms_of(statement, case)
        self.named = {term.quantity for terms in self.terms.values() for term in terms}
        self.grid.ratings_hold = self.named <= QUANTITIES.keys()
        connect(self.grid)
        definitions = self._add_named_quantities()
        for copy, grid in zip(copies, self.copies, strict=True):
            copy.connect(grid, self.grid)
        self.sums = Sums(self.grid)
        self.column: dict[Index | Variable, int] = {
            index: self.sums.add(terms) for index, terms in self.terms.items()
        }
        self.definitions = [self.sums.add(terms) for terms in definitions]
        self.variables: dict[Variable, int] = {}
        self.squares: list[int] = []
        self._add_variables([m for m in statement.members() if isinstance(m, Variable)], statement)
        self.sums.add([])  # so that the core's tables are never empty
        program.add_rows("index limits", Family.INDEX_LIMIT, np.arange(len(statement.rows)))

        self.workspace = Workspace(program, self.sums, linear_solver, ordering)
        self.constant, self.slope = np.array(self.sums.constant), self.sums.slopes()
        self.restate(statement)

    def reload(self, network: Network, statement: Statement, terms: Terms) -> None:
        """Take on a network that differs only in its loads, and indices with the same terms."""
        self.case, self.network, self.terms = network.case, network, terms
        self.column = dict(zip(terms, self.column.values(), strict=True))
        self.grid.reload(network)
        self.slope = self.sums.slopes()
        self.restate(statement)

    def _add_named_quantities(self) -> list[list[Term]]:
        """Add the variables that only some indices have; return sums that must be zero."""
        grid, terms = self.grid, [term for terms in self.terms.values() for term in terms]
        named = self.named
        for quantity in sorted(named - {*QUANTITIES, OVERRUN}):
            if not (quantity.startswith("_") and quantity.endswith("_excess")):
                raise CaseError(f"no quantity is called {quantity!r}: use {', '.join(QUANTITIES)}")
            extras.add_overruns(grid, quantity[1:].removesuffix("_excess"))
        if "shed" in named:
            extras.add_shedding(grid)
        if "var_added" in named:
            extras.add_var_sources(grid, _rows_named(terms, "var_added", len(self.case.bus)))
        if "load_factor" in named:
            self.growth = self._load_growth()
            extras.add_load_factor(grid, self.growth)
        if "export" in named:
            return extras.add_exports(grid, _rows_named(terms, "export", len(self.case.areas)))
        return []

    def _load_growth(self) -> Floats:
        directions = [index.direction for index in self.terms if isinstance(index, Loadability)]
        first, *others = (extras.load_growth(self.case, way) for way in directions or [None])
        if not all(np.array_equal(first, other) for other in others):
            raise CaseError("a problem has one load factor, so Loadability takes one direction")
        return first

    def _add_variables(self, variables: list[Variable], statement: Statement) -> None:
        """Each takes its unit from the rows that it is in."""
        if not variables:
            return
        slopes, one = self.sums.slopes(), np.zeros(1, dtype=np.intp)
        for variable in variables:
            sizes = [
                sum(
                    abs(weight / row.weights[variable]) * slopes[self.column[member]]
                    for member, weight in row.weights.items()
                    if isinstance(member, Index)
                )
                for row in statement.rows
                if row.weights.get(variable)
            ]
            name, unit = f"variable {len(self.variables)}", sum(sizes) / max(len(sizes), 1) or 1.0
            lower, upper = variable.lower / unit, variable.upper / unit
            damping = SHARED_DAMPING if len(sizes) > 1 else DAMPING
            place = self.grid.program.add_variables(
                name, one, lower, upper, min(max(0.0, lower), upper), damping
            )
            self.grid.quantities[name] = Quantity(np.zeros(1), one, place, unit)
            self.variables[variable] = int(place[0])
            self.column[variable] = self.sums.add([Power(name)])
            if variable.squared:
                self.squares.append(self.sums.add([Power(name, variable.squared, 2)]))

    def _vector(self, weights: Weights) -> Floats:
        vector = np.zeros(len(self.slope))
        for member, weight in weights.items():
            if weight < 0 and self.sums.kinked[self.column[member]]:
                raise CaseError(
                    f"{getattr(member, 'name', '')} has kinks (absolute values or piecewise "
                    "curves), so it can be minimised or limited from above, but not the other way"
                )
            vector[self.column[member]] = weight
        return vector

    def restate(self, statement: Statement) -> None:
        """Hand the core these weights and bounds, with each sum scaled to a slope of about 1."""
        indices = self.workspace.problem.indices
        objective = self._vector(statement.objective)
        objective[self.squares] = 1
        self.statement, self.objective_scale = statement, float(np.abs(objective) @ self.slope) or 1
        self.objective_offset = objective @ self.constant / self.objective_scale
        np.asarray(indices.objective_weight)[:] = objective / self.objective_scale
        self.row_scale = self._restate_rows(statement) if len(indices.limit) else np.ones(0)

    def _restate_rows(self, statement: Statement) -> Floats:
        """Return what each of the statement's rows was divided by."""
        indices = self.workspace.problem.indices
        rows = np.zeros((len(indices.limit), len(self.slope)))
        bounds = np.zeros(len(rows))
        rows[range(len(self.definitions)), self.definitions] = 1
        for r, row in enumerate(statement.rows, len(self.definitions)):
            rows[r], bounds[r] = self._vector(row.weights), row.bound
        scale = (np.abs(rows) * self.slope).max(axis=1)
        scale[scale == 0] = 1
        np.asarray(indices.row_weight)[:] = rows / scale[:, None]
        np.asarray(indices.limit)[:] = (bounds - rows @ self.constant) / scale
        return scale[len(self.definitions) :]

    def has_slipped_a_turn(self) -> bool:
        """Whether an angle limit left out as implied is broken by the one way open: a full turn."""
        x = self.workspace.x
        angles = x[: self.workspace.problem.balances : 2]
        return angles.max() - angles.min() > np.pi and any(
            (x[plus] - x[minus] > top + 1e-6).any()
            for grid in (self.grid, *self.copies)
            for plus, minus, top in grid.pruned
        )

    def settle_variables(self, margin: float) -> None:
        """Raise each free-standing variable to what its rows need at x, and `margin` more."""
        if not self.variables:
            return
        workspace, rows = self.workspace, self.workspace.layout.span("index limits")
        weights = np.asarray(workspace.problem.indices.row_weight)[len(self.definitions) :]
        workspace.point.update()
        for variable, place in self.variables.items():
            weight = weights[:, self.column[variable]]
            if (weight < 0).any():
                needed = (workspace.c[rows][weight < 0] / -weight[weight < 0]).max()
                value = max(workspace.x[place] + needed, workspace.lower[place]) + margin
                workspace.x[place] = min(value, workspace.upper[place])


def terms_of(statement: Statement, case: Case) -> Terms:
    return {m: _terms_of(m, case) for m in statement.members() if isinstance(m, Index)}


def _terms_of(index: Index, case: Case) -> list[Term]:
    terms = list(index.terms(case))
    for term in terms:
        if not isinstance(term, Term):
            raise CaseError(f"the terms of {index.name} must come from mopf.terms, not {term!r}")
    return [term._on(case) for term in terms]


def _rows_named(terms: Iterable[Term], quantity: str, count: int) -> Ints:
    used = [term._for_rows(count).coefficient for term in terms if term.quantity == quantity]
    return np.flatnonzero(np.any(np.array(used), axis=0))
