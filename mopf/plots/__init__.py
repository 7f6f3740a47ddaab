"""Pictures of results, fronts and many steps, with Matplotlib. Each takes and returns axes."""

from mopf.plots.fronts import front
from mopf.plots.history import convergence
from mopf.plots.maps import network
from mopf.plots.profiles import dispatch, loading, voltages
from mopf.plots.schedules import prices, stacked_dispatch, state_of_charge
from mopf.plots.steps import binding, duration, series

__all__ = [
    "binding",
    "convergence",
    "dispatch",
    "duration",
    "front",
    "loading",
    "network",
    "prices",
    "series",
    "stacked_dispatch",
    "state_of_charge",
    "voltages",
]
