from mopf._core.kkt import KKTSystem
from mopf._typing import Floats, Mask

def level_voltages(
    kkt: KKTSystem, x: Floats, width: Floats, fixed: Mask, band: float, no_width: float
) -> None: ...
