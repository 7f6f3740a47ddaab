"""`SmoothOPF`: the object that every study, and `mopf.OPF`, loops over."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from mopf._typing import Floats, Ints
from mopf.case import Case
from mopf.case.columns import COLUMNS, Bus
from mopf.case.network import Network
from mopf.case.operating import SEGMENTS
from mopf.case.rows import BASE_CASE_FIELDS
from mopf.model.grid import Copy
from mopf.model.horizon import Horizon
from mopf.model.layout import State
from mopf.model.model import Model
from mopf.model.ordering import Ordering
from mopf.model.statement import Statement, Terms, Variable, quantities_named, terms_of
from mopf.model.workspace import LinearAlgebra
from mopf.opf.draws import Draw
from mopf.opf.driver import Ladder, Run
from mopf.opf.ladders import ESCAPE
from mopf.opf.options import Options
from mopf.results.quantities import LOAD_CHANGES
from mopf.terms import Term

BUILT_ON_LOAD = frozenset({*LOAD_CHANGES, "export"})
OPERATING_FIELDS = (*BASE_CASE_FIELDS, SEGMENTS)
ONLY_IN_TERMS = ("gencost", "dclinecost", "emission")


class SmoothOPF:
    """A problem with continuous controls, on some copies of a network. It owns its model, with the
    ordering and the workspace, and serves one thread at a time."""

    model: Model

    def __init__(self, options: Options, ordering: Ordering | None = None) -> None:
        self.options, self.ordering = options, ordering
        self._reloadable: list[object] | None = None  # what must be the same, to change the loads
        self._unsolved: tuple[Case, Statement] | None = None  # stated, and not solved since

    def build(
        self,
        copies: Sequence[Copy],
        statement: Statement,
        terms: Terms | None = None,
        locality: Ints | None = None,
    ) -> SmoothOPF:
        """A new model, which keeps the ordering if that fits."""
        terms = terms_of(statement, copies[0].network.case) if terms is None else terms
        self._reloadable = self._unsolved = None
        self.model = Model(copies, statement, terms, self._algebra, self.ordering, locality)
        self.model.workspace.factorisation.threads = self.options.threads
        self.ordering = self.model.workspace.layout.ordering
        return self

    def update(
        self, case: Case, statement: Statement, held: dict[str, Floats] | None = None
    ) -> SmoothOPF:
        """One copy of this case, with some values `held`, where they are not NaN.

        The model stays if only loads, weights and the bounds of the statement have changed.
        """
        if not held and self._unsolved == (case, statement):
            return self
        self._unsolved = None
        terms = terms_of(statement, case)
        form = None if held else self._form(case, statement, terms)
        is_alike = form is not None and form == self._reloadable and _alike(case, self.model.case)
        self._reloadable = None
        if is_alike and (network := self.model.network.with_loads_of(case)):
            self.model.reload(network, terms)
            self.model.restate(statement)
        else:
            bounds = {name: (values, values) for name, values in (held or {}).items()}
            self.build([Copy(Network(case), bounds=bounds)], statement, terms)
        self._reloadable, self._unsolved = form, None if held else (case, statement)
        return self

    def solve(
        self,
        ladder: Ladder,
        start: State | None = None,
        restore: Callable[[], State | None] = lambda: None,
        draw: Draw | None = None,
    ) -> Run:
        """A search for the least violation, or for any state, need not end in a minimum."""
        self._unsolved, model = None, self.model
        run = Run(model, self.options, start, restore, draw=draw).follow(ladder)
        is_optimisation = model.statement.objective and not any(g.relaxed for g in model.grids)
        return run.descend(ESCAPE) if is_optimisation else run

    @property
    def _algebra(self) -> LinearAlgebra:
        return LinearAlgebra(self.options.linear_solver, self.options.ordering)

    def _form(self, case: Case, statement: Statement, terms: Terms) -> list[object] | None:
        """What a model depends on but its tables; by value, as an index may change its arrays."""
        if isinstance(case, Horizon) or quantities_named(terms) & BUILT_ON_LOAD:
            return None
        parameters = [by_value(own) for own in terms.values()]
        variables = [member for member in statement.members() if isinstance(member, Variable)]
        rows = len(statement.rows), len(statement.equalities), statement.linear
        settings = case.base_mva, case.flow_limit, case.constant_power_factor, self._algebra
        return [settings, rows, variables, parameters]


def _alike(case: Case, other: Case) -> bool:
    """In every table that the model reads, but for the loads."""
    if any(case.extras.get(name) is not other.extras.get(name) for name in OPERATING_FIELDS):
        return False
    names = [name for name in COLUMNS if name not in ("bus", *ONLY_IN_TERMS)]
    pairs = [(getattr(case, name), getattr(other, name)) for name in names]
    pairs += [(case.bus[:, part], other.bus[:, part]) for part in np.s_[: Bus.PD, Bus.QD + 1 :]]
    return all(own is theirs or np.array_equal(own, theirs) for own, theirs in pairs)


def by_value(terms: list[Term]) -> list[object]:
    """Something that is equal for equal terms."""
    return [(type(term), *map(_by_value, vars(term).values())) for term in terms]


def _by_value(parameter: Any) -> object:
    if isinstance(parameter, (str, int, float)):
        return parameter
    array = np.asarray(parameter)
    return array.shape, array.dtype, array.tobytes("F")
