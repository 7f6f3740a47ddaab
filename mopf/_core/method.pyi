from collections.abc import Callable
from enum import IntEnum
from typing import Final

from mopf._core.iterate import Iterate
from mopf._typing import Floats

HISTORY: Final[tuple[str, ...]]

class Status(IntEnum):
    RUNNING = 0
    CONVERGED = 1
    OUT_OF_ITERATIONS = 2
    OUT_OF_TIME = 3
    NOT_FINITE = 4
    FACTORISATION_FAILED = 5
    NO_PROGRESS = 6
    STEP_TOO_SHORT = 7
    LINE_SEARCH_FAILED = 8
    DIVERGED = 9
    ANGLE_WRAPPED = 10

def least_objective(limits: int) -> float: ...

class Method:
    def __init__(self, point: Iterate) -> None: ...
    @property
    def iterations(self) -> int: ...
    def set_stopping_test(
        self,
        tolerance: float,
        feasibility_tolerance: float,
        most_iterations: int,
        objective_offset: float,
        least_size: float,
    ) -> Floats: ...
    def leave_saddle(self) -> bool: ...
    def run(
        self,
        tolerance: float,
        feasibility_tolerance: float,
        most_iterations: int,
        objective_offset: float,
        least_size: float,
        report: Callable[[int, Floats], object] | None,
        deadline: float = ...,
    ) -> tuple[Status, Floats]: ...
