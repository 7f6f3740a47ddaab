from collections.abc import Sequence
from typing import Any, TypeAlias

from mopf._typing import Floats, Ints, Mask

_Numbers: TypeAlias = Floats | float
_Side: TypeAlias = tuple[Ints, Ints, Floats]

def inside(lower: Floats, upper: Floats, preferred: _Numbers, margin: _Numbers) -> Floats: ...
def voltage_bounds(
    bus: Floats, rows: Ints, least: float, margin: float
) -> tuple[Floats, Floats, Floats]: ...
def in_per_unit(
    count: int, lower: _Numbers, upper: _Numbers, start: _Numbers, scale: _Numbers
) -> tuple[Floats, Floats, Floats]: ...
def widen_bounds(
    columns: Sequence[Floats],
    quantity: Any,
    where: Mask | None,
    least: float,
    most: float,
    no_bound: float,
    damping: float,
) -> tuple[_Side, _Side]: ...
def variables_of(quantity: Any, wanted: Ints) -> Ints: ...
