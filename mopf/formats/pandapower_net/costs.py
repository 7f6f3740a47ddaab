"""A net's `poly_cost` and `pwl_cost` as MATPOWER's cost tables."""

from __future__ import annotations

import warnings
from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.polynomial import Polynomial

from mopf._typing import Floats
from mopf.case.costs import CostRow, cost_table, piecewise_row, polynomial_row
from mopf.errors import CaseError, CaseWarning
from mopf.formats.pandapower_net.elements import Element, Net, column, warn
from mopf.formats.pandapower_net.units import CONSUMERS, runs_backwards

_COEFFICIENTS = {
    "p": ["cp2_eur_per_mw2", "cp1_eur_per_mw", "cp0_eur"],
    "q": ["cq2_eur_per_mvar2", "cq1_eur_per_mvar", "cq0_eur"],
}

Key = tuple[str, int, str]  # the table, the index in it, and "p" or "q"


def cost_tables(net: Net, units: list[Element], links: list[Element]) -> tuple[Floats, Floats]:
    """`gencost` and `dclinecost`. Both are empty if the net has no costs."""
    curves: dict[Key, CostRow] = {}
    for key, row in [*_polynomials(net), *_piecewise(net)]:
        if curves.setdefault(key, row) is not row:
            raise CaseError(f"{key[0]} {key[1]} of the net has two costs")
    free = polynomial_row([0])

    def rows(elements: list[Element], power: str) -> list[CostRow]:
        return [curves.pop((e.table, e.number, power), free) for e in elements]

    if not curves:
        return cost_table([]), cost_table([])
    active, reactive, transfers = rows(units, "p"), rows(units, "q"), rows(links, "p")
    warn(
        "costs of power that cannot be dispatched are left out; runopp may charge them to a unit",
        list(dict.fromkeys(f"{table} {index}" for table, index, _ in curves)),
    )
    has_reactive = any(row is not free for row in reactive)
    return cost_table(active + reactive if has_reactive else active), cost_table(transfers)


def _polynomials(net: Net) -> Iterator[tuple[Key, CostRow]]:
    """`runopp` negates every coefficient of a consumer, although only its power changes sign."""
    negated = 0
    for power, names in _COEFFICIENTS.items():
        coefficients = net.poly_cost[names].to_numpy(dtype=float)
        for table, index, row in zip(
            net.poly_cost.et, net.poly_cost.element, coefficients, strict=True
        ):
            signs = (-1, -1, -1) if table in CONSUMERS else (-1, 1, -1) if table == "dcline" else 1
            negated += signs != 1 and bool(row[0] or row[2])
            if row.any() or (power == "p" and not len(net.pwl_cost)):
                cost = row * signs
                if table == "dcline":
                    rising = Polynomial(cost[::-1])(Polynomial(_own_power(net, index))).coef
                    cost = np.pad(rising, (0, 3 - len(rising)))[::-1]
                yield (table, int(index), power), polynomial_row(list(cost + 0.0))
    if negated:
        _warn(
            f"the quadratic and constant terms in {negated} costs of loads, storage or DC lines "
            "change sign, as in pandapower"
        )


def _piecewise(net: Net) -> Iterator[tuple[Key, CostRow]]:
    for cost in net.pwl_cost.itertuples():
        points = _points(cost.points, f"pwl_cost {cost.Index} of the net")
        if cost.et in CONSUMERS:
            points = points[::-1] * (-1, 1)
        if cost.et == "dcline":
            offset, slope = _own_power(net, cost.element)
            points = ((points - (offset, 0)) / (slope, 1))[:: 1 if slope > 0 else -1]
        yield (cost.et, int(cost.element), cost.power_type), piecewise_row(points.tolist())


def _own_power(net: Net, index: int) -> tuple[float, float]:
    """What enters a DC line at `from_bus`, which its cost is of, as a + b P in the P it draws."""
    line = net.dcline[net.dcline.index == index]
    if not runs_backwards(line).any():
        return 0.0, 1.0
    return column(line, "loss_mw", 0)[0], column(line, "loss_percent", 0)[0] / 100 - 1


def _points(segments: Any, place: str) -> Floats:
    """(power, cost) points from (from, to, slope) segments, the first on a line through zero."""
    try:
        start, end, slope = np.array(segments, dtype=float).reshape(len(segments), 3).T
        first = start[0]
    except (TypeError, ValueError, IndexError):
        raise CaseError(f"{place}: each segment needs a start, an end and a slope") from None
    if (start[1:] != end[:-1]).any():
        raise CaseError(f"{place}: each segment must start where the one before it ends")
    cost = np.cumsum([first * slope[0], *(end - start) * slope])
    return np.column_stack([[first, *end], cost])


def _warn(message: str) -> None:
    warnings.warn(message, CaseWarning, stacklevel=6)
