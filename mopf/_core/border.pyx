"""Dense rows, kept out of the sparse matrix and its ordering.

With K the sparse system and G the gradients of the dense rows, V = inv(K) G' is how everything
responds to their multipliers. Those solve the small system

    (-E - G V) dy = ry - G dx0,

where dx0 is the step that ignores them, and V dy is then taken from that step.
"""

cimport cython

from .vectors cimport add_multiple, clear, dot

import numpy as np

from mopf._core.block_ldl import BlockLDL
from mopf._core.matrix import BlockMatrix, Pattern


def dense_factorisation(intp nodes):
    def triangle(skip):
        column, row = np.triu_indices(nodes, skip)
        return Pattern(np.searchsorted(column, np.arange(nodes + 1)), np.ascontiguousarray(row))

    return BlockLDL(BlockMatrix(triangle(0)), triangle(1))


@cython.final
cdef class Border:
    def __init__(self, ReducedSystem reduced not None):
        self.reduced, self.indices = reduced, reduced.problem.indices
        cdef intp i, count = self.indices.row.shape[0], nodes = (count + 3) // 4
        if not count:
            return
        self.gradient, self.response_x = np.zeros((2, count, reduced.problem.variables))
        self.response_y = np.zeros((count, reduced.problem.rows))
        self.zeros, self.step = np.zeros(reduced.problem.rows), np.zeros(4 * nodes)
        self.schur = dense_factorisation(nodes)
        for i in range(count, 4 * nodes):
            self.schur.matrix.add(i, i, 1)

    cdef intp factor(self) noexcept nogil:
        """Follow a factorisation of K. Return the negative eigenvalues, or SINGULAR."""
        cdef intp r, t
        for r in range(self.indices.row.shape[0]):
            clear(self.gradient[r])
            self.indices.add_gradient(&self.indices.row_weight[r, 0], self.gradient[r])
            self.reduced.solve(self.gradient[r], self.zeros, self.response_x[r], self.response_y[r])
            for t in range(r + 1):
                self.schur.matrix.values[self.schur.matrix.entry(r, t)] = -dot(
                    self.gradient[t], self.response_x[r]
                )
            self.schur.matrix.add(r, r, -self.reduced.dual_reg[self.indices.row[r]])
        return self.schur.factor() if self.indices.row.shape[0] else 0

    cdef void correct(self, Vector ry, Vector dx, Vector dy) noexcept nogil:
        """Turn a solution of K into one of the whole system."""
        cdef intp r
        if not self.indices.row.shape[0]:
            return
        for r in range(self.indices.row.shape[0]):
            self.step[r] = ry[self.indices.row[r]] - dot(self.gradient[r], dx)
        self.schur.solve(self.step)
        for r in range(self.indices.row.shape[0]):
            add_multiple(dx, -self.step[r], self.response_x[r])
            add_multiple(dy, -self.step[r], self.response_y[r])
            dy[self.indices.row[r]] = self.step[r]
