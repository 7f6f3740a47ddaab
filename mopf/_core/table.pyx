"""The tables in which a program is collected."""

cimport cython

from .vectors cimport intp

import numpy as np

cdef dict EMPTY = {float: np.empty(0), np.intp: np.empty(0, np.intp)}


@cython.final
cdef class Table:
    """Columns that grow by whole arrays, where a number stands for a column of equal entries."""

    cdef public intp size
    cdef tuple types
    cdef list pending, joined

    def __init__(self, *types):
        self.types, self.pending, self.joined = types, [], [EMPTY[dtype] for dtype in types]

    def add(self, intp count, *columns):
        """Add `count` entries and return the position of the first."""
        self.size += count
        if count:
            self.pending.append((slice(self.size - count, self.size), columns))
        return self.size - count

    def overwrite(self, places, *columns):
        self.pending.append((places, columns))

    def columns(self):
        if self.pending:
            if len(self.joined[0]) < self.size:
                earlier, self.joined = self.joined, [np.empty(self.size, t) for t in self.types]
                if len(earlier[0]):
                    self.pending.insert(0, (slice(len(earlier[0])), earlier))
            for places, columns in self.pending:
                for whole, piece in zip(self.joined, columns, strict=True):
                    whole[places] = piece
            self.pending = []
        return self.joined
