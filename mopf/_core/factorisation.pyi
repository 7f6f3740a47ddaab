from typing import Final

from mopf._core.matrix import BlockMatrix

SINGULAR: Final[int]

class Factorisation:
    error: BaseException | None
    threads: int
    def __init__(self, matrix: BlockMatrix) -> None: ...
    @property
    def matrix(self) -> BlockMatrix: ...
