from mopf._core.branches import Branches
from mopf._core.part import Part

GOLDEN_STRIDE: float

class Taps(Part):
    stride: float
    def __init__(self, branches: Branches, variables: int) -> None: ...
