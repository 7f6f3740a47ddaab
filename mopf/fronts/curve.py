"""Evenly spaced points on the front of two indices.

In each round the gaps between solved points share out, by length, the points that are still to
find, and each gap solves for the middle one of its share, starting from between its two ends. A
point's position is y[0] - y[1], which rises along the front and is the same all along a diagonal.
"""

from __future__ import annotations

import heapq
from dataclasses import dataclass, replace
from functools import cached_property, partial
from itertools import pairwise

import numpy as np

from mopf._typing import Floats
from mopf.fronts.payoff import Table
from mopf.fronts.sifting import sift, solved
from mopf.fronts.subproblem import (
    AUGMENTATION,
    LEAST_WEIGHT,
    Axes,
    Job,
    Outcome,
    Point,
    Run,
    Subproblem,
    solve_one,
)

MOST_ROUNDS = 30
NARROWEST = 1e-4
UNEVEN = 0.1  # the coefficient of variation of the gaps at which the points are placed again
BOTH = np.ones(2, dtype=bool)
ALONG = np.linspace(0, 1, 17)[:, None]


@dataclass(frozen=True, eq=False)
class Gap:
    """The front between two points. Past `low` and `high` it is known to have no others."""

    axes: Axes
    first: Point
    last: Point
    low: float = -np.inf
    high: float = np.inf

    @cached_property
    def arc(self) -> Floats:
        """A guess at its course: the parabola that meets both points along their tangents."""
        a, b = (self.axes.scaled(point.values) for point in (self.first, self.last))
        m, n = self.axes.normal(self.first), self.axes.normal(self.last)
        tangent, corner = np.array([m[1], -m[0]]), (a + b) / 2
        if abs(n @ tangent) > 1e-9:
            meeting = a + tangent * (n @ (b - a)) / (n @ tangent)
            if a[0] <= meeting[0] <= b[0] and b[1] <= meeting[1] <= a[1]:
                corner = meeting
        return (1 - ALONG) ** 2 * a + 2 * ALONG * (1 - ALONG) * corner + ALONG**2 * b

    @cached_property
    def distance(self) -> Floats:
        return np.concatenate([[0], np.hypot(*np.diff(self.arc, axis=0).T).cumsum()])

    @cached_property
    def open(self) -> Floats:
        """The distances along the arc between which there may be points to find."""
        return np.interp([self.low, self.high], self.arc @ [1, -1], self.distance)

    @property
    def length(self) -> float:
        return max(self.open[1] - self.open[0], 0.0)

    def target(self, share: float) -> Floats:
        """The place on the arc at a share of the length."""
        distance = self.open[0] + share * self.length
        return np.array([np.interp(distance, self.distance, y) for y in self.arc.T])

    def job(self, target: Floats) -> Job:
        here, there = position(self.axes, self.first), position(self.axes, self.last)
        share = (target[0] - target[1] - here) / (there - here)
        start = [(1 - share, self.first), (share, self.last)]
        normal = np.sum([part * self.axes.normal(point) for part, point in start], axis=0)
        subproblem = Subproblem.towards(self.axes, target, normal, BOTH)
        # The augmentation must not keep the point from a tail that is flatter still.
        flattest = np.min([self.axes.normal(point) for _, point in start], axis=0)
        weights = np.clip(flattest / 2, LEAST_WEIGHT, AUGMENTATION)
        return partial(solve_one, replace(subproblem, weights=weights), start)


def position(axes: Axes, point: Point) -> float:
    return float(np.subtract(*axes.scaled(point.values)))


class Curve:
    """The points so far. `aimed` pairs the position of each attempt with where it ended."""

    def __init__(self, run: Run, table: Table) -> None:
        self.run, self.axes = run, table.axes
        self.points = sift(table.ends, self.axes)
        self.aimed: list[tuple[float, float]] = []

    def gaps(self) -> list[Gap]:
        aims, ends = np.reshape(self.aimed, (-1, 2)).T
        gaps = []
        for first, last in pairwise(self.points):
            low, high = position(self.axes, first), position(self.axes, last)
            inside, early = (low < aims) & (aims < high), ends < (low + high) / 2
            low, high = (
                aims[inside & early].max(initial=low),
                aims[inside & ~early].min(initial=high),
            )
            gaps.append(Gap(self.axes, first, last, low, high))
        return gaps

    def fill(self, count: int) -> None:
        for _ in range(MOST_ROUNDS):
            gaps = self.gaps()
            shares = apportion([gap.length for gap in gaps], count - len(self.points))
            if not any(shares):
                return
            middles = [
                (gap, gap.target((n + 1) // 2 / (n + 1)))
                for gap, n in zip(gaps, shares, strict=True)
                if n
            ]
            outcomes = self._solve(middles)
            for (_, target), outcome in zip(middles, outcomes, strict=True):
                aim = target[0] - target[1]
                end = position(self.axes, outcome) if isinstance(outcome, Point) else aim
                self.aimed.append((aim, end))
            self.points = sift(self.points + solved(outcomes), self.axes)

    def respace(self, count: int) -> None:
        """Place all points again, now that the course of the front is known."""
        gaps = self.gaps()
        lengths = np.array([gap.length for gap in gaps])
        whole = lengths[[gap.length > gap.distance[-1] / 2 for gap in gaps]]
        if len(whole) < 2 or whole.std() <= UNEVEN * whole.mean():
            return
        edges = np.concatenate([[0], lengths.cumsum()])
        distances = np.linspace(0, edges[-1], count)[1:-1]
        homes = np.searchsorted(edges, distances) - 1
        shares = (distances - edges[homes]) / lengths[homes]
        places = [(gaps[h], gaps[h].target(s)) for h, s in zip(homes, shares, strict=True)]
        again = sift([self.points[0], self.points[-1], *solved(self._solve(places))], self.axes)
        if len(again) >= len(self.points):
            self.points = again

    def _solve(self, places: list[tuple[Gap, Floats]]) -> list[Outcome]:
        return [outcome for (outcome,) in self.run([gap.job(target) for gap, target in places])]


def trace(run: Run, table: Table, count: int) -> list[Point]:
    """`count` points, both ends included, or as many as the front has."""
    curve = Curve(run, table)
    curve.fill(count)
    curve.respace(count)
    return curve.points


def apportion(lengths: list[float], count: int) -> list[int]:
    """How many points go into each gap, so that the pieces are most alike."""
    shares = [0] * len(lengths)
    claims = [(-length / 1.5, gap) for gap, length in enumerate(lengths) if length > NARROWEST]
    heapq.heapify(claims)
    for _ in range(count if claims else 0):
        gap = claims[0][1]
        shares[gap] += 1
        heapq.heapreplace(claims, (-lengths[gap] / (shares[gap] + 1.5), gap))
    return shares
