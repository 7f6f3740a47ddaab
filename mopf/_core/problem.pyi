from collections.abc import Iterable
from typing import Final

from mopf._core.branches import Branches
from mopf._core.buses import Injections
from mopf._core.indices import Indices
from mopf._core.limits import Excesses
from mopf._core.part import Part
from mopf._core.ratings import Ratings
from mopf._core.rows import SparseRows
from mopf._core.taps import Taps
from mopf._typing import Floats, Ints, View

FIXED: Final[float]

class Parts(Part):
    def __init__(self, *members: Part) -> None: ...

class Problem:
    def __init__(
        self,
        *,
        load: Floats,
        damping: Floats,
        equalities: int,
        rows: int,
        branches: Branches,
        shunts: Part,
        linked: Injections | None,
        condensed: Injections,
        ratings: Ratings,
        linear_limits: Iterable[Part],
        sparse_rows: SparseRows | None,
        row_terms: Iterable[Part],
        excesses: Excesses,
        indices: Indices,
        scaled_row: Ints,
        row_scale: Floats,
    ) -> None: ...
    def derivatives(
        self, x: Floats, y: Floats, dx: Floats
    ) -> tuple[float, Floats, Floats, Floats, Floats]: ...
    @property
    def variables(self) -> int: ...
    @property
    def balances(self) -> int: ...
    @property
    def equalities(self) -> int: ...
    @property
    def rows(self) -> int: ...
    @property
    def load(self) -> View: ...
    @property
    def damping(self) -> View: ...
    @property
    def movable(self) -> View: ...
    @property
    def branches(self) -> Branches: ...
    @property
    def indices(self) -> Indices: ...
    @property
    def taps(self) -> Taps: ...
