"""Evenly spaced points on the front of two indices.

The gaps between solved points share out the points that are still to find, by length. A gap with
many is split in two, and one with few is walked from end to end, each step starting from the steps
before it. A point is named by its position y[0] - y[1], which rises along the front and is the
same all along a diagonal.
"""

from __future__ import annotations

import heapq
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property, partial
from itertools import pairwise

import numpy as np

from mopf._typing import Floats
from mopf.fronts.payoff import Table
from mopf.fronts.sifting import sift, solved
from mopf.fronts.subproblem import Axes, Job, Outcome, Point, Run, Solve, Start, Subproblem

LONGEST_WALK = 16
FEWEST_WALKS = 4
MOST_ROUNDS = 24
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

    def aim(self, share: float) -> tuple[Subproblem, float]:
        """The subproblem for a share of the length, and its position."""
        distance = self.open[0] + share * self.length
        target = np.array([np.interp(distance, self.distance, y) for y in self.arc.T])
        normal = (1 - share) * self.axes.normal(self.first) + share * self.axes.normal(self.last)
        return Subproblem.towards(self.axes, target, normal, BOTH), target[0] - target[1]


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
            longest = min(LONGEST_WALK, -(-count // FEWEST_WALKS))
            wanted = sorted(zip(shares, gaps, strict=True), key=lambda pair: -pair[0])
            splits = [(gap, [(n + 1) // 2 / (n + 1)]) for n, gap in wanted if n > longest]
            walks = [(gap, _steps(n)) for n, gap in wanted if n]
            self.points = sift(self.points + self._walk(splits or walks), self.axes)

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
        found = self._walk([(gaps[h], [s]) for h, s in zip(homes, shares, strict=True)], False)
        again = sift([self.points[0], self.points[-1], *found], self.axes)
        if len(again) >= len(self.points):
            self.points = again

    def _walk(self, walks: list[tuple[Gap, list[float]]], remember: bool = True) -> list[Point]:
        jobs: list[Job] = [partial(walk, gap, shares) for gap, shares in walks]
        found = []
        for (gap, shares), outcomes in zip(walks, self.run(jobs), strict=True):
            found += solved(outcomes)
            if remember:
                self.aimed += _misses(gap, shares, outcomes)
        return found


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


def _steps(count: int) -> list[float]:
    """For each of `count` even steps, its share of what is then left of the gap."""
    return [1 / (left + 1) for left in range(count, 0, -1)]


def walk(gap: Gap, shares: list[float], solve: Solve) -> Iterator[Outcome]:
    behind = [gap.first]
    for share in shares:
        subproblem, aim = gap.aim(share)
        outcome = solve(subproblem, _start(gap, behind, aim))
        yield outcome
        gap = _rest(gap, aim, outcome)
        if gap.first is not behind[-1]:
            behind.append(gap.first)


def _rest(gap: Gap, aim: float, outcome: Outcome) -> Gap:
    """What is left of a gap after a step."""
    first = gap.first
    if isinstance(outcome, Point):
        a, y, b = (gap.axes.scaled(point.values) for point in (first, outcome, gap.last))
        if a[0] < y[0] < b[0] and b[1] < y[1] < a[1] and np.abs(y - a).max() > NARROWEST:
            first = outcome
    return Gap(gap.axes, first, gap.last, aim, gap.high)


def _misses(gap: Gap, shares: list[float], outcomes: list[Outcome]) -> list[tuple[float, float]]:
    """Where each step of a walk aimed, and where it ended."""
    aimed = []
    for share, outcome in zip(shares, outcomes, strict=False):
        aim = gap.aim(share)[1]
        aimed.append((aim, position(gap.axes, outcome) if isinstance(outcome, Point) else aim))
        gap = _rest(gap, aim, outcome)
    return aimed


def _start(gap: Gap, behind: list[Point], aim: float) -> Start:
    """The line through the two nearest points, where it reaches the position `aim`."""
    near = sorted([*behind[-2:], gap.last], key=lambda point: abs(position(gap.axes, point) - aim))
    here, there = (position(gap.axes, point) for point in near[:2])
    share = float(np.clip((aim - here) / (there - here), -1.5, 1))
    return [(1 - share, near[0]), (share, near[1])]
