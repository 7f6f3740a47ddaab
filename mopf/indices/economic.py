"""Costs and emissions."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from mopf._arrays import has_any
from mopf._core.network import cost_polynomials
from mopf._typing import Floats, Mask
from mopf.case import Case
from mopf.case.columns import PIECEWISE, Curve
from mopf.case.curves import piecewise_points
from mopf.case.elements import by_row, is_labelled, items_of
from mopf.errors import CaseError
from mopf.indices.arguments import cost_curves, numbers
from mopf.indices.base import Index
from mopf.terms import Exponential, Hinge, Power, Term


@dataclass(frozen=True, eq=False)
class Cost(Index):
    """The case's cost curves of active power, and any of reactive power, DC lines and reserves."""

    unit = "$/h"

    def terms(self, case: Case) -> Iterator[Term]:
        curves, count = cost_curves(case, "Cost()"), len(case.gen)
        yield from curve_terms("pg", curves[:count], case.gen_in_service)
        yield from curve_terms("qg", curves[count:], case.gen_in_service)
        yield from curve_terms("dc_pf", case.dclinecost, case.dcline_in_service)
        if case._reserves:
            yield Power("reserve", case._reserves.cost)


@dataclass(frozen=True, eq=False)
class ReactiveCost(Index):
    """The cost of reactive power, from the second half of `gencost` or from `coefficients`.

    Those are a polynomial in Mvar, highest power first: one for all generators, a row for each,
    or a dict or DataFrame for some.
    """

    coefficients: ArrayLike | Mapping[Any, ArrayLike] | None = None
    unit = "$/h"

    def terms(self, case: Case) -> Iterator[Term]:
        count = len(case.gen)
        if self.coefficients is None:
            if len(case.gencost) <= count:
                raise CaseError(
                    f"ReactiveCost() needs reactive cost curves, and {case.name} has none: "
                    "give coefficients, or a second gencost row for each generator"
                )
            yield from curve_terms("qg", case.gencost[count:], case.gen_in_service)
            return
        rows = _polynomials(case, self.coefficients)
        if rows.ndim > 2 or len(rows) not in (1, count):
            raise CaseError(f"ReactiveCost has {len(rows)} rows of coefficients for {count} units")
        for power, column in enumerate(np.broadcast_to(rows, (count, rows.shape[1])).T[::-1]):
            yield Power("qg", column, power)


@dataclass(frozen=True, eq=False)
class Emission(Index):
    """The case's emission curves."""

    unit = "t/h"

    def terms(self, case: Case) -> Iterator[Term]:
        if not len(case.emission):
            raise CaseError(f"Emission() needs an emission table, and {case.name} has none")
        a, b, c, d, e = case.emission.T
        yield from (Power("pg", a, 0), Power("pg", b, 1), Power("pg", c, 2))
        yield Exponential("pg", d, rate=e)


def _polynomials(case: Case, given: Any) -> Floats:
    """A Series of numbers is one polynomial. Generators that a dict leaves out cost nothing."""
    what = "the coefficients of ReactiveCost"
    if not (is_labelled(given) and any(np.ndim(own) for _, own in items_of(given))):
        return np.atleast_2d(numbers(given, what))
    rows = {
        row: numbers(own, what).ravel() for row, own in by_row(case, "gen", given, what).items()
    }
    table = np.zeros((len(case.gen), max(map(len, rows.values()))))
    for row, own in rows.items():
        table[row, -len(own) :] = own
    return table


def curve_terms(
    quantity: str, curves: Floats, in_service: Mask, origin: Floats | float = 0.0
) -> Iterator[Term]:
    """The terms of a cost table whose curves measure the quantity from `origin`."""
    if not len(curves):
        return
    coefficients, used, has_pieces = cost_polynomials(curves, PIECEWISE)
    for power, is_used in enumerate(used):
        if is_used or power == 1:
            yield Power(quantity, coefficients[power], power, origin)
    if has_pieces and has_any(piecewise := (curves[:, Curve.MODEL] == PIECEWISE) & in_service):
        yield from _piecewise_terms(quantity, curves, piecewise, origin)


def _piecewise_terms(
    quantity: str, curves: Floats, used: Mask, origin: Floats | float
) -> Iterator[Term]:
    """Each curve is the line of its first segment, and a hinge wherever its slope rises."""
    segments = int(curves[used, Curve.COUNT].max()) - 1
    first_cost, (rise, kink) = np.zeros(len(curves)), np.zeros((2, segments, len(curves)))
    for row in np.flatnonzero(used):
        power, cost = piecewise_points(curves[row]).T
        slope = np.maximum.accumulate(np.diff(cost) / np.diff(power))  # convex within rounding
        first_cost[row] = cost[0]
        rise[: len(slope), row], kink[: len(slope), row] = np.diff(slope, prepend=0), power[:-1]
    yield Power(quantity, first_cost, 0)
    yield Power(quantity, rise[0], 1, origin + kink[0])
    for segment in range(1, segments):
        yield Hinge(quantity, rise[segment], origin + kink[segment])
