"""`Result.sensitivity`: the derivatives of an optimum by the data of its case.

With K the KKT matrix, G the gradient of what is asked for and B the right-hand sides of the
parameter, the answer is G inv(K) B, and whatever the parameter changes directly.

The first call builds the model again and takes a few more iterations, to tell active limits from
inactive ones. The result then keeps that model, up to 30,000 buses. Each call factors K twice: with
weakly active limits in and out, and with different regularisation. An entry is NaN where the two
answers differ by more than 0.2%. An index takes one adjoint solve with each factorisation. An array
takes one for each row or each column, whichever are fewer.
"""

from __future__ import annotations

import pickle
from dataclasses import dataclass, field, replace
from threading import Lock
from typing import Any

import numpy as np
import scipy  # which loads scipy.sparse, slow to import, on first use

from mopf._typing import Floats, Ints, Mask
from mopf.case.network import Network
from mopf.errors import CaseError, warn
from mopf.indices import Cost, Index
from mopf.model.gradients import (
    ARRAYS,
    LOADS,
    PRICES,
    Gradient,
    gradient_of_array,
    gradient_of_terms,
)
from mopf.model.grid import Copy
from mopf.model.layout import State
from mopf.model.model import Model
from mopf.model.parameters import PARAMETERS, TABLES, Perturbation
from mopf.model.reading import read_point
from mopf.model.statement import Statement, Terms, checked_terms, quantities_named
from mopf.model.workspace import LinearAlgebra
from mopf.opf.linearisation import Linearisation
from mopf.opf.options import Options
from mopf.results.point import OperatingPoint
from mopf.results.prices import describe
from mopf.results.result import Result
from mopf.terms import Term

LARGEST_KEPT = 30_000  # buses in all copies; a larger model would tie up more than some 100 MB
MOST_ENTRIES = 10**8  # of an answer, which takes several arrays of 800 MB
# Two answers are one if they differ by less than these shares of the entry and of its typical size.
RELATIVE, ABSOLUTE = 2e-3, 1e-4


def check_request(of: object, to: object) -> None:
    if not isinstance(of, Index) and not (isinstance(of, str) and of in ARRAYS):
        raise CaseError(
            f"a sensitivity is of an index, such as Loss(), or of one of {', '.join(ARRAYS)}; "
            f"not of {of!r:.60}"
        )
    if not isinstance(to, str) or to not in PARAMETERS:
        raise CaseError(f"a sensitivity is to one of {', '.join(PARAMETERS)}; not to {to!r:.60}")


@dataclass(eq=False)
class Source:
    """Enough to build a solved model again. The first sensitivity does, and keeps it."""

    copies: list[tuple[Copy, Network]]
    statement: Statement
    terms: Terms
    algebra: LinearAlgebra
    locality: Ints
    objective_scale: float
    _kept: Linearisation | None = None
    _lock: Lock = field(default_factory=Lock)

    @classmethod
    def of(cls, model: Model, options: Options) -> Source:
        """The terms are copied, as an index may change its arrays."""
        return cls(
            [(grid.copy, grid.network) for grid in model.grids],
            model.statement,
            {index: [term._map(_copied) for term in own] for index, own in model.terms.items()},
            LinearAlgebra(options.linear_solver, options.ordering),
            model.grid.program.locality,
            model.objective_scale,
        )

    def __reduce__(self) -> tuple[Any, ...]:
        return reduced(self, (self.statement, self.terms))

    def sensitivity(self, result: Result, of: Index | str, to: str) -> Floats:
        check_request(of, to)
        if isinstance(of, Index) and to in LOADS and (weight := self._in_objective(result, of)):
            return weight * getattr(result, PRICES[LOADS.index(to)])
        with self._lock:
            system = self._kept or self._linearise(result._state)
            if system.model.grid.program.buses <= LARGEST_KEPT:
                self._kept = system
            found = _differentiate(system, of, to)
        return found[0] if isinstance(of, Index) or of == "load_factor" else found

    def _in_objective(self, result: Result, index: Index) -> float:
        """What multiple of the objective the index is, or 0. By the envelope theorem the prices are
        then its derivatives, unless a load also enters through shedding or the load factor."""
        if quantities_named(self.terms) & {"shed", "load_factor"}:
            return 0.0
        objective = self.statement.objective
        weights = dict.fromkeys(objective, 0.0)
        for weight, part in index._parts:
            terms = checked_terms(part, result.case)
            alike = [m for m in objective if isinstance(m, Index) and _same(self.terms[m], terms)]
            if not alike:
                return 0.0
            weights[alike[0]] += weight
        ratios = {weight / objective[member] for member, weight in weights.items()}
        return ratios.pop() if len(ratios) == 1 else 0.0

    def _linearise(self, state: State) -> Linearisation:
        copies = [replace(copy, network=network) for copy, network in self.copies]
        ordering = state.layout.ordering
        model = Model(copies, self.statement, self.terms, self.algebra, ordering, self.locality)
        scale = self.objective_scale / model.objective_scale
        return Linearisation(model, replace(state, y=scale * state.y))


