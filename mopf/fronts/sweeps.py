"""The classical methods, each a grid of subproblems that is fixed before any is solved."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial
from itertools import chain, combinations, product

import numpy as np

from mopf._typing import Floats
from mopf.fronts.dominance import solved
from mopf.fronts.payoff import Table
from mopf.fronts.subproblem import (
    AUGMENTATION,
    Effort,
    Outcome,
    Point,
    Run,
    Solve,
    Start,
    Subproblem,
    Unsolved,
    favouring,
)

LONGEST_CHAIN = 12
DECADES = 2  # of the parameterised sweep, to either side of the range weight
OUT_OF_REACH = 1e-4  # of a range
ROUNDING = 1e-9  # keeps a whole root from being rounded down


def epsilon(run: Run, table: Table, count: int) -> list[Point]:
    """The first index under a grid of limits on the others, each line from loose to tight."""
    axes, first = table.axes, favouring(0, AUGMENTATION, len(table.ends))
    levels = np.linspace(1, 0, _levels(table, count) + 2)[1:-1]
    lines = [
        [Subproblem(axes, first, np.array([np.inf, *outer, last]), size=10) for last in levels]
        for outer in product(levels, repeat=len(axes) - 2)
    ]
    return _sweep(run, table, lines)


def weights(run: Run, table: Table, count: int) -> list[Point]:
    """Weighted sums, on the finest regular lattice of weights that has at most `count` nodes."""
    axes, parts = table.axes, 1
    while math.comb(parts + len(axes), len(axes) - 1) <= count:
        parts += 1
    nodes = [node / parts for node in _lattice(parts, len(axes)) if node.max() < parts]
    line = [Subproblem.weighted(axes, np.maximum(node, AUGMENTATION)) for node in nodes]
    return _sweep(run, table, [line])


def parameterised(run: Run, table: Table, count: int) -> list[Point]:
    """The first index with a soft limit on each other, over a logarithmic grid of their weights.

    With rho_min at the best value of its index, a soft limit is that index times its weight.
    """
    levels = _levels(table, count)
    prices = np.logspace(-DECADES, DECADES, levels) if levels > 1 else np.ones(levels)
    nodes = (np.array([1, *node]) for node in product(prices, repeat=len(table.ends) - 1))
    line = [Subproblem.weighted(table.axes, node / node.sum()) for node in nodes]
    return _sweep(run, table, [line])


def _levels(table: Table, count: int) -> int:
    """How many levels each index but the first can have, beside the ends."""
    return int((count - len(table.ends)) ** (1 / (len(table.ends) - 1)) + ROUNDING)


def _lattice(total: int, count: int) -> Iterator[Floats]:
    """Every way to write a total as the sum of `count` whole numbers."""
    for cuts in combinations(range(total + count - 1), count - 1):
        yield np.diff([-1, *cuts, total + count - 1]) - 1.0


def _sweep(run: Run, table: Table, lines: list[list[Subproblem]]) -> list[Point]:
    jobs = [
        partial(follow, line[first : first + LONGEST_CHAIN], table.ends)
        for line in lines
        for first in range(0, len(line), LONGEST_CHAIN)
    ]
    return table.ends + solved(chain.from_iterable(run(jobs)))


def follow(line: Sequence[Subproblem], known: Sequence[Point], solve: Solve) -> Iterator[Outcome]:
    """Limits only tighten along a line, so all that follow an infeasible one are infeasible."""
    points = list(known)
    for place, subproblem in enumerate(line):
        start = [(1.0, min(points, key=partial(_remoteness, subproblem)))]
        outcome = _attempt(subproblem, start, solve)
        yield outcome
        if isinstance(outcome, Point):
            points.append(outcome)
        elif outcome.infeasible:
            yield from (Unsolved(tighter, 0, infeasible=True) for tighter in line[place + 1 :])
            return


def _remoteness(subproblem: Subproblem, point: Point) -> float:
    y, bounded = subproblem.axes.scaled(point.values), subproblem.bounded
    if bounded.any():
        return float(np.abs(y - subproblem.bounds)[bounded].sum())
    return float(subproblem.weights @ y)


def _attempt(subproblem: Subproblem, start: Start, solve: Solve) -> Outcome:
    """When limits stall the solver, warm and cold, see first how near to them any point comes."""
    axes, bounds = subproblem.axes, subproblem.bounds
    if not subproblem.bounded.any():
        return solve(subproblem, start)
    outcome = solve(subproblem, start, Effort.WARM_THEN_COLD)
    if isinstance(outcome, Point):
        return outcome
    probe = solve(
        Subproblem.towards(axes, bounds, np.ones((1, len(axes))), subproblem.bounded), start
    )
    spent = outcome.iterations + probe.iterations
    if isinstance(probe, Point) and (axes.scaled(probe.values) - bounds).max() > OUT_OF_REACH:
        return Unsolved(subproblem, spent, infeasible=True)
    outcome = solve(subproblem, [(1.0, probe)] if isinstance(probe, Point) else ())
    return replace(outcome, iterations=outcome.iterations + spent)
