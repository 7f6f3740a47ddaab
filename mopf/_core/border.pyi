from mopf._core.block_ldl import BlockLDL
from mopf._core.reduced import ReducedSystem

def dense_factorisation(nodes: int) -> BlockLDL: ...

class Border:
    def __init__(self, reduced: ReducedSystem) -> None: ...
