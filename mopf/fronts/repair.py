"""Points that lie on a worse branch of local optima than some other start reaches.

Each is solved again, for the largest gain with no index worse. A neighbour below its tangent plane
is one such start: the front is concave there, or the two are on different branches. The point
itself is another, as a flat part of the front is found less exactly. Then it takes the delta test,
until it passes. A large front does so for some points, and for all once one has been improved.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from mopf._arrays import has_any
from mopf.fronts.improvement import improving, least_worse, net_gain, without_losses
from mopf.fronts.subproblem import (
    AnyStart,
    Axes,
    Effort,
    Outcome,
    Point,
    Run,
    Solve,
    Subproblem,
    Unsolved,
)
from mopf.opf.draws import Starts

LEAST_GAIN = 5e-4  # of a range
BELOW_TANGENT = 1e-2  # the slope, under which a neighbour is not merely round a concave bend
NEIGHBOURS = 2  # of those below the tangent plane, the nearest
MOST_REPAIRS = 8  # rounds, each of which checks the points that the one before brought
MOST_TESTS = 6  # of one point in one round; each that it fails gives a better point
SAMPLES = 32  # points that are solved cold, on a front of three or more indices


class Repair:
    """Checks each point once, and adds those that it improves to the `superseded`.

    Its `axes` stay those of the first pay-off table, which `delta_test` finds too.
    """

    def __init__(self, run: Run, axes: Axes, starts: Starts, superseded: set[Outcome]) -> None:
        self.run, self.axes, self.starts, self.superseded = run, axes, starts, superseded
        self.checked: set[Point] = set()
        self.tried: set[tuple[Point, Point]] = set()
        self.has_several_optima = starts.count > 1

    def __call__(self, points: list[Point], axes: Axes) -> dict[Point, Point]:
        """A better point for each that has one."""
        better = self._improve(self._from_neighbours(points, axes), tests=0)
        if len(axes) > 2 and not self.has_several_optima:
            sample = [better.get(point, point) for point in points[:: -(-len(points) // SAMPLES)]]
            better = _then(better, self._test(sample))
        if self.has_several_optima and (len(axes) > 2 or self.starts.count > 1):
            better = _then(better, self._test([better.get(p, p) for p in points]))
        return better

    def _from_neighbours(self, points: list[Point], axes: Axes) -> dict[Point, list[AnyStart]]:
        y = axes.scaled(np.array([point.values for point in points]))
        noise, starts = points[0].resolution / axes.scale, {}
        normals = axes.normals(points)
        lowest = (y * normals).sum(axis=1) - normals @ noise
        for point, own, normal, level in zip(points, y, normals, lowest.tolist(), strict=True):
            if not has_any((depth := level - y @ normal) > 0):
                continue
            distance = np.linalg.norm(y - own, axis=1)
            below = np.flatnonzero(depth > BELOW_TANGENT * distance)
            nearest = (points[k] for k in below[np.argsort(distance[below])][:NEIGHBOURS])
            if others := [other for other in nearest if (point, other) not in self.tried]:
                self.tried.update((point, other) for other in others)
                starts[point] = list[AnyStart]([(1.0, other)] for other in others)
        return starts

    def _test(self, points: list[Point]) -> dict[Point, Point]:
        draws = [self.starts.draw(number, None) for number in range(1, self.starts.count)]
        waiting: dict[Point, list[AnyStart]] = {
            point: [[(1.0, point)], *draws] for point in points if point not in self.checked
        }
        better = self._improve(waiting, MOST_TESTS)
        self.checked.update(waiting, better.values())
        return better

    def _improve(self, starts: dict[Point, list[AnyStart]], tests: int) -> dict[Point, Point]:
        jobs = [partial(_improved, self.axes, point, own, tests) for point, own in starts.items()]
        outcomes = zip(starts, self.run(jobs) if jobs else (), strict=True)
        better = {point: found for point, (found,) in outcomes if isinstance(found, Point)}
        self.superseded.update(better)
        self.has_several_optima |= bool(better)
        return better


def _then(first: dict[Point, Point], second: dict[Point, Point]) -> dict[Point, Point]:
    return second | {old: second.get(new, new) for old, new in first.items()}


def _improved(
    axes: Axes, point: Point, starts: Sequence[AnyStart], tests: int, solve: Solve
) -> Iterator[Outcome]:
    """One outcome, with all the iterations: the best point, if it is better."""
    spent = list[int]()

    def attempt(effort: Effort, subproblem: Subproblem, start: AnyStart) -> Point | None:
        spent.append((outcome := solve(subproblem, start, effort)).iterations)
        return outcome if isinstance(outcome, Point) else None

    def go_on(subproblem: Subproblem, start: Point) -> Point | None:
        return attempt(Effort.THEN_BARRIER, subproblem, [(1.0, start)])

    def gain_over(old: Point, found: Point | None) -> Point | None:
        return found and without_losses(axes, old.values, found, LEAST_GAIN, go_on)

    subproblem = improving(axes, point.values)
    found = filter(None, (attempt(Effort.ONE_TRY, subproblem, start) for start in starts))
    best = gain_over(point, max(found, key=partial(net_gain, axes, point.values), default=None))
    for _ in range(tests):
        old = best or point
        test = partial(attempt, Effort.THEN_BARRIER, improving(axes, old.values))
        better = gain_over(old, least_worse(axes, old.values, test(()), partial(test, old.result)))
        if better is None:
            break
        best = better
    if best:
        yield replace(best, iterations=sum(spent))
    else:
        yield Unsolved(subproblem, sum(spent), is_optional=True)
