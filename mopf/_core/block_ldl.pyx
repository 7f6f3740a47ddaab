"""Left-looking LDL' on 4x4 blocks, pivoting inside each diagonal block only.

With M_j' A_jj M_j = B_j for the diagonal block of column j (see blocks.pxd), the blocks below it
are stored as W_ij = A_ij M_j, and eliminating it takes W_ij inv(B_j) W_kj' from each A_ik.

Where the factor is dense, consecutive columns have the same rows, but for a few more at the end.
Such a supernode updates a later column at once, two blocks at a time, which then stay in registers.
"""

cimport cython

from .blocks cimport (
    Pivots, change_basis, clear_block, copy_block, diagonalise, divide, divide_block, product,
    subtract_outer, subtract_outers, transposed_product,
)
from .factorisation cimport SINGULAR, Factorisation
from .four_sides cimport backward_four, forward_four
from .lanes cimport lanes, load, plus_product, prefetch_block, splat, store, subtract, sums
from .matrix cimport BlockMatrix, Pattern
from .vectors cimport Vector, intp

import numpy as np

from mopf._core.matrix import aligned_zeros

cdef enum:
    WIDEST = 12  # columns of a supernode that are applied together; their multipliers stay in L1
    SHORTEST = 4  # blocks in a column; fewer do not repay the bookkeeping
    AHEAD = 16 * 24  # how many doubles ahead to prefetch: a large factor streams from memory


