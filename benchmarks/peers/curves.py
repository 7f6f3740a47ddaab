"""The rows of a MATPOWER cost table as one expression."""

import casadi
import numpy as np
from casadi import SX

from benchmarks.peers.program import Program
from benchmarks.peers.symbols import column, pick
from benchmarks.peers.tables import Floats, Mask

MODEL, COUNT, DATA = 0, 3, 4
PIECEWISE = 1


def total_cost(program: Program, curves: Floats, power: SX, on: Mask) -> SX:
    """The sum in $/h of each curve at its power, over the rows that are `on`."""
    total = SX(0)
    for model, count in np.unique(curves[on][:, [MODEL, COUNT]].astype(int), axis=0):
        rows = np.flatnonzero(on & (curves[:, MODEL] == model) & (curves[:, COUNT] == count))
        numbers, group = curves[rows, DATA:], pick(power, rows)
        if model == PIECEWISE:
            total += casadi.sum1(program.maximum(*_segments(numbers[:, : 2 * count], group)))
        else:
            total += casadi.sum1(_polynomial(numbers[:, :count], group))
    return total


def _polynomial(highest_first: Floats, power: SX) -> SX:
    cost = SX.zeros(power.numel())
    for coefficient in highest_first.T:
        cost = cost * power + column(coefficient)
    return cost


def _segments(points: Floats, power: SX) -> list[SX]:
    """The line through each pair of neighbouring points; a convex curve is their maximum."""
    x, y = points[:, 0::2].T, points[:, 1::2].T
    slopes = np.diff(y, axis=0) / np.diff(x, axis=0)
    return [
        column(y0 - slope * x0) + column(slope) * power
        for x0, y0, slope in zip(x[:-1], y[:-1], slopes, strict=True)
    ]
