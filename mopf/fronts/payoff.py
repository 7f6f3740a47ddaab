"""The pay-off table: each index at its best, and the others as good as they then can be."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from mopf._typing import Floats
from mopf.fronts.problem import Problem
from mopf.fronts.running import Runner
from mopf.fronts.subproblem import (
    AUGMENTATION,
    LEAST_WEIGHT,
    Axes,
    Effort,
    Outcome,
    Point,
    Run,
    Solve,
    Subproblem,
    favouring,
)
from mopf.fronts.worker import Worker
from mopf.opf.draws import Draw, Starts

DISTINCT = 10  # resolutions, between two values that count as different
# Of the change in an index with one per unit of its variables. That is a quarter of its resolution;
# any less would ask for digits of the other indices, which hardly weigh.
OPTIMUM_SIZE = 0.25
END_SIZE = 0.1  # of its range
MOST_PASSES = 3
FLAT_RANGE = 1e3  # margins, for an index that hardly varies
SETTLED = 0.1  # of its range before a pass: if an index keeps less, another pass follows
BEATEN = 1e-3  # of its range; an end that is beaten by less does not move the other points
ONE_START = Starts()
TIE_BREAKS = (1, 1e-1, 1e-2)  # of the augmentation, tried in turn


@dataclass(frozen=True, eq=False)
class Table:
    """`ends[i]` is the point where index i is best."""

    ends: list[Point]

    @property
    def values(self) -> Floats:
        return np.array([end.values for end in self.ends])

    @property
    def margin(self) -> Floats:
        return DISTINCT * np.max([end.resolution for end in self.ends], axis=0)

    @property
    def axes(self) -> Axes:
        """An index that hardly varies is given a range in which its noise is small."""
        ranges = np.ptp(self.values, axis=0)
        scale = np.where(ranges > self.margin, ranges, FLAT_RANGE * self.margin)
        return Axes(self.values.min(axis=0), scale)

    @property
    def ideal(self) -> Point | None:
        """A point that is best in every index, if there is one."""
        reaches = (self.values <= self.axes.utopia + self.margin).all(axis=1)
        return self.ends[reaches.argmax()] if reaches.any() else None

    def improved(self, points: list[Point]) -> Table | None:
        """The table with those ends replaced that one of the points beats, if any does."""
        values = np.array([point.values for point in points])
        beaten = values.min(axis=0) < self.axes.utopia - np.maximum(
            self.margin, BEATEN * self.axes.scale
        )
        best = zip(self.ends, beaten, values.argmin(axis=0), strict=True)
        ends = [points[row] if is_beaten else end for end, is_beaten, row in best]
        return Table(ends) if beaten.any() else None


def tabulate(runner: Runner, starts: Starts = ONE_START) -> Table:
    """Raises `Infeasible` or `NotConverged` if an index has no optimum."""
    with runner.workers.worker() as worker:
        if not worker.problem.options.has_warned:
            worker.network.warn()
        rough = Axes(np.zeros(len(worker.slopes)), worker.slopes)
    jobs = [partial(_optimise, rough, i) for i in range(len(rough))]
    ends = _table(runner.run(jobs)).ends
    for numbers in starts.rounds():
        tries = [(i, starts.draw(n, end.state)) for i, end in enumerate(ends) for n in numbers]
        jobs = [partial(_optimise, rough, i, draw=draw) for i, draw in tries]
        for (i, _), (found,) in zip(tries, runner.run(jobs), strict=True):
            end = ends[i]
            if isinstance(found, Point) and found.values[i] < end.values[i] - end.resolution[i]:
                ends[i] = found
    return settle(runner.run, Table(ends))


def settle(run: Run, optima: Table) -> Table:
    """An index alone may leave the others anywhere, so its optima overstate their ranges.

    Each pass breaks those ties, until the ranges hold.
    """
    table, places = optima, range(len(optima.ends))
    for _ in range(MOST_PASSES):
        if table.ideal:
            break
        axes = table.axes
        jobs = [partial(_break_ties, axes, i, optima.ends[i], table.ends[i]) for i in places]
        table = _table(run(jobs), optima)
        if (table.axes.scale > SETTLED * axes.scale).all():
            break
    return table


def settle_outages(problem: Problem) -> Problem:
    """Find the outages that cannot be survived, once for the whole front, or raise `Infeasible`."""
    worker = Worker(problem.frozen())
    (end,) = _optimise(Axes(np.zeros(len(worker.slopes)), worker.slopes), 0, worker.solve)
    assert isinstance(end, Point) and end.result.security
    return replace(problem, settled=replace(end.result.security, _after={}))


def _table(outcomes: list[list[Outcome]], optima: Table | None = None) -> Table:
    ends = []
    for i, (*_, last) in enumerate(outcomes):
        end = last if optima is None or _is_as_good(last, optima.ends[i], i) else optima.ends[i]
        assert isinstance(end, Point)
        ends.append(end)
    return Table(ends)


def _optimise(axes: Axes, index: int, solve: Solve, draw: Draw | None = None) -> Iterator[Outcome]:
    weights = favouring(index, LEAST_WEIGHT, len(axes))
    subproblem = Subproblem.weighted(axes, weights, size=OPTIMUM_SIZE)
    yield solve(subproblem, draw or (), Effort.ONE_TRY if draw else Effort.MUST)


def _break_ties(
    axes: Axes, index: int, optimum: Point, start: Point, solve: Solve
) -> Iterator[Outcome]:
    """Give the other indices as much weight as leaves this one at its optimum."""
    for others in AUGMENTATION * np.array(TIE_BREAKS):
        subproblem = Subproblem.weighted(axes, favouring(index, others, len(axes)), END_SIZE)
        outcome = solve(subproblem, [(1.0, start)])
        yield outcome
        if _is_as_good(outcome, optimum, index):
            return


def _is_as_good(outcome: Outcome, optimum: Point, index: int) -> bool:
    allowed = optimum.values[index] + optimum.resolution[index] / 2
    return isinstance(outcome, Point) and outcome.values[index] <= allowed
