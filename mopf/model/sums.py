"""Indices in the core's terms: sums of powers and exponentials of variables, and of flows."""

from __future__ import annotations

from collections.abc import Iterable
from itertools import pairwise
from typing import Any

import numpy as np

from mopf._arrays import rows_where
from mopf._core.table import Table
from mopf._typing import Floats, Ints
from mopf.indices import Index
from mopf.model.elastic import VIOLATION, priced_violations
from mopf.model.grid import Grid, Quantity
from mopf.model.lowering import FLOW_SLOPES, is_linear_in_a_flow, lowered, slopes_of, typical_slope
from mopf.model.program import DAMPING, Family
from mopf.model.statement import Statement, Terms, Variable, quantities_named
from mopf.results.quantities import FLOWS
from mopf.terms import Power, Term

# A variable in several dense rows enters their Schur complement as 1 / damping, and must leave
# some digits there for the rest.
SHARED_DAMPING = 1e-7


class Sums:
    """Sum k has a `constant`, says whether it is `kinked`, and has a typical slope by which the
    solver's copy of it is scaled. `column` has the k of each member of the statement, and `squares`
    are added to the objective."""

    def __init__(self, grids: list[Grid], statement: Statement, terms: Terms) -> None:
        grid, program = grids[0], grids[0].program
        self.grid, self.program = grid, program
        self.terms = Table(int, int, float, float)  # variable, power, factor, parameter
        self.flow_terms = Table(int, *[float] * 4)  # section, and a factor on each flow
        self.term_start, self.flow_start = [0], [0]
        self.constant: list[float] = []
        self.kinked: list[bool] = []
        self._flow_slope: list[float] = []
        self.variables: dict[Variable, int] = {}
        self.squares: list[int] = []

        if VIOLATION in quantities_named(terms):
            grid.quantities[VIOLATION] = priced_violations(grids)
        self.column: dict[Index | Variable, int] = {
            index: self.add(own) for index, own in terms.items()
        }
        self._add_variables([m for m in statement.members() if isinstance(m, Variable)], statement)
        self.add([])  # so that the core's tables are never empty
        count = len(statement.equalities)
        program.add_rows("index equalities", Family.INDEX_EQUAL, np.arange(count))
        program.add_rows("index limits", Family.INDEX_LIMIT, np.arange(len(statement.rows)))

    def _add_variables(self, variables: list[Variable], statement: Statement) -> None:
        """Each takes its unit from the rows that it is in."""
        if not variables:
            return
        slopes, one = self.slopes(), np.zeros(1, dtype=np.intp)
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
            place = self.program.add_variables(
                name, one, lower, upper, min(max(0.0, lower), upper), damping
            )
            self.grid.quantities[name] = Quantity(np.zeros(1), one, place, unit)
            self.variables[variable] = int(place[0])
            self.column[variable] = self.add([Power(name)])
            if variable.squared:
                self.squares.append(self.add([Power(name, variable.squared, 2)]))

    def add(self, terms: Iterable[Term]) -> int:
        self.constant.append(0.0)
        self.kinked.append(False)
        flows: dict[str, Floats] = {}
        for position, term in enumerate(terms):
            if is_linear_in_a_flow(term):
                flows[term.quantity] = flows.get(term.quantity, 0) + self._flow_factors(term)
            else:
                self._add_term(term, f"sum {len(self.constant)} term {position}")
        self._add_flow_terms(flows)
        self.term_start.append(self.terms.size)
        self.flow_start.append(self.flow_terms.size)
        return len(self.constant) - 1

    def _flow_factors(self, term: Term) -> Floats:
        term = term._for_rows(len(self.grid.case.branch))._take(self.grid.branches)
        self.constant[-1] += term(np.zeros(len(self.grid.branches))).sum()
        return np.multiply(term.coefficient, self.grid.base)

    def _add_flow_terms(self, flows: dict[str, Floats]) -> None:
        self._flow_slope.append(0.0)
        if flows:
            factors = np.array([flows.get(f, np.zeros(len(self.grid.branches))) for f in FLOWS])
            size = np.abs(FLOW_SLOPES * factors).max(axis=0)
            at = rows_where(size)
            first, second = at + self.grid.first_section, self.grid.last_section[at]
            (pf, qf, pt, qt), is_tie = factors[:, at], first != second
            self.flow_terms.add(len(at), first, pf, qf, pt * ~is_tie, qt * ~is_tie)
            self.flow_terms.add(is_tie.sum(), second[is_tie], 0, 0, pt[is_tie], qt[is_tie])
            self._flow_slope[-1] = size[at].mean() if len(at) else 0.0

    def _add_term(self, term: Term, name: str) -> None:
        def add_hinges(*arguments: Any) -> Ints:
            self.kinked[-1] = True
            return self.program.add_hinges(name, *arguments)

        for rows, variables, power, factor, parameter in lowered(self.grid, term, add_hinges):
            if power:
                self.terms.add(len(rows), variables, power, factor, parameter)
            else:
                self.constant[-1] += np.add.reduce(factor)

    def slopes(self) -> Floats:
        """For each sum, how fast it changes around the start, on average over its variables."""
        variable, slopes = self.terms.columns()[0], np.array(self._flow_slope)
        slope = slopes_of(self.program, self.terms.columns())
        for k, (first, end) in enumerate(pairwise(self.term_start)):
            if first < end:
                slopes[k] = max(slopes[k], typical_slope(variable[first:end], slope[first:end]))
        return slopes
