"""Pictures of results and fronts, with Matplotlib. Each function takes and returns axes."""

from mopf.plots.fronts import front
from mopf.plots.history import convergence
from mopf.plots.profiles import dispatch, loading, voltages

__all__ = ["convergence", "dispatch", "front", "loading", "voltages"]
