from mopf._core.kkt import KKTSystem
from mopf._typing import Floats, Mask

def level_voltages(kkt: KKTSystem, x: Floats, weight: Floats, is_held: Mask) -> None: ...
