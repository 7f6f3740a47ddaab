"""Losses, and the indices that bring variables of their own."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

from mopf.case import Case
from mopf.case.elements import Values
from mopf.errors import CaseError
from mopf.indices.arguments import Buses, marked, resolve_buses
from mopf.indices.base import Index
from mopf.terms import Absolute, Power, Term, _per_element


@dataclass(frozen=True, eq=False)
class Loss(Index):
    """The active power that enters the branches at both ends, iron losses included."""

    unit = "MW"

    def terms(self, case: Case) -> Iterator[Term]:
        yield from (Power("pf"), Power("pt"))
        if (drawn := case._shunt_losses[0]).any():
            yield Power("vm", drawn, 2)


@dataclass(frozen=True, eq=False)
class ReactiveLoss(Index):
    """The reactive power that enters the branches at both ends, net of their charging."""

    unit = "Mvar"

    def terms(self, case: Case) -> Iterator[Term]:
        yield from (Power("qf"), Power("qt"))
        if (drawn := case._shunt_losses[1]).any():
            yield Power("vm", drawn, 2)


@dataclass(frozen=True, eq=False)
class LoadShed(Index):
    """Load dropped at constant power factor, from loads with P > 0, with a weight for each bus."""

    weights: Values = 1.0
    unit = "MW"

    def terms(self, case: Case) -> Iterator[Term]:
        weights = _per_element(case, "bus", self.weights, "the weights argument of LoadShed", 1.0)
        if (weights < 0).any():
            raise CaseError(f"LoadShed has a negative weight in row {(weights < 0).argmax() + 1}")
        yield Power("shed", weights)


@dataclass(frozen=True, eq=False)
class Loadability(Index):
    """The factor on all loads, at constant power factor. More is better.

    With a `direction`, in MW for each bus, the loads are Pd + (factor - 1) * direction. A bus
    that a dict leaves out has a direction of 0.
    """

    direction: Values | None = None
    maximised = True

    def terms(self, case: Case) -> Iterator[Term]:
        yield Power("load_factor")


@dataclass(frozen=True, eq=False)
class VarAddition(Index):
    """Reactive power of either sign from new sources, at "all", "load" or listed buses."""

    buses: Buses = "all"
    unit = "Mvar"

    def terms(self, case: Case) -> Iterator[Term]:
        rows = resolve_buses(case, self.buses, "VarAddition")
        yield Absolute("var_added", marked(rows, len(case.bus)))
