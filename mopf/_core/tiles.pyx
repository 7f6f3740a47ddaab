"""The update of a large Schur complement by the columns that fill a long run of its rows.

A panel of one copy would sweep the whole Schur complement through the cache for little arithmetic.
So these columns wait until every copy is eliminated. Those with much the same rows then make a
panel, whichever copies they are of, and a square tile takes all the panels while it is in the
cache. Tiles do not overlap, so threads can share them and change no digit.
"""

cimport cython

from .blocks cimport clear_block, copy_block, subtract_column
from .lanes cimport prefetch_block
from .matrix cimport Pattern
from .panels cimport WIDEST_PANEL
from .pivots cimport divide_block

import numpy as np

cdef enum:
    SIDE = 96  # rows of a tile, which then takes 1.2 MB
    STRIP = 12  # rows of a panel, which stay in the first cache
    FEWEST_ROWS = 48
    AHEAD = 16  # blocks to prefetch

cdef intp SMALLEST_ORDER = 128  # a smaller Schur complement stays in the cache as it is
cdef double LEAST_DENSITY = 0.5  # of the rows from its first to its last, which a column must have
cdef double PANEL_DENSITY = 0.9  # of a panel's rows, which its shortest column spans


@cython.final
cdef class TiledUpdate:
    """Takes over some columns of a factor, whose blocks in the rows of the separator begin at
    `separator_start`: there they then seem to have none. The factor sets `blocks` and `pivots`."""

    def __init__(self, Pattern fill not None, intp[::1] separator_start not None):
        self.start, self.row, self.separator = fill.start, fill.row, separator_start.shape[0]
        self.order = fill.size - self.separator
        row, first = np.asarray(fill.row), np.asarray(separator_start)
        end = np.asarray(fill.start)[1:self.separator + 1]
        columns = np.flatnonzero((end - first >= FEWEST_ROWS) & (self.order >= SMALLEST_ORDER))
        top, bottom = row[first[columns]], row[end[columns] - 1] + 1
        dense = np.flatnonzero((end - first)[columns] >= LEAST_DENSITY * (bottom - top))
        dense = dense[np.lexsort((top[dense], bottom[dense] - top[dense], top[dense] // 8))]
        self.columns = columns = columns[dense]
        first[columns] = end[columns]
        starts = panel_starts(top[dense], bottom[dense])
        self.panel_start, self.count = starts, len(starts) - 1
        self.top = np.minimum.reduceat(top[dense], starts[:self.count]) - self.separator
        self.bottom = np.maximum.reduceat(bottom[dense], starts[:self.count]) - self.separator

    cdef void subtract(
        self, SchurShares schur, Panel* room, intp first, intp stride
    ) noexcept nogil:
        """Take W inv(B) W' from the tiles first, first + stride, ..."""
        cdef intp i, j, tile = 0, across = (self.order + SIDE - 1) // SIDE
        for j in range(across):
            for i in range(j, across):
                if tile % stride == first:
                    self.subtract_tile(schur, room, SIDE * i, SIDE * j)
                tile += 1

    cdef void subtract_tile(self, SchurShares schur, Panel* room, intp i, intp j) noexcept nogil:
        """The tile whose first block is (i, j)."""
        cdef intp panel, width, k, column, top, bottom, left, right, strip, end, below
        cdef double* out[STRIP]
        cdef const double* sources[WIDEST_PANEL]
        for k in range(WIDEST_PANEL):
            sources[k] = room.blocks + 16 * k
        for panel in range(self.count):
            top, bottom = max(i, self.top[panel]), min(i + SIDE, self.bottom[panel])
            left, right = max(j, self.top[panel]), min(j + SIDE, self.bottom[panel])
            if top >= bottom or left >= right:
                continue
            self.gather(room.blocks, panel, top, bottom, False)
            self.gather(room.multipliers, panel, left, right, True)
            width = self.panel_start[panel + 1] - self.panel_start[panel]
            end = top
            while end < bottom:
                strip, end = end, min(end + STRIP, bottom)
                for column in range(left, min(right, end)):
                    below = max(strip, column)
                    for k in range(below, end):
                        out[k - below] = schur.block(0, k, column)
                    subtract_column(
                        out, end - below, sources, 16 * width * (below - top), 16 * width,
                        room.multipliers + 16 * width * (column - left), width, 0,
                    )

    cdef void gather(
        self, double* out, intp panel, intp top, intp bottom, bint divides
    ) noexcept nogil:
        """These rows of a panel's W, or of W inv(B), one after the other."""
        cdef intp s, i, j, k, first = self.panel_start[panel]
        cdef intp width = self.panel_start[panel + 1] - first
        cdef double* target
        for s in range(width):
            j = self.columns[first + s]
            k = first_from(&self.row[0], self.start[j], self.start[j + 1], self.separator + top)
            for i in range(top, bottom):
                target = out + 16 * ((i - top) * width + s)
                if k == self.start[j + 1] or self.row[k] != self.separator + i:
                    clear_block(target)
                    continue
                prefetch_block(self.blocks + 16 * (k + AHEAD))
                if divides:
                    divide_block(target, self.blocks + 16 * k, &self.pivots[j])
                else:
                    copy_block(target, self.blocks + 16 * k)
                k += 1


cdef panel_starts(const intp[::1] top, const intp[::1] bottom):
    """Of consecutive columns, so that the shortest has most of the rows of its panel."""
    cdef intp j, first = 0, low = 0, high = 0, shortest = 0
    starts = []
    for j in range(top.shape[0]):
        low, high = min(low, top[j]), max(high, bottom[j])
        shortest = min(shortest, bottom[j] - top[j])
        if not j or j - first == WIDEST_PANEL or shortest < PANEL_DENSITY * (high - low):
            first, low, high, shortest = j, top[j], bottom[j], bottom[j] - top[j]
            starts.append(j)
    return np.array([*starts, top.shape[0]], np.intp)


cdef inline intp first_from(const intp* row, intp first, intp end, intp least) noexcept nogil:
    """The first place whose row is at least that. Most rows are consecutive, so it is near."""
    cdef intp k = min(max(end - 1 - (row[end - 1] - least), first), end)
    while k < end and row[k] < least:
        k += 1
    return k
