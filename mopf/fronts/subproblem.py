"""The one form in which every method states what it wants solved, and what it gets back."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from enum import Enum, auto
from functools import cached_property
from typing import Protocol

import numpy as np

from mopf._arrays import rows_where
from mopf._typing import Floats, Ints, Mask
from mopf.model.layout import State
from mopf.opf.draws import Draw
from mopf.results.point import OperatingPoint
from mopf.results.result import Result

# The usual least weight on a scaled index. With it, no solution is only weakly efficient.
AUGMENTATION = 1e-4
LEAST_WEIGHT = 1e-7  # does no more than keep the variables of an index from drifting
# The size to which the tolerance is relative, from the least entry of the front's normal.
SIZE_PER_NORMAL, LEAST_SIZE = 500, 0.1


@dataclass(frozen=True, eq=False)
class Axes:
    """Scales each index to 0 at its best and 1 at its worst.

    Here and throughout the methods, less is better: a maximised index has its sign turned.
    """

    utopia: Floats
    scale: Floats

    def __len__(self) -> int:
        return len(self.scale)

    def scaled(self, values: Floats) -> Floats:
        return (values - self.utopia) / self.scale

    def normal(self, point: Point) -> Floats:
        """The front's normal at a point, with entries that add up to 1."""
        weights = point.weights * self.scale
        return weights / weights.sum()

    def normals(self, points: Sequence[Point]) -> Floats:
        """The same, with a row for each point."""
        weights = np.array([point.weights for point in points]) * self.scale
        return weights / weights.sum(axis=1, keepdims=True)


class Excess(Enum):
    """Whether the bounds of a subproblem may be passed, and what that adds to its objective."""

    NONE = auto()
    LARGEST = auto()  # one excess for all bounds, of either sign
    SUM = auto()  # one for each bound, not negative
    SQUARES = auto()


@dataclass(frozen=True, eq=False)
class Subproblem:
    """In the scaled indices y:  minimise weights . y + excess,  with  y <= bounds + give * excess.

    An infinite bound is none. The objective is found to within `tol` times `size`.
    """

    axes: Axes
    weights: Floats
    bounds: Floats
    excess: Excess = Excess.NONE
    give: Floats | float = 1.0
    size: float = 1.0

    @classmethod
    def weighted(cls, axes: Axes, weights: Floats, size: float = 1.0) -> Subproblem:
        return cls(axes, weights, np.full(len(axes), np.inf), size=size)

    @classmethod
    def towards(cls, axes: Axes, target: Floats, normals: Floats, face: Mask) -> Subproblem:
        """Pascoletti and Serafini's: the point of the front on the diagonal through `target`.

        Only the indices of `face` take part. An error in the objective is one in each index,
        divided by its entry of the front's normal, so a steep part is solved more exactly. So is
        a face, on which the other indices weigh next to nothing. The `normals` are those on either
        side of the point, and the augmentation must not keep it from a tail that is flatter still.
        """
        entries = normals.T.tolist()
        least_mean = min(map(sum, entries)) / len(normals)
        size = max(SIZE_PER_NORMAL * least_mean * all(face.tolist()), LEAST_SIZE)
        weights = np.array([min(max(min(own) / 2, LEAST_WEIGHT), AUGMENTATION) for own in entries])
        return cls(axes, weights, np.where(face, target, np.inf), Excess.LARGEST, size=size)

    @cached_property
    def bounded(self) -> Mask:
        return np.isfinite(self.bounds)

    @cached_property
    def rows(self) -> Ints:
        """The indices that take a row of the model."""
        return rows_where(self.bounded | (self.excess is not Excess.NONE))


@dataclass(frozen=True, eq=False)
class Point:
    """A solved subproblem.

    It is a stationary point of `weights` . `values`, and `state` has the multipliers of that sum.
    Values that differ by less than their `resolution` cannot be told apart at the tolerance.
    """

    values: Floats
    weights: Floats
    resolution: Floats
    iterations: int
    result: Result
    state: State


@dataclass(frozen=True, eq=False)
class Unsolved:
    """A subproblem that gave no point, even from a cold start."""

    subproblem: Subproblem
    iterations: int
    infeasible: bool = False
    is_optional: bool = False


Outcome = Point | Unsolved
Start = Sequence[tuple[float, Point]]  # a combination of solved points; none is a cold start
AnyStart = Start | Draw | OperatingPoint


class Effort(Enum):
    ONE_TRY = auto()  # the predictor-corrector from the one start; a miss is no failure
    WARM_THEN_COLD = auto()  # the predictor-corrector, warm and then cold
    THEN_BARRIER = auto()  # and then the barrier method
    MUST = auto()  # all that `solve` tries, ending in `Infeasible` or `NotConverged`


class Solve(Protocol):
    def __call__(
        self, subproblem: Subproblem, start: AnyStart, effort: Effort = ...
    ) -> Outcome: ...


# Solves that follow one another on one worker. Methods fix their jobs without regard to the
# number of workers, which is why a front does not depend on it.
Job = Callable[[Solve], Iterator[Outcome]]
Run = Callable[[Sequence[Job]], list[list[Outcome]]]


def solve_one(
    subproblem: Subproblem, start: AnyStart, solve: Solve, effort: Effort = Effort.THEN_BARRIER
) -> Iterator[Outcome]:
    """The simplest job."""
    yield solve(subproblem, start, effort)


def favouring(index: int, others: float, count: int) -> Floats:
    """Weights of 1 on one index, and of `others` on the rest."""
    return np.where(np.arange(count) == index, 1.0, others)
