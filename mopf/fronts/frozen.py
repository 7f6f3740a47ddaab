"""Indices reduced to their terms on one case, which can be sent to a process or saved."""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np

from mopf._typing import Floats, Ints
from mopf.case import Case
from mopf.indices import Index, Loadability
from mopf.indices.base import Point, WeightedSum
from mopf.indices.linear import is_linear
from mopf.model.statement import checked_terms
from mopf.results.quantities import rows_in_service
from mopf.terms import Term


class FrozenIndex(Index):
    """Stands for another index, on the case that its terms were taken from."""

    def __init__(self, name: str, unit: str, maximised: bool, terms: Iterable[Term]) -> None:
        self._name, self.unit, self.maximised, self._terms = name, unit, maximised, tuple(terms)

    @property
    def name(self) -> str:
        return self._name

    def terms(self, case: Case) -> tuple[Term, ...]:
        return self._terms

    def __repr__(self) -> str:
        return f"<index {self.name}>"


class PreparedIndex(FrozenIndex):
    """For the results of one problem only: it finds the rows that count once for all of them."""

    _counted: list[tuple[Term, Ints]] | None = None

    def _value(self, point: Point) -> float:
        if self._counted is None:
            self._counted = [_counted(term, point) for term in self._terms]
        values = (term(_array(point, term)[rows]).sum() for term, rows in self._counted)
        return float(sum(values))


def _array(point: Point, term: Term) -> Floats:
    return np.atleast_1d(getattr(point, term.quantity))


def _counted(term: Term, point: Point) -> tuple[Term, Ints]:
    rows = np.flatnonzero(rows_in_service(point.case, term.quantity, point._energised))
    return term._for_rows(len(_array(point, term)))._take(rows), rows


class Serialiser:
    """Reduces each index to its terms once, however many sums and limits it is part of."""

    def __init__(self, case: Case) -> None:
        self.case = case
        self.known: dict[Index, Index] = {}

    def __call__(self, index: Index) -> Index:
        if isinstance(index, WeightedSum):
            return WeightedSum(tuple((weight, self(part)) for weight, part in index.parts))
        if index not in self.known:
            self.known[index] = self._serialise(index)
        return self.known[index]

    def _serialise(self, index: Index) -> Index:
        if isinstance(index, Loadability) or is_linear(index):  # the model reads their arguments
            return index
        terms = checked_terms(index, self.case)
        return PreparedIndex(index.name, index.unit, index.maximised, terms)