def _copied(_: str, parameter: Any) -> Any:
    return parameter if type(parameter) is float else np.array(parameter)


def reduced(source: object, indices: object) -> tuple[Any, ...]:
    """A source as None if its indices cannot be pickled, which must not stop its result."""
    try:
        pickle.dumps(indices)
    except (pickle.PicklingError, AttributeError, TypeError):
        return _nothing, ()
    return type(source), tuple(value for name, value in vars(source).items() if name[0] != "_")


def _nothing() -> None:
    return None


def _same(first: list[Term], second: list[Term]) -> bool:
    return len(first) == len(second) and all(
        type(a) is type(b) and all(np.array_equal(x, vars(b)[name]) for name, x in vars(a).items())
        for a, b in zip(first, second, strict=True)
    )


def _differentiate(system: Linearisation, of: Index | str, to: str) -> Floats:
    model = system.model
    point = read_point(model, model.workspace.solution(), 0)
    if isinstance(of, Index):
        gradient = gradient_of_terms(model, point, checked_terms(of, model.case))
    else:
        gradient = gradient_of_array(model, point, of)
    change = PARAMETERS[to](model, point)
    what = f"{model.case.name}: the sensitivity of {getattr(of, 'name', of)} to {to}"
    if (size := len(gradient.unit) * change.sides.shape[0]) > MOST_ENTRIES:
        raise CaseError(
            f"{what} has {size:,} entries, and at most {MOST_ENTRIES:,} are computed: "
            "ask for an index of the rows that matter, such as Linear"
        )
    found, differs = _agreed(system, gradient, change)
    _add_direct_terms(found, model, point, change, of, to)
    if change.undefined is not None and change.undefined.any():
        found[:, change.undefined], differs[:, change.undefined] = np.nan, False
        first = describe(model.case, TABLES[to], int(change.undefined.argmax()))
        warn(f"{what} is NaN in {change.undefined.sum()} rows, first {first}: {change.reason}")
    if differs.any():
        found[differs] = np.nan
        warn(f"{what} is NaN in {differs.sum():,} of {size:,} entries: {_causes(system, gradient)}")
    elif system.primal_reg:
        warn(
            f"{what} may be inexact: the KKT matrix needed a regularisation of "
            f"{system.primal_reg:g}, so the point may be no strict minimum"
        )
    return found


def _agreed(system: Linearisation, gradient: Gradient, change: Perturbation) -> tuple[Floats, Mask]:
    """The first variant's answer, and where the second's differs."""
    unit = np.where(gradient.unit > 0, gradient.unit, 1)
    sides, scaled = change.sides / change.unit, scipy.sparse.diags(1 / unit)
    found = system.product(scaled @ gradient.below, sides, is_second=False)
    other = system.product(scaled @ gradient.above, sides, is_second=True)
    differs = ~np.isclose(other, found, RELATIVE, ABSOLUTE)
    found *= unit[:, None] * change.unit
    return found, differs


def _add_direct_terms(
    found: Floats,
    model: Model,
    point: OperatingPoint,
    change: Perturbation,
    of: Index | str,
    to: str,
) -> None:
    if isinstance(of, Index):
        if to == "linear_cost":
            found += sum(w for w, part in of._parts if isinstance(part, Cost)) * point.pg
    elif of in LOADS and to in LOADS:
        rows = model.network.buses
        balance = len(model.workspace.x) + 2 * model.grid.bus[rows] + LOADS.index(of)
        found[rows, rows] -= model.grid.base * change.sides[rows][:, balance].diagonal()


def _causes(system: Linearisation, gradient: Gradient) -> str:
    causes = []
    if system.weak.any():
        causes.append(f"a limit is weakly active ({system.weak_limits()})")
    if (gradient.below != gradient.above).nnz:
        causes.append("the index stands on a kink")
    causes.append("the optimum or its multipliers are not unique, or nearly so")
    if system.primal_reg:
        causes[-1] += f" (the KKT matrix needed a regularisation of {system.primal_reg:g})"
    return "there is no derivative, as " + ", or ".join(causes)
