from collections.abc import Sequence

import numpy as np

from mopf._core.kkt import KKTSystem
from mopf._typing import Floats, Ints

class Chord:
    steps: int
    def __init__(
        self,
        kkt: KKTSystem,
        *,
        start: Floats,
        jacobians: Floats,
        links: Sequence[np.ndarray],
        admittances: Sequence[np.ndarray],
        shunts: Sequence[np.ndarray],
        injections: Sequence[np.ndarray],
        demand: Floats,
        row_scale: Floats,
        tolerance: float,
    ) -> None: ...
    def begin(self, sections: Ints) -> None: ...
    def find_next(self, x: Floats) -> int: ...
    def find_directions(self, rows: Ints) -> tuple[Floats, Floats]: ...
    def resume(self, x: Floats) -> None: ...
