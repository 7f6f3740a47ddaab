"""Evenly spaced points on the front of two indices.

In each round the gaps between solved points share out, by length, the points that are still to
find, and each gap solves for the middle one of its share, starting from between its two ends. A
point's position is y[0] - y[1], which rises along the front and is the same all along a diagonal.
"""

from __future__ import annotations

import heapq
from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from itertools import groupby
from typing import NamedTuple

import numpy as np

from mopf._typing import Floats
from mopf.fronts.dominance import non_dominated, solved
from mopf.fronts.payoff import Table
from mopf.fronts.repair import MOST_REPAIRS, Repair
from mopf.fronts.subproblem import (
    Axes,
    Outcome,
    Point,
    Run,
    Solve,
    Subproblem,
)

MOST_ROUNDS = 30
NARROWEST = 1e-4  # of a range: a shorter gap takes no more points
LEAST_UNSEARCHED = 0.75  # of a gap's arc: with less left to search, the gap is a hole
PARALLEL = 1e-9  # two tangents at a smaller angle do not meet
FAR_AWAY = 1e9  # ranges: the place of a subproblem that gave no point
UNEVEN = 0.1  # the coefficient of variation of the gaps at which the points are placed again
BOTH = np.ones(2, dtype=bool)
DIAGONAL = np.array([1.0, -1.0])  # a place times this is its position
ALONG = np.linspace(0, 1, 17)
PARABOLA = np.column_stack([(1 - ALONG) ** 2, 2 * ALONG * (1 - ALONG), ALONG**2])


class Gap(NamedTuple):
    """The front between two points. `arc` is a guess at its course, with the `distance` along it.

    Points may yet be found in a `length` of it that begins at `opening`.
    """

    axes: Axes
    first: Point
    last: Point
    normals: Floats
    arc: Floats
    distance: Floats
    opening: float
    length: float

    def is_hole(self) -> bool:
        """Whether much of it has been searched in vain."""
        return self.length < LEAST_UNSEARCHED * self.distance[-1]

    def target(self, share: float) -> Floats:
        """The place on the arc at a share of the length."""
        distance = self.opening + share * self.length
        return np.array([np.interp(distance, self.distance, self.arc[:, i]) for i in (0, 1)])

    def probe(self, target: Floats, solve: Solve) -> Iterator[Outcome]:
        """The point on the diagonal through the target.

        A start between two branches of local optima can fall to the worse one. So a point that is
        off the diagonal or dominated is sought again from each end of the gap.
        """
        here, there = (self.arc[end, 0] - self.arc[end, 1] for end in (0, -1))
        share = (target[0] - target[1] - here) / (there - here)
        subproblem = Subproblem.towards(self.axes, target, self.normals, BOTH)
        found = solve(subproblem, [(1 - share, self.first), (share, self.last)])
        if self._is_hit(found, target):
            yield found
            return
        tries = [found, *(solve(subproblem, [(1.0, end)]) for end in (self.first, self.last))]
        best = min(tries, key=lambda outcome: (self._place(outcome) - target).max())
        yield replace(best, iterations=sum(outcome.iterations for outcome in tries))

    def _place(self, outcome: Outcome) -> Floats:
        return (
            self.axes.scaled(outcome.values) if isinstance(outcome, Point) else np.full(2, FAR_AWAY)
        )

    def _is_hit(self, outcome: Outcome, target: Floats) -> bool:
        y = self._place(outcome)
        is_inside = y[0] < self.arc[-1, 0] and y[1] < self.arc[0, 1]
        return is_inside and abs((y[0] - target[0]) - (y[1] - target[1])) < self.distance[-1] / 20


def position(axes: Axes, point: Point) -> float:
    return float(axes.scaled(point.values) @ DIAGONAL)


def _arcs(places: Floats, normals: Floats) -> Floats:
    """For each pair of neighbours, the parabola that meets both along their tangents."""
    a, b, n = places[:-1], places[1:], normals[1:]
    tangent = normals[:-1, ::-1] * DIAGONAL
    slant = (n * tangent).sum(axis=1, keepdims=True)
    slant[np.abs(slant) <= PARALLEL] = np.nan
    meeting = a + tangent * (n * (b - a)).sum(axis=1, keepdims=True) / slant
    is_between = ((meeting - a) * DIAGONAL >= 0) & ((b - meeting) * DIAGONAL >= 0)
    corner = np.where(is_between.all(axis=1, keepdims=True), meeting, (a + b) / 2)
    return PARABOLA @ np.stack([a, corner, b], axis=1)


