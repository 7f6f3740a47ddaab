from mopf._core.branches import Branches
from mopf._core.part import Part
from mopf._typing import Floats, Ints

class Ratings(Part):
    def __init__(
        self,
        branches: Branches,
        branch: Ints,
        limit: Floats,
        at_start: Floats,
        at_end: Floats,
        first: int,
        kind: str,
    ) -> None: ...
