"""CHOLMOD's simplicial LDL' as a back end, through scikit-sparse."""

from __future__ import annotations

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


class Cholmod(Factorisation):
    """The matrix comes with its buses in order, which CHOLMOD keeps. It does not pivot, so
    inside each bus the variables go before the multipliers, whose diagonal is nearly zero."""

    def __init__(self, matrix: BlockMatrix) -> None:
        super().__init__(matrix)
        pattern, lane = matrix.pattern, np.arange(16)
        block_column = np.repeat(np.arange(pattern.size), np.diff(pattern.start))
        row = (4 * np.asarray(pattern.row)[:, None] + lane % 4).ravel()
        column = (4 * block_column[:, None] + lane // 4).ravel()
        kept, size = np.flatnonzero(row >= column), 4 * pattern.size
        self.lower = csc_matrix((kept + 1.0, (row[kept], column[kept])), shape=(size, size))
        self.source = self.lower.data.astype(np.intp) - 1
        self.factors = cholmod.analyze(self.lower, mode="simplicial", ordering_method="natural")

    def factor_matrix(self) -> int:
        np.take(self.matrix.values, self.source, out=self.lower.data)
        try:
            self.factors.cholesky_inplace(self.lower)
        except cholmod.CholmodNotPositiveDefiniteError:  # for LDL', that is a pivot of zero
            return SINGULAR
        pivots = self.factors.D()
        return int((pivots < 0).sum()) if np.isfinite(pivots).all() else SINGULAR

    def solve_in_place(self, b: Floats) -> None:
        b[:] = self.factors(b)
