"""CHOLMOD's simplicial LDL' as a back end, through scikit-sparse."""

from __future__ import annotations

import threading
import warnings

import numpy as np
from scipy.sparse import csc_matrix

from mopf._core.factorisation import SINGULAR, Factorisation
from mopf._core.matrix import BlockMatrix
from mopf._typing import Floats

try:
    from sksparse import cholmod
except ImportError as error:
    raise ImportError(
        'linear_solver="cholmod" needs scikit-sparse. Install SuiteSparse (on Debian or Ubuntu: '
        'apt install libsuitesparse-dev), then mopf\'s cholmod extra: pip install "mopf[cholmod]"'
    ) from error


class _Factor04:
    """LDL' of a lower triangle, in its own order, by scikit-sparse 0.4."""

    def __init__(self, lower: csc_matrix) -> None:
        self.factor = cholmod.analyze(lower, mode="simplicial", ordering_method="natural")

    def pivots(self, lower: csc_matrix) -> Floats:
        self.factor.cholesky_inplace(lower)
        return self.factor.D()

    def solve(self, b: Floats) -> Floats:
        return self.factor(b)


class _Factor05:
    """The same by scikit-sparse 0.5, which warns at each solve if the pivots differ widely in
    size. Those of an interior-point method always do."""

    filters_lock = threading.Lock()  # all threads share the warning filters

    def __init__(self, lower: csc_matrix) -> None:
        self.factor = cholmod.CholeskyFactor(
            lower, lower=True, order="natural", supernodal_mode="simplicial"
        )

    def pivots(self, lower: csc_matrix) -> Floats:
        self.factor.factorize(lower, ldl=True)
        return self.factor.factor.diagonal()

    def solve(self, b: Floats) -> Floats:
        with self.filters_lock, warnings.catch_warnings():
            warnings.simplefilter("ignore", cholmod.CholmodWarning)
            return self.factor.solve(b)


_Factor = _Factor05 if hasattr(cholmod, "CholeskyFactor") else _Factor04


class Cholmod(Factorisation):
    """The matrix comes with its buses in order, which CHOLMOD keeps. It does not pivot, so
    inside each bus the variables go before the multipliers, whose diagonal is nearly zero."""

    def __init__(self, matrix: BlockMatrix) -> None:
        super().__init__(matrix)
        pattern, entry = matrix.pattern, np.arange(16)
        block_column = np.repeat(np.arange(pattern.size), np.diff(pattern.start))
        row = (4 * np.asarray(pattern.row)[:, None] + entry % 4).ravel()
        column = (4 * block_column[:, None] + entry // 4).ravel()
        kept, size = np.flatnonzero(row >= column), 4 * pattern.size
        self.lower = csc_matrix((kept + 1.0, (row[kept], column[kept])), shape=(size, size))
        self.source = self.lower.data.astype(np.intp) - 1
        self.factors = _Factor(self.lower)

    def factor_matrix(self) -> int:
        np.take(self.matrix.values, self.source, out=self.lower.data)
        try:
            pivots = self.factors.pivots(self.lower)
        except cholmod.CholmodNotPositiveDefiniteError:  # for LDL', that is a pivot of zero
            return SINGULAR
        return int((pivots < 0).sum()) if np.isfinite(pivots).all() else SINGULAR

    def solve_in_place(self, b: Floats) -> None:
        b[:] = self.factors.solve(b)
