"""The tables in which a program is collected."""

cimport cython

from .vectors cimport intp

import numpy as np

cdef dict EMPTY = {float: np.empty(0), np.intp: np.empty(0, np.intp)}


@cython.final
cdef class Table:
    """Columns that grow by whole arrays, where a number stands for a column of equal entries.

    Its storage doubles, so that reading it between additions takes linear time in all.
    """

    cdef public intp size
    cdef tuple types
    cdef list pending, storage, joined

    def __init__(self, *types):
        self.types, self.pending = types, []
        self.storage = self.joined = [EMPTY[dtype] for dtype in types]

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
                self.grow()
            for places, columns in self.pending:
                for whole, piece in zip(self.joined, columns, strict=True):
                    whole[places] = piece
            self.pending = []
        return self.joined

    cdef grow(self):
        cdef intp filled = len(self.joined[0]), room = len(self.storage[0])
        if room < self.size:
            room = max(self.size, 2 * room)
            self.storage = [np.empty(room, dtype) for dtype in self.types]
            if filled:
                self.pending.insert(0, (slice(filled), self.joined))
        self.joined = self.storage if room == self.size else [c[:self.size] for c in self.storage]
