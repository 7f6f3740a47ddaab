"""Where a program's variables and rows are, and how a solution moves between two programs."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from mopf._core.transfer import copy_common
from mopf._typing import Floats, Ints, Mask
from mopf.model.ordering import Ordering
from mopf.model.program import Block, Family


@dataclass(frozen=True, eq=False)
class Layout:
    blocks: dict[str, Block]
    first_row: dict[Family, int]
    ordering: Ordering

    def without_ordering(self) -> Layout:
        """Enough to start another model from, in a fraction of the memory."""
        return Layout(self.blocks, self.first_row, None)  # type: ignore[arg-type]

    def span(self, name: str) -> slice:
        """A block's place among the variables, or among the rows."""
        block = self.blocks[name]
        first = block.first + (0 if block.family is None else self.first_row[block.family])
        return slice(first, first + len(block.elements))


class Solution(NamedTuple):
    """What the core ended with: the Lagrangian's `gradient`, and four `flows` for each section.
    `fixed` marks the variables that could not move. The arrays may have a leading axis of steps."""

    x: Floats
    y: Floats
    c: Floats
    gradient: Floats
    flows: Floats
    fixed: Mask


class ModelCache(list[Any]):
    """At most one model, for a warm solve from this state to reuse. Pickling empties it."""

    def __reduce__(self) -> tuple[type, tuple[()]]:
        return ModelCache, ()


@dataclass(frozen=True, eq=False)
class State:
    """A primal-dual point. `bound_price` is each variable's upper less its lower multiplier. The
    multipliers are those of the scaled problem, in which the objective has a slope of about 1."""

    layout: Layout
    x: Floats
    y: Floats
    bound_price: Floats
    models: ModelCache = field(default_factory=ModelCache)

    def copy_into(self, other: State) -> None:
        """Overwrite whatever the other state has in common with this one."""
        copy_common(self, other)

    def moved_on(self, by: int, steps: int) -> State:
        """Of a horizon: each step takes the values of a later one, or else of the last."""
        moved = State(self.layout, self.x.copy(), self.y.copy(), self.bound_price.copy())
        for name, block in self.layout.blocks.items():
            if count := _alike_steps(block.elements, steps):
                later, span = np.minimum(np.arange(count) + by, count - 1), self.layout.span(name)
                for values in (moved.x, moved.bound_price) if block.family is None else (moved.y,):
                    values[span] = values[span].reshape(count, -1)[later].ravel()
        return moved


def _alike_steps(elements: Ints, steps: int) -> int:
    """In how many steps the block has the same elements: all, all but the first, or none."""
    for count in (steps, steps - 1):
        if count > 1 and len(elements) and len(elements) % count == 0:
            strides = np.diff(elements.reshape(count, -1), axis=0)
            if (strides == strides[0, 0]).all():
                return count
    return 0
