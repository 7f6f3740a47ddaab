"""Rules that choose one row of a finished front, in whose values less is better."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

from mopf._typing import Floats
from mopf.errors import CaseError
from mopf.fronts.problem import per_index

RULES = ("utopia", "fuzzy", "knee", "worth")


def choose(
    values: Floats, rule: str | None, weights: ArrayLike | None, worth: ArrayLike | None
) -> int:
    if rule is None:
        rule = "utopia" if worth is None else "worth"
    _check(rule, weights, worth)
    count = values.shape[1]
    if rule == "worth":
        rates = importance(worth, count - 1, "worth", may_be_zero=True)
        return int((values[:, 0] + values[:, 1:] @ rates).argmin())
    scaled = (values - values.min(axis=0)) / np.where(np.ptp(values, 0) > 0, np.ptp(values, 0), 1)
    if rule == "knee":
        return int(_height_above_ends(scaled).argmin())
    regret = scaled * importance(weights, count, "weights")
    # A fuzzy membership is 1 - scaled, and a point is as good as its least membership.
    return int(np.linalg.norm(regret, 2 if rule == "utopia" else np.inf, axis=1).argmin())


def _check(rule: str, weights: ArrayLike | None, worth: ArrayLike | None) -> None:
    if rule not in RULES:
        raise CaseError(f"no rule is called {rule!r}: use {', '.join(map(repr, RULES))}")
    if (rule == "worth") != (worth is not None):
        raise CaseError("the rule 'worth' needs the argument worth, and no other rule takes it")
    if weights is not None and rule in ("knee", "worth"):
        raise CaseError(f"the rule {rule!r} takes no weights")


def importance(
    numbers: ArrayLike | None, count: int, what: str, may_be_zero: bool = False
) -> Floats:
    """An argument that weighs the indices, by default all alike."""
    if numbers is None:
        return np.ones(count)
    array = per_index(numbers, count, what)
    if (array < 0).any():
        raise CaseError(f"{what} must not be negative, but entry {array.argmin() + 1} is")
    if not (may_be_zero or array.any()):
        raise CaseError(f"{what} must not all be zero")
    return array


def _height_above_ends(scaled: Floats) -> Floats:
    """Over the plane through the ends, or where that does not face utopia, a symmetric one."""
    ones = np.ones(scaled.shape[1])
    normal, _, rank, _ = np.linalg.lstsq(scaled[scaled.argmin(axis=0)], ones, rcond=None)
    return scaled @ (normal if rank == len(ones) and (normal > 0).all() else ones)
