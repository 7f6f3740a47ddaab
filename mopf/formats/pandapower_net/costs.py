"""A net's `poly_cost` and `pwl_cost` as MATPOWER's cost tables."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.polynomial import Polynomial

from mopf import errors
from mopf._typing import Floats
from mopf.case import Case
from mopf.case.columns import DcLine
from mopf.case.costs import CostRow, cost_table, piecewise_row, polynomial_row
from mopf.errors import CaseError
from mopf.formats.pandapower_net.elements import Element, Net, Table, column, warn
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


def with_default_costs(case: Case) -> Case:
    """Without costs, pandapower minimises what all generators feed in, and counts the two ends of
    a DC line among them."""
    if len(case.gencost):
        return case
    losses = case.dcline[:, [DcLine.LOSS1, DcLine.LOSS0]]
    return case._with_valid(
        gencost=np.tile(polynomial_row([1, 0]), (len(case.gen), 1)),
        dclinecost=cost_table([polynomial_row(0.0 - loss) for loss in losses]),
    )


def _polynomials(net: Net) -> Iterator[tuple[Key, CostRow]]:
    """`runopp` negates every coefficient of a consumer, although only its power changes sign."""
    negated, frame = 0, net["poly_cost"]
    owners, has_piecewise = priced(frame), len(net["pwl_cost"]) > 0
    for power, names in _COEFFICIENTS.items():
        coefficients = np.column_stack([frame.numbers(name, 0) for name in names]).tolist()
        for (table, index), cost in zip(owners, coefficients, strict=True):
            if not any(cost) and (power == "q" or has_piecewise):
                continue
            if table in (*CONSUMERS, "dcline"):
                negated += bool(cost[0] or cost[2])
                cost = [
                    0.0 - cost[0],
                    cost[1] if table == "dcline" else 0.0 - cost[1],
                    0.0 - cost[2],
                ]
            if table == "dcline":
                rising = Polynomial(cost[::-1])(Polynomial(_own_power(net, index))).coef
                cost = (np.pad(rising.astype(float), (0, 3 - len(rising)))[::-1] + 0.0).tolist()
            yield (table, index, power), polynomial_row(cost)
    if negated:
        errors.warn(
            f"the quadratic and constant terms in {negated} costs of loads, storage or DC lines "
            "change sign, as in pandapower"
        )


def _piecewise(net: Net) -> Iterator[tuple[Key, CostRow]]:
    frame = net["pwl_cost"]
    rows = zip(frame.index, priced(frame), frame["power_type"], frame["points"], strict=True)
    for number, (table, index), power, segments in rows:
        points = _points(segments, f"pwl_cost {number} of the net")
        if table in CONSUMERS:
            points = points[::-1] * (-1, 1)
        if table == "dcline":
            offset, slope = _own_power(net, index)
            points = ((points - (offset, 0)) / (slope, 1))[:: 1 if slope > 0 else -1]
        yield (table, index, power), piecewise_row(points.tolist())


def priced(costs: Table) -> list[tuple[str, int]]:
    """The table and the index of the element that each cost is of."""
    indices = costs.numbers("element")
    costs.refuse(~np.isfinite(indices), "its element is missing")
    return list(zip(map(str, costs["et"].tolist()), indices.astype(int).tolist(), strict=True))


def _own_power(net: Net, index: int) -> tuple[float, float]:
    """What enters a DC line at `from_bus`, which its cost is of, as a + b P in the P it draws."""
    line = net["dcline"].where(net["dcline"].index == index)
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
