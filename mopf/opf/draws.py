"""Seeded starts, which lead to other local optima than the usual one."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from numbers import Integral

import numpy as np

from mopf._typing import Floats
from mopf.errors import CaseError
from mopf.model.layout import State
from mopf.model.workspace import Workspace

MOST_STARTS = 10_000
SHORTEST_ROUND = 8  # starts, which can run side by side
FRESH_EVERY = 4  # after the first round, the other starts change the best point so far
REDRAWN = 0.4  # of its variables
WIDTH = 0.9  # of each range, so that no start is on a bound
STRIDES = (0.2, 0.8)  # which keep successive taps well apart
# Each grid has optima that only a large mu reaches, or only a small one, which keeps to the start.
# With each mu come the least slack, and a power that moves the draws out towards the bounds.
NEAR_THE_START = (1e-3, 0.1, 0.2)
BARRIERS = (NEAR_THE_START, (1.0, 0.1, 1.0), NEAR_THE_START, (100.0, 1.0, 1.0))


@dataclass(frozen=True, eq=False)
class Draw:
    """Start `number`, from 1, of those of a seed. It may change an earlier point."""

    seed: int
    number: int
    around: State | None = None

    @property
    def barrier(self) -> tuple[float, float, float]:
        place = self.number if self.number <= SHORTEST_ROUND else self.number // FRESH_EVERY
        return NEAR_THE_START if self.around else BARRIERS[place % len(BARRIERS)]

    @property
    def stride(self) -> float:
        """That of `Taps`, which decides the way in which each pair of twin transformers parts."""
        return float(np.random.default_rng((self.seed, self.number, 1)).uniform(*STRIDES))

    def variables(self, workspace: Workspace) -> Floats:
        """Each that has a range, somewhere in it."""
        random, half = np.random.default_rng((self.seed, self.number)), workspace.width / 2
        middle = np.clip(workspace.start, workspace.lower + half, workspace.upper - half)
        share = random.uniform(-1, 1, len(half))
        drawn = middle + WIDTH * half * np.sign(share) * np.abs(share) ** self.barrier[2]
        x = np.where(np.isfinite(workspace.lower) & ~workspace.fixed, drawn, workspace.start)
        if self.around is None:
            return x
        is_redrawn = (random.random(len(x)) < REDRAWN) | workspace.fixed
        return np.where(is_redrawn, x, workspace.laid_out(self.around).x)


@dataclass(frozen=True)
class Starts:
    """The first is the usual start. No draw depends on the count, so more never give less."""

    count: int = 1
    seed: int = 0

    def __post_init__(self) -> None:
        if not _is_whole(self.count) or not 1 <= self.count <= MOST_STARTS:
            raise CaseError(f"starts must be a count from 1 to {MOST_STARTS:,}, not {self.count!r}")
        if not _is_whole(self.seed) or self.seed < 0:
            raise CaseError(f"seed must be a whole number from 0 up, not {self.seed!r}")

    def rounds(self) -> Iterator[range]:
        first = 1
        while first < self.count:
            end = min(first + max(SHORTEST_ROUND, first // 2), self.count)
            yield range(first, end)
            first = end

    def draw(self, number: int, best: State | None) -> Draw:
        """`best` is that of the rounds before."""
        is_fresh = number <= SHORTEST_ROUND or number % FRESH_EVERY == 0
        return Draw(int(self.seed), number, None if is_fresh else best)


def _is_whole(number: object) -> bool:
    return isinstance(number, (int, Integral)) and not isinstance(number, bool)
