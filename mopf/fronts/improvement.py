"""The largest total gain over a point with no index worse: the delta test's problem (3.9)."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial

import numpy as np

from mopf._typing import Floats
from mopf.fronts.subproblem import AUGMENTATION, LEAST_SIZE, Axes, Excess, Point, Subproblem

NOISE_MARGIN = 10  # resolutions, by which an index may seem to have got worse
NEGLIGIBLE = 2e-3  # of a range
OTHER_BRANCH = 1e-5  # of a range: a loss that the tolerance does not explain
# Of a range. Among many local optima, the last bits of a value could decide which one is reached.
DECIMALS = 12
GIVES = (1.0, 1e-1, 1e-2, 1e-3)  # by which the price of a loss is divided, in turn


def improving(axes: Axes, values: Floats, give: float = GIVES[0]) -> Subproblem:
    """Hard limits at an efficient point would leave no interior, so a loss has a high price."""
    weights, bounds = np.full(len(axes), AUGMENTATION), axes.scaled(values).round(DECIMALS)
    return Subproblem(axes, weights, bounds, Excess.SUM, give, LEAST_SIZE)


def net_gain(axes: Axes, values: Floats, found: Point, give: float = GIVES[0]) -> float:
    """In ranges, less the price of the losses."""
    gains = (values - found.values) / axes.scale
    return float(np.where(gains < 0, gains / (AUGMENTATION * give), gains).sum())


def least_worse(
    axes: Axes, values: Floats, cold: Point | None, solve_near: Callable[[], Point | None]
) -> Point | None:
    """A solution of `improving`: the one from a cold start, or else, if that has ended on a worse
    branch of optima, perhaps one from the point itself."""
    if cold and net_gain(axes, values, cold) > -NEGLIGIBLE - OTHER_BRANCH / AUGMENTATION:
        return cold
    found = filter(None, (cold, solve_near()))
    return max(found, key=partial(net_gain, axes, values), default=None)


def without_losses(
    axes: Axes,
    values: Floats,
    found: Point,
    negligible: float,
    solve_from: Callable[[Subproblem, Point], Point | None],
) -> Point | None:
    """From a solution of `improving` to a point that is better, if there is one.

    While a loss buys the gain, its price is raised. What the last loss still buys does not count:
    near a smooth optimum of one index, the others gain twice the price of its loss.
    """
    give, negligible = GIVES[0], negligible + (found.resolution / axes.scale).sum()
    for less in GIVES[1:]:
        is_bought = (found.values > values + found.resolution / 2).any()
        if not is_bought or net_gain(axes, values, found, give) <= negligible:
            break
        if (dearer := solve_from(improving(axes, values, less), found)) is None:
            break
        found, give = dearer, less
    is_worse = (found.values > values + NOISE_MARGIN * found.resolution).any()
    return None if is_worse or net_gain(axes, values, found, give / 2) <= negligible else found
