from mopf._core.indices import FlowTerms, Terms
from mopf._core.part import Part
from mopf._typing import Floats, Ints

class SparseRows(Part):
    def __init__(
        self, row: Ints, row_slot: Ints, terms: Terms, flow_terms: FlowTerms, limit: Floats
    ) -> None: ...
