from typing import Final

from mopf._core.factorisation import Factorisation
from mopf._core.problem import Problem
from mopf._typing import Ints

WIDE_RANGE_WEIGHT: Final[float]

class ReducedSystem:
    def __init__(self, problem: Problem, factorisation: Factorisation, slot: Ints) -> None: ...
