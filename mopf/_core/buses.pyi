from mopf._core.part import Part
from mopf._typing import Floats, Ints

class Injections(Part):
    def __init__(self, variable: Ints, bus: Ints, p: Floats, q: Floats) -> None: ...

class Shunts(Part):
    def __init__(self, bus: Ints, variable: Ints, g: Floats, b: Floats) -> None: ...
