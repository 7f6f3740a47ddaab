"""Indices in the core's terms: sums of powers and exponentials of variables, and of flows."""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np

from mopf._arrays import rows_where
from mopf._core.indices import EXPONENTIAL
from mopf._typing import Floats, Ints
from mopf.errors import CaseError
from mopf.indices import Index
from mopf.model.elastic import VIOLATION, priced_violations
from mopf.model.extras import add_exports, rows_named
from mopf.model.grid import Grid, Quantity
from mopf.model.operating import add_flow_variables, hold_reference_angles
from mopf.model.program import DAMPING, WIDEST_RANGE, Family, Table
from mopf.model.statement import Statement, Terms, Variable, quantities_named
from mopf.results.quantities import FLOWS, QUANTITIES, rows_in_service
from mopf.terms import Absolute, Exponential, Hinge, Power, Term

# What the active and the reactive loss gain, roughly, with each unit of power sent across a grid.
FLOW_SLOPES = np.array([[0.1], [1.0], [0.1], [1.0]])
# A variable in several dense rows enters their Schur complement as 1 / damping, and must leave
# some digits there for the rest.
SHARED_DAMPING = 1e-7
LARGEST_EXPONENT = 300  # the square of such a term is still a number
STEEPEST = 30  # no variable's slope is more than this many times the typical one


class Sums:
    """Sum k has a `constant`, says whether it is `kinked`, and has a typical slope by which the
    solver's copy of it is scaled. `column` has the k of each member of the statement, `definitions`
    are sums that must be zero, and `squares` are added to the objective."""

    def __init__(self, grids: list[Grid], statement: Statement, terms: Terms) -> None:
        grid, program = grids[0], grids[0].program
        self.grid, self.program = grid, program
        self.terms = Table(np.intp, np.intp, float, float)  # variable, power, factor, parameter
        self.flow_terms = Table(np.intp, *[float] * 4)  # section, and a factor on each flow
        self.term_start, self.flow_start = [0], [0]
        self.constant: list[float] = []
        self.kinked: list[bool] = []
        self._flow_slope: list[float] = []
        self.variables: dict[Variable, int] = {}
        self.squares: list[int] = []

        named, definitions = quantities_named(terms), []
        for quantity in sorted(named - {*QUANTITIES, VIOLATION}):
            raise CaseError(f"no quantity is called {quantity!r}: use {', '.join(QUANTITIES)}")
        if "export" in named:
            definitions = add_exports(grid, rows_named(terms, "export", len(grid.case.areas)))
        if "va" in named:
            hold_reference_angles(grid)
        for flow in sorted(named.intersection(FLOWS)):
            curved = {index: [t for t in own if not _is_linear(t)] for index, own in terms.items()}
            if len(rows := rows_named(curved, flow, len(grid.case.branch))):
                add_flow_variables(grid, flow, rows)
        if VIOLATION in named:
            grid.quantities[VIOLATION] = priced_violations(grids)
        self.column: dict[Index | Variable, int] = {
            index: self.add(own) for index, own in terms.items()
        }
        self.definitions = [self.add(own) for own in definitions]
        self._add_variables([m for m in statement.members() if isinstance(m, Variable)], statement)
        self.add([])  # so that the core's tables are never empty
        count = len(statement.equalities)
        program.add_rows("index equalities", Family.DEFINITION, np.arange(count))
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
            if term.quantity in FLOWS and _is_linear(term):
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
        if (quantity := self.grid.quantities.get(term.quantity)) is None:
            return  # a flow, all of whose coefficients are zero
        term = term._for_rows(len(quantity.default))
        self._add_constant_rows(term, quantity)
        used = rows_where(np.asarray(term.coefficient)[quantity.rows])
        if not len(used):
            return
        rows, variables = quantity.rows[used], quantity.variables[used]
        scale = quantity.scale[used] if isinstance(quantity.scale, np.ndarray) else quantity.scale
        term = term._take(rows)
        factor = np.asarray(term.coefficient)
        if isinstance(term, Power) and term.power == 0:
            self.constant[-1] += factor.sum()
        elif isinstance(term, Power):
            self._add(
                variables, term.power, factor * scale**term.power, np.divide(term.centre, scale)
            )
        elif isinstance(term, Exponential):
            self._add(variables, EXPONENTIAL, factor, np.multiply(term.rate, scale))
        elif isinstance(term, Hinge | Absolute):
            if (factor < 0).any():
                raise CaseError(f"a kink in {term.quantity} has a negative coefficient: not convex")
            if isinstance(term, Absolute):  # |d| = 2 max(0, d) - d
                self._add(variables, 1, -factor * scale, np.divide(term.centre, scale))
                factor = 2 * factor
            kink = np.divide(term.centre, np.abs(scale))
            excess = self.program.add_hinges(name, rows, variables, np.sign(scale), kink)
            self._add(excess, 1, factor * np.abs(scale), 0.0)
            self.kinked[-1] = True
        else:
            raise CaseError(f"{term!r} is not one of the kinds of term in mopf.terms")

    def _add_constant_rows(self, term: Term, quantity: Quantity) -> None:
        """Rows with no variable, such as the tap of a line, still count."""
        if term.quantity in ("tap", "shift", "shunt", "shed", "var_added"):
            constant = rows_in_service(self.grid.case, term.quantity, self.grid.bus >= 0).copy()
            constant[quantity.rows] = False
            self.constant[-1] += term(quantity.default)[constant].sum()

    def _add(self, variables: Ints, power: int, factor: Floats, parameter: Floats | float) -> None:
        self.terms.add(len(variables), variables, power, factor, parameter)

    def slopes(self) -> Floats:
        """For each sum, how fast it changes around the start, on average over its variables."""
        variable, power, factor, parameter = self.terms.columns()
        lower, upper, start, _ = self.program.variables.columns()
        width = np.minimum(upper - lower, WIDEST_RANGE)
        distance = np.maximum(np.abs(start[variable] - parameter), width[variable] / 4)
        slope = np.abs(factor) * power * distance ** np.maximum(power - 1, 0)
        if (exponential := power == EXPONENTIAL).any():
            rate, at = parameter[exponential], start[variable[exponential]]
            if (worst := (rate * at).max()) > LARGEST_EXPONENT:
                raise CaseError(f"an exponential term reaches exp({worst:.3g}): check its rate")
            slope[exponential] = np.abs(factor[exponential] * rate) * np.exp(rate * at)
        slope[width[variable] == 0] = 0
        slopes = np.array(self._flow_slope)
        for k, (first, end) in enumerate(zip(self.term_start, self.term_start[1:], strict=False)):
            each = np.bincount(variable[first:end], slope[first:end], 1)
            mean = each.sum() / max(np.count_nonzero(each), 1)
            slopes[k] = max(slopes[k], mean, each.max() / STEEPEST)
        return slopes


def _is_linear(term: Term) -> bool:
    return isinstance(term, Power) and term.power == 1
