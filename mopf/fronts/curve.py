"""Evenly spaced points on the front of two indices.

In each round the gaps between solved points share out, by length, the points that are still to
find, and each gap solves for the middle one of its share, starting from between its two ends. A
point's position is y[0] - y[1], which rises along the front and is the same all along a diagonal.
"""

from __future__ import annotations

import heapq
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property, partial
from itertools import groupby, pairwise

import numpy as np

from mopf._typing import Floats
from mopf.fronts.payoff import Table
from mopf.fronts.sifting import sift, solved
from mopf.fronts.subproblem import (
    AUGMENTATION,
    LEAST_WEIGHT,
    Axes,
    Outcome,
    Point,
    Run,
    Solve,
    Subproblem,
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

    def is_hole(self) -> bool:
        """Whether much of it has been searched in vain."""
        return self.length < 0.75 * self.distance[-1]

    def target(self, share: float) -> Floats:
        """The place on the arc at a share of the length."""
        distance = self.open[0] + share * self.length
        return np.array([np.interp(distance, self.distance, y) for y in self.arc.T])

    def probe(self, target: Floats, solve: Solve) -> Iterator[Outcome]:
        """The point on the diagonal through the target.

        A start between two branches of local optima can fall to the worse one. So a point that is
        off the diagonal or dominated is sought again from each end of the gap.
        """
        here, there = position(self.axes, self.first), position(self.axes, self.last)
        share = (target[0] - target[1] - here) / (there - here)
        subproblem = self._subproblem(target, share)
        tries = [solve(subproblem, [(1 - share, self.first), (share, self.last)])]
        if not self._is_hit(tries[0], target):
            tries += [solve(subproblem, [(1.0, end)]) for end in (self.first, self.last)]
        best = min(tries, key=lambda outcome: (self._place(outcome) - target).max())
        yield replace(best, iterations=sum(outcome.iterations for outcome in tries))

    def _subproblem(self, target: Floats, share: float) -> Subproblem:
        """Its augmentation must not keep the point from a tail that is flatter still."""
        normals = np.array([self.axes.normal(self.first), self.axes.normal(self.last)])
        subproblem = Subproblem.towards(self.axes, target, [1 - share, share] @ normals, BOTH)
        weights = np.clip(normals.min(axis=0) / 2, LEAST_WEIGHT, AUGMENTATION)
        return replace(subproblem, weights=weights)

    def _place(self, outcome: Outcome) -> Floats:
        return self.axes.scaled(outcome.values) if isinstance(outcome, Point) else np.full(2, 1e9)

    def _is_hit(self, outcome: Outcome, target: Floats) -> bool:
        y = self._place(outcome)
        is_inside = y[0] < self.arc[-1, 0] and y[1] < self.arc[0, 1]
        return is_inside and np.ptp(y - target) < self.distance[-1] / 20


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
        """If the gaps are uneven, place again all points but the ends and the edges of holes."""
        gaps = self.gaps()
        pieces = [list(run) for is_hole, run in groupby(gaps, Gap.is_hole) if not is_hole]
        lengths = np.array([gap.length for piece in pieces for gap in piece])
        if len(lengths) < 2 or lengths.std() <= UNEVEN * lengths.mean():
            return
        inner = {gap.first for piece in pieces for gap in piece[1:]}
        pinned = [point for point in self.points if point not in inner]
        totals = [sum(gap.length for gap in piece) for piece in pieces]
        shares = apportion(totals, count - len(pinned))
        places = [place for pair in zip(pieces, shares, strict=True) for place in _divide(*pair)]
        again = sift(pinned + solved(self._solve(places)), self.axes)
        if len(again) >= len(self.points):
            self.points = again

    def _solve(self, places: list[tuple[Gap, Floats]]) -> list[Outcome]:
        jobs = [partial(gap.probe, target) for gap, target in places]
        return [outcome for (outcome,) in self.run(jobs)]


def trace(run: Run, table: Table, count: int) -> list[Point]:
    """`count` points, both ends included, or as many as the front has."""
    curve = Curve(run, table)
    curve.fill(count)
    curve.respace(count)
    return curve.points


def _divide(gaps: list[Gap], count: int) -> list[tuple[Gap, Floats]]:
    """`count` places that cut a run of gaps into equal lengths."""
    edges = np.cumsum([0, *(gap.length for gap in gaps)])
    places = np.interp(np.linspace(0, edges[-1], count + 2)[1:-1], edges, range(len(edges)))
    return [(gaps[int(place)], gaps[int(place)].target(place % 1)) for place in places]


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
