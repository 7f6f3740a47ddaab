from mopf._core.part import Part
from mopf._typing import Floats, Ints

class ConverterLosses(Part):
    def __init__(self, row: Ints, row_slot: Ints, variable: Ints, resistance: Floats) -> None: ...
