"""The Schur complement on a separator, in shares that threads can sum apart.

The first share has the whole lower triangle, and takes the sum. The others have only the envelope
of what they update, which is a narrow band where the long columns are left to tiles.pyx.
"""

cimport cython

from .vectors cimport clear

import numpy as np

from mopf._core.memory import aligned_zeros


@cython.final
cdef class SchurShares:
    """An update whose first row is j has none from `ends[j]` on."""

    def __init__(self, intp shares, ends):
        self.order = order = len(ends)
        bottoms = np.array([np.full(order, order), *[np.maximum.accumulate(ends)] * (shares - 1)])
        starts = np.cumsum(np.pad(bottoms - np.arange(order), ((0, 0), (1, 0))), axis=1)
        self.origins = 16 * (starts - np.arange(order + 1)).astype(np.intp)
        self.first = 16 * np.cumsum([0, *starts[:, order]], dtype=np.intp)
        self.storage = aligned_zeros(self.first[shares])

    cdef void reset(self, intp share) noexcept nogil:
        clear(self.storage[self.first[share]:self.first[share + 1]])

    cdef void add_up(self) noexcept nogil:
        cdef const double* column
        cdef double* total
        cdef intp share, j, k
        for share in range(1, self.origins.shape[0]):
            for j in range(self.order):
                column, total = self.block(share, j, j), self.block(0, j, j)
                for k in range(self.origins[share, j + 1] - self.origins[share, j] + 16):
                    total[k] += column[k]
