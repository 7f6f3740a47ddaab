from typing import Final

from mopf._core.branches import Branches
from mopf._core.part import Part
from mopf._typing import Floats, Ints, View

EXPONENTIAL: Final[int]

class Terms:
    def __init__(
        self, start: Ints, variable: Ints, power: Ints, coefficient: Floats, parameter: Floats
    ) -> None: ...

class FlowTerms:
    def __init__(
        self, branches: Branches, start: Ints, branch: Ints, coefficient: Floats
    ) -> None: ...

class Indices(Part):
    def __init__(self, terms: Terms, flow_terms: FlowTerms, row: Ints) -> None: ...
    @property
    def value(self) -> View: ...
    @property
    def objective_weight(self) -> View: ...
    @property
    def row_weight(self) -> View: ...
    @property
    def limit(self) -> View: ...
