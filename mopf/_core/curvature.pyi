from mopf._core.kkt import KKTSystem

class Curvature:
    def __init__(self, kkt: KKTSystem) -> None: ...
