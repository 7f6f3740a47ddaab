"""Sparse symmetric matrices of 4x4 blocks. Scalar row 4 n + k, a slot, is lane k of node n."""

cimport cython

import numpy as np


def aligned_zeros(Index size):
    """Doubles that begin on a cache line, so that no block straddles three."""
    padded = np.zeros(size + 8)
    cdef Vector view = padded
    cdef Index skip = (-<size_t>&view[0] & 63) // sizeof(double)
    return padded[skip:skip + size]


def lower_triangle(Index size, const Index[::1] a, const Index[::1] b):
    """The pattern with a full diagonal and an entry for each edge (a, b), repeats merged."""
    cdef Index e, i, j, count = 0
    # Threading the edges into one list for each row lets the columns fill in sorted order.
    cdef Index[::1] first = np.full(size, -1, np.intp), following = np.empty(a.shape[0], np.intp)
    cdef Index[::1] start = np.zeros(size + 1, np.intp), end = np.ones(size, np.intp)
    cdef Index[::1] row = np.empty(size + a.shape[0], np.intp)
    for e in range(a.shape[0]):
        i, j = max(a[e], b[e]), min(a[e], b[e])
        if j < 0 or i >= size:
            raise ValueError(f"edge ({a[e]}, {b[e]}) is outside a graph of {size} nodes")
        following[e], first[i] = first[i], e
        end[j] += 1
    for j in range(size):
        start[j + 1], end[j] = start[j] + end[j], start[j] + 1
        row[start[j]] = j
    for i in range(size):
        e = first[i]
        while e >= 0:
            j = min(a[e], b[e])
            if row[end[j] - 1] != i:
                row[end[j]] = i
                end[j] += 1
            e = following[e]
    for j in range(size):
        e, start[j] = start[j], count
        for i in range(e, end[j]):
            row[count] = row[i]
            count += 1
    start[size] = count
    return Pattern(start, row[:count])


def components(Index size, const Index[::1] a, const Index[::1] b):
    """For each node, the number of its connected component, counted in order of first nodes."""
    cdef Index[::1] parent = np.arange(size, dtype=np.intp)
    cdef Index e, i, j, count = 0
    for e in range(a.shape[0]):
        i, j = root(parent, a[e]), root(parent, b[e])
        parent[max(i, j)] = min(i, j)
    for i in range(size):
        if parent[i] == i:
            parent[i], count = count, count + 1
        else:
            parent[i] = parent[parent[i]]
    return parent.base


cdef inline Index root(Index[::1] parent, Index node) noexcept:
    while parent[node] != node:
        parent[node] = parent[parent[node]]
        node = parent[node]
    return node


@cython.final
cdef class Pattern:
    """Compressed columns: column j has the sorted rows row[start[j]:start[j + 1]]."""

    def __init__(self, const Index[::1] start, const Index[::1] row):
        self.size, self.start, self.row = start.shape[0] - 1, start, row

    def __reduce__(self):
        return Pattern, (np.asarray(self.start), np.asarray(self.row))

    cdef Index find(self, Index row, Index column) noexcept nogil:
        cdef Index middle, low = self.start[column], high = self.start[column + 1] - 1
        while low < high:
            middle = (low + high) >> 1
            if self.row[middle] < row:
                low = middle + 1
            else:
                high = middle
        return low


@cython.final
cdef class BlockMatrix:
    """The lower triangle, block by block, each by columns. Only its lower half of a diagonal
    block counts."""

    def __init__(self, Pattern pattern not None):
        self.pattern = pattern
        self.values = aligned_zeros(16 * pattern.row.shape[0])

    cdef Index entry(self, Index a, Index b) noexcept nogil:
        """Where the entry that joins two slots is in `values`."""
        cdef Index row = max(a, b), column = min(a, b)
        return 16 * self.pattern.find(row >> 2, column >> 2) + 4 * (column & 3) + (row & 3)

    cdef void add(self, Index a, Index b, double value) noexcept nogil:
        self.values[self.entry(a, b)] += value
