"""Least cost by PYPOWER's own interior-point solver."""

import numpy as np
from pypower.api import opf, ppoption

from benchmarks.peers.tables import Ppc

GEN_COLUMNS = 21  # PYPOWER takes a case with fewer for version 1, and drops its angle limits


def least_cost(ppc: Ppc) -> float | None:
    """In $/h, or None if PYPOWER does not converge."""
    gen = np.pad(ppc["gen"], [(0, 0), (0, max(0, GEN_COLUMNS - ppc["gen"].shape[1]))])
    solution = opf({**ppc, "gen": gen}, ppoption(VERBOSE=0, OUT_ALL=0))
    return float(solution["f"]) if solution["success"] else None