@cython.final
cdef class BlockLDL(Factorisation):
    """`fill` is the pattern of L below the diagonal."""

    cdef const intp[::1] start, row
    cdef intp[::1] row_start, row_block, row_column  # the same blocks, listed by rows
    cdef intp[::1] place  # for each row, its block in the column being built
    cdef intp[::1] width  # how many columns from each on are of its supernode
    cdef Vector blocks, pivot_storage
    cdef Pivots* pivots

    def __init__(self, BlockMatrix matrix not None, Pattern fill not None):
        super().__init__(matrix)
        self.start, self.row = fill.start, fill.row
        self.place = np.empty(fill.size, np.intp)
        self.blocks = aligned_zeros(16 * (fill.row.shape[0] + 1))
        self.pivot_storage = aligned_zeros(fill.size * sizeof(Pivots) // sizeof(double))
        self.pivots = <Pivots*>&self.pivot_storage[0]
        self.list_rows()
        self.find_supernodes()

    cdef list_rows(self):
        cdef intp j, k, size = self.place.shape[0]
        self.row_start = np.zeros(size + 1, np.intp)
        self.row_block = np.empty(self.row.shape[0], np.intp)
        self.row_column = np.empty(self.row.shape[0], np.intp)
        for k in range(self.row.shape[0]):
            self.row_start[self.row[k] + 1] += 1
        for j in range(size):
            self.place[j] = self.row_start[j]
            self.row_start[j + 1] += self.row_start[j]
        for j in range(size):
            for k in range(self.start[j], self.start[j + 1]):
                self.row_block[self.place[self.row[k]]] = k
                self.row_column[self.place[self.row[k]]] = j
                self.place[self.row[k]] += 1

    cdef find_supernodes(self):
        cdef intp j, k, count, size = self.place.shape[0]
        self.width = np.ones(size, np.intp)
        for j in range(size - 2, -1, -1):
            count = self.start[j + 1] - self.start[j] - 1
            if count < SHORTEST or self.row[self.start[j]] != j + 1:
                continue
            k = self.start[j + 1] + count - 1  # the next column has all these rows, and maybe more
            if self.row[k] == self.row[self.start[j + 1] - 1]:
                self.width[j] = min(self.width[j + 1] + 1, <intp>WIDEST)

    def factor_matrix(self):
        return self.factor()

    def solve_in_place(self, Vector b not None):
        if b.shape[0] != 4 * self.place.shape[0]:
            raise ValueError("the right-hand side has the wrong length")
        self.solve(b)

    cdef intp factor(self) noexcept nogil:
        cdef intp j, k, width, found, negative = 0
        cdef double[16] diagonal
        for j in range(self.place.shape[0]):
            self.load_column(j, diagonal)
            k = self.row_start[j]
            while k < self.row_start[j + 1]:
                width = min(self.width[self.row_column[k]], j - self.row_column[k])
                if width == 1:
                    self.apply_column(self.row_column[k], self.row_block[k], diagonal)
                else:
                    self.apply_supernode(self.row_column[k], &self.row_block[k], width, diagonal)
                k += width
            found = diagonalise(diagonal, &self.pivots[j])
            if found < 0:
                return SINGULAR
            negative += found
            for k in range(self.start[j], self.start[j + 1]):
                change_basis(&self.blocks[16 * k], &self.pivots[j])
        return negative

    cdef inline void load_column(self, intp j, double* diagonal) noexcept nogil:
        cdef intp k, given = self.matrix.pattern.start[j], end = self.matrix.pattern.start[j + 1]
        copy_block(diagonal, &self.matrix.values[16 * given])
        given += 1
        for k in range(self.start[j], self.start[j + 1]):
            self.place[self.row[k]] = k
            if given < end and self.matrix.pattern.row[given] == self.row[k]:
                copy_block(&self.blocks[16 * k], &self.matrix.values[16 * given])
                given += 1
            else:
                clear_block(&self.blocks[16 * k])

    cdef inline void apply_column(self, intp source, intp top, double* diagonal) noexcept nogil:
        """Update the column being built from an earlier one, which meets its row at block `top`."""
        cdef intp k
        cdef double[16] multiplier
        divide_block(multiplier, &self.blocks[16 * top], &self.pivots[source])
        subtract_outer(diagonal, &self.blocks[16 * top], multiplier)
        for k in range(top + 1, self.start[source + 1]):
            subtract_outer(self.target(self.row[k]), &self.blocks[16 * k], multiplier)

    cdef void apply_supernode(
        self, intp source, const intp* top, intp width, double* diagonal
    ) noexcept nogil:
        """`apply_column` for so many columns from `source` on."""
        cdef double[WIDEST][16] multiplier
        cdef const double* column[WIDEST]
        cdef const intp* row = &self.row[top[0]]
        cdef intp s, k, paired = (self.start[source + 1] - top[0] - 1) & ~1
        for s in range(width):
            column[s] = &self.blocks[16 * top[s]]
            divide_block(multiplier[s], column[s], &self.pivots[source + s])
            subtract_outer(diagonal, column[s], multiplier[s])
        for k in range(1, paired, 2):
            subtract_outers(
                self.target(row[k]), self.target(row[k + 1]), column, 16 * k, multiplier[0], width
            )
        for s in range(width):
            for k in range(top[s] + paired + 1, self.start[source + s + 1]):
                subtract_outer(self.target(self.row[k]), &self.blocks[16 * k], multiplier[s])

    cdef inline double* target(self, intp row) noexcept nogil:
        return &self.blocks[16 * self.place[row]]

    cdef void solve(self, Vector b) noexcept nogil:
        cdef intp j
        for j in range(self.place.shape[0]):
            self.forward(j, &b[0])
        for j in range(self.place.shape[0] - 1, -1, -1):
            self.backward(j, &b[0])

    cdef inline void forward(self, intp j, double* b) noexcept nogil:
        """t = inv(B) M' b_j, kept in b_j, and b_i -= W_ij t."""
        cdef const Pivots* pivots = &self.pivots[j]
        cdef lanes solved = divide(transposed_product(pivots.basis, load(b + 4 * j)), pivots)
        cdef double[4] t
        cdef double* target
        cdef intp k
        store(t, solved)
        store(b + 4 * j, solved)
        for k in range(self.start[j], self.start[j + 1]):
            prefetch_block(&self.blocks[16 * k] + AHEAD)
            target = b + 4 * self.row[k]
            store(target, subtract(load(target), product(&self.blocks[16 * k], t)))

    cdef inline void backward(self, intp j, double* b) noexcept nogil:
        """x_j = M (t - inv(B) sum W_ij' x_i)."""
        cdef const Pivots* pivots = &self.pivots[j]
        prefetch_block(pivots.basis - AHEAD)
        prefetch_block(pivots.own - AHEAD)
        cdef lanes x, s0 = splat(0), s1 = s0, s2 = s0, s3 = s0
        cdef const double* w
        cdef double[4] t
        cdef intp k
        for k in range(self.start[j], self.start[j + 1]):
            w, x = &self.blocks[16 * k], load(b + 4 * self.row[k])
            prefetch_block(w - AHEAD)
            s0, s1 = plus_product(s0, load(w), x), plus_product(s1, load(w + 4), x)
            s2, s3 = plus_product(s2, load(w + 8), x), plus_product(s3, load(w + 12), x)
        store(t, subtract(load(b + 4 * j), divide(sums(s0, s1, s2, s3), pivots)))
        store(b + 4 * j, product(pivots.basis, t))

    cdef void solve_four(self, double* b) noexcept nogil:
        cdef intp j
        cdef const intp* row = &self.row[0] if self.row.shape[0] else NULL
        for j in range(self.place.shape[0]):
            forward_four(
                b, j, &self.pivots[j], &self.blocks[0], row, self.start[j], self.start[j + 1]
            )
        for j in range(self.place.shape[0] - 1, -1, -1):
            backward_four(
                b, j, &self.pivots[j], &self.blocks[0], row, self.start[j], self.start[j + 1]
            )
