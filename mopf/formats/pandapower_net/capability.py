"""Reactive capability curves of `gen` and `sgen`.

As in pandapower, a curve takes the place of `min_q_mvar` and `max_q_mvar`, runs straight between
its points whatever its `curve_style`, and is flat beyond the first and the last.
"""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from mopf._typing import Floats
from mopf.case.columns import CAPABILITY, Gen
from mopf.case.curves import is_convex
from mopf.formats.pandapower_net.elements import Element, Net, column, in_service

Curve = tuple[Floats, Floats, Floats]  # P in rising order, with the least and the most Q


def with_curves(net: Net, units: list[Element], gen: Floats) -> tuple[Floats, Floats, list[str]]:
    """`gen` with each first segment, the further segments, and the units left without a curve."""
    gen = np.hstack([gen, np.zeros((len(gen), CAPABILITY.stop - gen.shape[1]))])
    rows = {(unit.table, unit.number): row for row, unit in enumerate(units)}
    further: list[list[float]] = []
    left_out = []
    for table in ("gen", "sgen"):
        for index, curve, is_running in _curves(net, table):
            row = rows.get((table, index))
            if curve is not None and row is not None:
                curve = _convex_part(curve, gen[row, Gen.PMIN], gen[row, Gen.PMAX])
            if curve is None:
                left_out += [f"{table} {index}"] * is_running
            elif row is not None:
                p, low, high = curve
                gen[row, [Gen.QMIN, Gen.QMAX]] = low.min(), high.max()
                segments = np.c_[p[:-1], p[1:], low[:-1], high[:-1], low[1:], high[1:]]
                if len(segments):
                    gen[row, CAPABILITY] = segments[0]
                further += [[row + 1, *segment] for segment in segments[1:]]
    return gen, np.array(further), left_out


def sgen_reactive_limits(net: Net) -> tuple[Floats, Floats]:
    """The least and the most Q of each `sgen`, by any curve at its `p_mw`."""
    frame = net["sgen"]
    low, high = column(frame, "min_q_mvar", -np.inf), column(frame, "max_q_mvar", np.inf)
    for index, curve, _ in _curves(net, "sgen"):
        if curve is not None:
            at = frame.index == index
            low[at], high[at] = (
                np.interp(frame.numbers("p_mw")[at], curve[0], q) for q in curve[1:]
            )
    return low, high


def _curves(net: Net, table: str) -> Iterator[tuple[int, Curve | None, bool]]:
    """The index of each unit that asks for a curve, the curve if sound, and whether it runs."""
    frame = net[table].where(column(net[table], "reactive_capability_curve", 0) != 0)
    numbers = column(frame, "id_q_capability_characteristic", np.nan)
    for index, number, is_running in zip(frame.index, numbers, in_service(frame), strict=True):
        yield int(index), _curve(net, number), bool(is_running)


def _curve(net: Net, number: float) -> Curve | None:
    """pandapower reads the characteristics; the table serves until they are made from it."""
    try:
        if "q_capability_characteristic" in net.source:
            made = net.source["q_capability_characteristic"].loc[int(number)]
            low, high = made["q_min_characteristic"], made["q_max_characteristic"]
            sides = [(low.x_vals, low.y_vals), (high.x_vals, high.y_vals)]
        else:
            table = net.source["q_capability_curve_table"]
            table = table[table["id_q_capability_curve"] == number]
            sides = [(table["p_mw"], table[q]) for q in ("q_min_mvar", "q_max_mvar")]
        lower, upper = (np.unique(np.array(side, dtype=float), axis=1) for side in sides)
    except (AttributeError, KeyError, TypeError, ValueError):
        return None
    for side in (lower, upper):
        if not (side.size and np.isfinite(side).all() and np.diff(side[0]).all()):
            return None
    p = np.union1d(lower[0], upper[0])
    least, most = np.interp(p, *lower), np.interp(p, *upper)
    return (p, least, most) if (least <= most).all() else None


def _convex_part(curve: Curve, pmin: float, pmax: float) -> Curve | None:
    """The curve over a unit's range of P, if it is convex there.

    Where the range has no end, 1 MW of the flat part stands for all of it.
    """
    p, low, high = curve
    first = pmin if np.isfinite(pmin) else min(p[0], pmax) - 1
    last = pmax if np.isfinite(pmax) else max(p[-1], pmin) + 1
    points = np.unique([first, *p[(first < p) & (p < last)], last])
    low, high = np.interp(points, p, low), np.interp(points, p, high)
    if is_convex(np.c_[points, low]) and is_convex(np.c_[points, -high]):
        return points, low, high
    return None
