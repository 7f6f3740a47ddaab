"""How the solver reached a result."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from mopf.errors import CaseError
from mopf.plots.style import AMBER, BLUE, GREEN, finish, new_axes

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from mopf.results.result import Result

RESIDUALS = {"violation": BLUE, "stationarity": AMBER, "gap": GREEN}


def convergence(result: Result, ax: Axes | None = None) -> Axes:
    """The residuals of the scaled problem at each iterate, through every attempt of the solve."""
    if not getattr(result, "history", None):
        raise CaseError(f"{result!r} has no history; only a result fresh from solve has one")
    ax = ax or new_axes()
    for name, colour in RESIDUALS.items():
        residual = np.where(result.history[name] > 0, result.history[name], np.nan)
        marker = "o" if len(residual) <= 60 else ""
        ax.semilogy(residual, color=colour, marker=marker, markersize=3.5, label=name)
    ax.locator_params(axis="x", integer=True)
    return finish(ax, "iteration", "residual")
