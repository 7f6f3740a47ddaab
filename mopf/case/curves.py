"""Rows of a cost table as polynomials and piecewise-linear curves."""

import numpy as np

from mopf._typing import Floats
from mopf.case.columns import Curve


def polynomial_coefficients(table: Floats) -> Floats:
    """For each polynomial row its coefficients from the constant upwards, padding ignored."""
    count = table[:, Curve.COUNT].astype(np.intp)
    counts = set(count.tolist())
    most = max(counts | {1})
    if counts <= {most}:
        return table[:, Curve.DATA : Curve.DATA + most][:, ::-1]
    power = np.arange(most)
    column = np.maximum(Curve.DATA + count[:, None] - 1 - power, 0)
    return np.where(power < count[:, None], np.take_along_axis(table, column, axis=1), 0.0)


def piecewise_points(row: Floats) -> Floats:
    """The (power, cost) points of a piecewise-linear row."""
    return row[Curve.DATA : Curve.DATA + 2 * int(row[Curve.COUNT])].reshape(-1, 2)


def is_convex(points: Floats) -> bool:
    """Whether no point lies below the line of a segment by more than a file's rounding."""
    x, y = points.T
    slope = np.diff(y) / np.diff(x)
    shortfall = -np.diff(slope) * np.minimum(np.diff(x)[:-1], np.diff(x)[1:])
    return bool((shortfall <= 1e-5 * np.abs(y).max()).all())
