from mopf._core.factorisation import Factorisation
from mopf._core.problem import Problem
from mopf._typing import Floats, Ints

class ReducedSystem:
    def __init__(
        self, problem: Problem, factorisation: Factorisation, slot: Ints, shift_weight: Floats
    ) -> None: ...
