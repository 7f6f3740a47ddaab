from collections.abc import Callable
from enum import IntEnum
from typing import Final

from mopf._core.iterate import Iterate
from mopf._typing import Floats

HISTORY: Final[tuple[str, ...]]

class Status(IntEnum):
    RUNNING = 0
    CONVERGED = 1
    STALLED = 2
    OUT_OF_ITERATIONS = 3

class Method:
    def __init__(self, point: Iterate) -> None: ...
    @property
    def iterations(self) -> int: ...
    def run(
        self,
        tolerance: float,
        feasibility_tolerance: float,
        most_iterations: int,
        objective_offset: float,
        least_size: float,
        report: Callable[[int, Floats], object] | None,
    ) -> tuple[Status, Floats]: ...
