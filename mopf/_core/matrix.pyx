"""Sparse symmetric matrices of 4x4 blocks. Scalar row 4 n + k, a slot, is component k of node n."""

cimport cython

import numpy as np

from mopf._core.memory import aligned_zeros

cdef extern from *:
    const bint CHECKED "MOPF_CHECKED"


@cython.final
cdef class Pattern:
    """Compressed columns: column j has the sorted rows row[start[j]:start[j + 1]]."""

    def __init__(self, const intp[::1] start, const intp[::1] row):
        self.size, self.start, self.row = start.shape[0] - 1, start, row

    def __reduce__(self):
        return Pattern, (np.asarray(self.start), np.asarray(self.row))

    cdef intp find(self, intp row, intp column) noexcept nogil:
        cdef intp middle, low = self.start[column], high = self.start[column + 1] - 1
        while low < high:
            middle = (low + high) >> 1
            if self.row[middle] < row:
                low = middle + 1
            else:
                high = middle
        if CHECKED and (low > high or self.row[low] != row):
            with gil:
                raise IndexError(f"the pattern has no block ({row}, {column})")
        return low


@cython.final
cdef class BlockMatrix:
    """The lower triangle, block by block, each by columns. Only its lower half of a diagonal
    block counts. A block of zeros follows the values."""

    def __init__(self, Pattern pattern not None):
        self.pattern = pattern
        self.values = aligned_zeros(16 * (pattern.row.shape[0] + 1))[:16 * pattern.row.shape[0]]

    cdef intp entry(self, intp a, intp b) noexcept nogil:
        """Where the entry that joins two slots is in `values`."""
        cdef intp row = max(a, b), column = min(a, b)
        return 16 * self.pattern.find(row >> 2, column >> 2) + 4 * (column & 3) + (row & 3)

    cdef void add(self, intp a, intp b, double value) noexcept nogil:
        self.values[self.entry(a, b)] += value
