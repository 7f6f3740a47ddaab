from mopf._core.factorisation import Factorisation
from mopf._core.problem import Problem
from mopf._typing import Floats, Ints

class KKTSystem:
    def __init__(
        self, problem: Problem, factorisation: Factorisation, slot: Ints, shift_weight: Floats
    ) -> None: ...
    def step(
        self, x: Floats, y: Floats, softness: Floats, rx: Floats, ry: Floats
    ) -> tuple[Floats, Floats]: ...
    @property
    def shift(self) -> float: ...
    @property
    def factorisations(self) -> int: ...
    @property
    def solves(self) -> int: ...