class Curve:
    """The points so far. `aimed` pairs the position of each attempt with where it ended."""

    def __init__(self, run: Run, table: Table) -> None:
        self.run, self.axes = run, table.axes
        self.points = non_dominated(table.ends, self.axes)
        self.aimed: list[tuple[float, float]] = []

    def gaps(self) -> list[Gap]:
        axes, points = self.axes, self.points
        places = axes.scaled(np.array([point.values for point in points]))
        normals = axes.normals(points)
        arcs = _arcs(places, normals)
        steps = np.diff(arcs, axis=1, prepend=arcs[:, :1])
        distances = np.hypot(steps[..., 0], steps[..., 1]).cumsum(axis=1)
        positions, unsearched = arcs @ DIAGONAL, self._unsearched(places @ DIAGONAL)
        gaps = []
        for k, (arc, distance) in enumerate(zip(arcs, distances, strict=True)):
            opening, closing = np.interp(unsearched[k], positions[k], distance).tolist()
            ends, length = (points[k], points[k + 1], normals[k : k + 2]), max(closing - opening, 0)
            gaps.append(Gap(axes, *ends, arc, distance, opening, length))
        return gaps

    def _unsearched(self, positions: Floats) -> Floats:
        """For each gap, the positions beyond which an attempt fell back to one of its ends."""
        aims, ends = np.reshape(self.aimed, (-1, 2)).T
        gap = np.digitize(aims, positions, right=True) - 1
        inside = (gap >= 0) & (gap < len(positions) - 1) & ~np.isin(aims, positions)
        aims, ends, gap = aims[inside], ends[inside], gap[inside]
        low, high = positions[:-1].copy(), positions[1:].copy()
        early = ends < (low + high)[gap] / 2
        np.maximum.at(low, gap[early], aims[early])
        np.minimum.at(high, gap[~early], aims[~early])
        return np.column_stack([low, high])

    def fill(self, count: int) -> None:
        for _ in range(MOST_ROUNDS):
            if len(self.points) >= count:
                return
            gaps = self.gaps()
            shares = apportion([gap.length for gap in gaps], count - len(self.points))
            if not any(shares):
                return
            middles = _middles(gaps, shares)
            outcomes = self._solve(middles)
            for (_, target), outcome in zip(middles, outcomes, strict=True):
                aim = target[0] - target[1]
                end = position(self.axes, outcome) if isinstance(outcome, Point) else aim
                self.aimed.append((aim, end))
            self.points = non_dominated(self.points + solved(outcomes), self.axes)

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
        again = non_dominated(pinned + solved(self._solve(places)), self.axes)
        if len(again) >= len(self.points):
            self.points = again

    def _solve(self, places: list[tuple[Gap, Floats]]) -> list[Outcome]:
        jobs = [partial(gap.probe, target) for gap, target in places]
        return [outcome for (outcome,) in self.run(jobs)]


def trace(run: Run, table: Table, count: int, repair: Repair) -> list[Point]:
    """`count` points, both ends included, or as many as the front has."""
    curve = Curve(run, table)
    curve.fill(count)
    curve.respace(count)
    for _ in range(MOST_REPAIRS):
        if not (better := repair(curve.points, curve.axes)):
            break
        curve.points = non_dominated([better.get(p, p) for p in curve.points], curve.axes)
        curve.fill(count)
    return curve.points


def _middles(gaps: list[Gap], shares: list[int]) -> list[tuple[Gap, Floats]]:
    """The middle place of each gap's share. The fullest gap gives two if that makes the number
    even, so that no thread waits through the first rounds, whose solves are the longest."""
    fullest, is_odd = shares.index(max(shares)), np.count_nonzero(shares) % 2
    places = []
    for k, (gap, n) in enumerate(zip(gaps, shares, strict=True)):
        parts = min(n, 2 if is_odd and k == fullest else 1) + 1
        places += [(gap, gap.target(i * (n + 1) // parts / (n + 1))) for i in range(1, parts)]
    return places


def _divide(gaps: list[Gap], count: int) -> list[tuple[Gap, Floats]]:
    """`count` places that cut a run of gaps into equal lengths."""
    edges = np.cumsum([0, *(gap.length for gap in gaps)])
    places = np.interp(np.linspace(0, edges[-1], count + 2)[1:-1], edges, range(len(edges)))
    return [(gaps[int(place)], gaps[int(place)].target(place % 1)) for place in places]


def apportion(lengths: list[float], count: int) -> list[int]:
    """How many points go into each gap, so that the pieces are most alike.

    This is Webster's method: n points make n + 1 pieces, so the divisor for the next is n + 1.5.
    """
    shares = [0] * len(lengths)
    claims = [(-length / 1.5, gap) for gap, length in enumerate(lengths) if length > NARROWEST]
    heapq.heapify(claims)
    for _ in range(count if claims else 0):
        gap = claims[0][1]
        shares[gap] += 1
        heapq.heapreplace(claims, (-lengths[gap] / (shares[gap] + 1.5), gap))
    return shares
