"""A problem as the solver takes it: weighted sums to minimise and to keep below bounds."""

from __future__ import annotations

import math
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

from mopf.case import Case
from mopf.errors import CaseError
from mopf.indices import Index, Limit, SoftLimit
from mopf.indices.base import EachStep
from mopf.indices.linear import is_linear
from mopf.terms import QUANTITIES, Term


@dataclass(frozen=True, eq=False)
class Variable:
    """A scalar that belongs to no element of the grid, such as rho.

    The objective also gains `squared` times its square.
    """

    lower: float = -math.inf
    upper: float = math.inf
    squared: float = 0.0


Weights = dict[Index | Variable, float]
Terms = dict[Index, list[Term]]


@dataclass(frozen=True)
class Row:
    """weights . values <= bound."""

    weights: Weights
    bound: float


@dataclass(frozen=True)
class Statement:
    """The objective need be no more exact than `tol` times `least_size`, however small it is.

    It has a constant `offset`. `also` are members that another statement of its model may name.
    `equalities` are rows that equal their bound, and the `linear` limits become sparse rows.
    """

    objective: Weights
    rows: tuple[Row, ...] = ()
    least_size: float = 0.0
    offset: float = 0.0
    also: tuple[Index | Variable, ...] = ()
    equalities: tuple[Row, ...] = ()
    linear: tuple[Limit, ...] = ()

    def members(self) -> list[Index | Variable]:
        members = [*self.also, *self.objective]
        for row in self.rows + self.equalities:
            members += row.weights
        return list(dict.fromkeys(members))

    def __add__(self, other: Statement) -> Statement:
        return Statement(
            combine((1.0, self.objective), (1.0, other.objective)),
            self.rows + other.rows,
            max(self.least_size, other.least_size),
            equalities=self.equalities + other.equalities,
            linear=self.linear + other.linear,
        )


def terms_of(statement: Statement, case: Case) -> Terms:
    return {m: checked_terms(m, case) for m in statement.members() if isinstance(m, Index)}


def checked_terms(index: Index, case: Case) -> list[Term]:
    terms = list(index.terms(case))
    for term in terms:
        if not isinstance(term, Term):
            raise CaseError(f"the terms of {index.name} must come from mopf.terms, not {term!r}")
        if term.quantity not in QUANTITIES and not term.quantity.startswith("_"):
            raise CaseError(f"no quantity is called {term.quantity!r}: use {', '.join(QUANTITIES)}")
    return [term._on(case) for term in terms]


def quantities_named(terms: Terms) -> set[str]:
    return {term.quantity for own in terms.values() for term in own}


def weights_of(index: Index, factor: float = 1.0) -> Weights:
    """An index times a factor, as weights on indices that are not sums."""
    parts: list[tuple[float, Weights]] = [(factor * w, {part: 1.0}) for w, part in index._parts]
    return combine(*parts)


def combine(*scaled: tuple[float, Weights]) -> Weights:
    """The sum of factor * weights over the pairs, without the members that end at zero."""
    total: Weights = {}
    for factor, weights in scaled:
        for member, weight in weights.items():
            total[member] = total.get(member, 0.0) + factor * weight
    return {member: weight for member, weight in total.items() if weight}


@dataclass(frozen=True)
class Limits:
    """The user's limits as a statement. `places[i]` has the field of the statement that limit i
    went to, and its entries there: none if it does nothing, and two for a range."""

    given: tuple[Limit | SoftLimit, ...]
    statement: Statement
    places: tuple[tuple[str, slice], ...]

    @classmethod
    def of(cls, subject_to: Iterable[Limit | SoftLimit | EachStep] | Limit | SoftLimit) -> Limits:
        if isinstance(subject_to, tuple) and not subject_to:
            return cls((), Statement({}), ())
        single = isinstance(subject_to, Limit | SoftLimit | EachStep | Index)
        given: Any = (subject_to,) if single else tuple(subject_to)  # type: ignore[arg-type]
        given = tuple(one.limit if isinstance(one, EachStep) else one for one in given)
        objective: Weights = {}
        entries: dict[str, list[Any]] = {"rows": [], "equalities": [], "linear": []}
        places = []
        for limit in given:
            field, added = _state(limit, objective)
            places.append((field, slice(len(entries[field]), len(entries[field]) + len(added))))
            entries[field] += added
        fields: dict[str, Any] = {name: tuple(own) for name, own in entries.items()}
        return cls(given, Statement(objective, **fields), tuple(places))


def statement_of(objective: Index, limits: Limits) -> Statement:
    """The limits are its first rows."""
    statement = Statement(weights_of(objective, objective._sense))
    return statement + limits.statement if limits.given else statement


def hard_part(limit: Limit | SoftLimit) -> Limit:
    """What a limit forbids at any price. The bound is infinite if that is nothing."""
    if isinstance(limit, Limit):
        return limit
    if limit.index.maximised:
        return limit.index >= limit.rho_min * limit.scale
    return limit.index <= limit.rho_max * limit.scale


def _state(limit: Limit | SoftLimit, objective: Weights) -> tuple[str, list[Any]]:
    """A field of a statement, and entries for it. A soft limit adds its price to the objective."""
    if isinstance(limit, Limit):
        if is_linear(limit.index):
            return "linear", [limit]
        if limit.lower == limit.bound:
            return "equalities", [Row(weights_of(limit.index), limit.bound)]
        sides = [(-1.0 if side.at_least else 1.0, side.bound) for side in limit._sides]
        rows = [Row(weights_of(limit.index, sign), sign * bound) for sign, bound in sides]
        return "rows", [row for row in rows if math.isfinite(row.bound)]
    if not isinstance(limit, SoftLimit):
        raise CaseError(f"subject_to takes limits, such as Loss() <= 15, not {limit!r}")
    if limit.weight == 0:
        return _state(hard_part(limit), objective)
    # With a maximised index, the variable is -rho.
    sense = limit.index._sense
    rho = Variable(*sorted((sense * limit.rho_min, sense * limit.rho_max)))
    objective[rho] = limit.weight
    return "rows", [Row({**weights_of(limit.index, sense), rho: -limit.scale}, 0.0)]
