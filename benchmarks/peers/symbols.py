"""Vector operations on CasADi columns that keep their shape at lengths 0 and 1."""

import casadi
import numpy as np
from casadi import DM, SX
from numpy.typing import ArrayLike

from benchmarks.peers.tables import Ints


def column(values: ArrayLike) -> DM:
    """Numbers as a CasADi column."""
    return DM(np.asarray(values, dtype=float).reshape(-1, 1))


def pick(values: SX, rows: Ints) -> SX:
    """The entries in these rows."""
    return values[rows.tolist(), 0]


def scatter(values: SX, rows: Ints, size: int) -> SX:
    """A column of `size` zeros with each value added to its row."""
    incidence = casadi.Sparsity.triplet(size, len(rows), rows.tolist(), list(range(len(rows))))
    return casadi.densify(casadi.mtimes(DM(incidence, 1.0), values))
