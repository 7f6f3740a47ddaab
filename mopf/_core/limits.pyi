from mopf._core.part import Part
from mopf._typing import Floats, Ints

class Bounds(Part):
    def __init__(self, variable: Ints, sign: Floats, limit: Floats, first: int) -> None: ...

class Differences(Part):
    def __init__(self, plus: Ints, minus: Ints, limit: Floats, first: int) -> None: ...

class Excesses(Part):
    def __init__(self, variable: Ints, row: Ints, first: int) -> None: ...
