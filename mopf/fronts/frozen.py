"""Indices reduced to their terms on one case, which can be sent to a process or saved."""

from __future__ import annotations

from collections.abc import Iterable

from mopf.case import Case
from mopf.errors import CaseError
from mopf.indices import Index, Loadability
from mopf.indices.base import WeightedSum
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


class Freezer:
    """Freezes each index once, however many sums and limits it is part of."""

    def __init__(self, case: Case) -> None:
        self.case = case
        self.known: dict[Index, Index] = {}

    def __call__(self, index: Index) -> Index:
        if isinstance(index, WeightedSum):
            return WeightedSum(tuple((weight, self(part)) for weight, part in index.parts))
        if index not in self.known:
            self.known[index] = self._freeze(index)
        return self.known[index]

    def _freeze(self, index: Index) -> Index:
        if isinstance(index, Loadability):  # the model needs its direction too
            return index
        terms = list(index.terms(self.case))
        for term in terms:
            if not isinstance(term, Term):
                raise CaseError(
                    f"the terms of {index.name} must come from mopf.terms, not {term!r}"
                )
        return FrozenIndex(index.name, index.unit, index.maximised, terms)
