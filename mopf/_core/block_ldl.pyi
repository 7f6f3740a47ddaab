from mopf._core.factorisation import Factorisation
from mopf._core.matrix import BlockMatrix, Pattern
from mopf._core.tiles import TiledUpdate
from mopf._typing import Floats

class BlockLDL(Factorisation):
    tiled: TiledUpdate | None
    def __init__(self, matrix: BlockMatrix, fill: Pattern, shared: int = 0) -> None: ...
    def factor_matrix(self) -> int: ...
    def solve_in_place(self, b: Floats) -> None: ...
