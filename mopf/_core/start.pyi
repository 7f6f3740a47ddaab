from mopf._core.kkt import KKTSystem
from mopf._typing import Floats

def level_voltages(kkt: KKTSystem, x: Floats, pull: Floats) -> None: ...
