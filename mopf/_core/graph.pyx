"""Undirected graphs, and the patterns of their matrices.

Eliminating a node joins its later neighbours to one another. The first of those is its parent in
the elimination tree, and row i of the factor has an entry for each node on the way up that tree
from an earlier neighbour of i (Liu, 1990).
"""

cimport cython
from libc.stdint cimport int64_t

import numpy as np

from mopf._core.matrix import Pattern

ctypedef int (*AmdOrder)(
    int64_t size, const intp* start, const intp* row, intp* order, double* control, double* info
) noexcept nogil


@cython.final
cdef class Graph:
    """Node i has neighbour[start[i]:start[i + 1]], each once, and never itself."""

    def __init__(self, intp size, const intp[::1] a, const intp[::1] b):
        cdef intp e, i
        cdef intp[::1] end = np.zeros(size + 1, np.intp)
        self.size, self.start, self.neighbour = size, end, np.empty(2 * a.shape[0], np.intp)
        for e in range(a.shape[0]):
            if min(a[e], b[e]) < 0 or max(a[e], b[e]) >= size:
                raise ValueError(f"edge ({a[e]}, {b[e]}) is outside a graph of {size} nodes")
            end[a[e]] += 1
            end[b[e]] += 1
        for i in range(size):
            end[i + 1] += end[i]
        for e in range(a.shape[0]):
            end[a[e]] -= 1
            self.neighbour[end[a[e]]] = b[e]
            end[b[e]] -= 1
            self.neighbour[end[b[e]]] = a[e]
        self.merge_repeats()

    cdef merge_repeats(self):
        cdef intp i, k, first, count = 0
        cdef intp[::1] met = np.zeros(self.size, np.intp)
        for i in range(self.size):
            first, self.start[i], met[i] = self.start[i], count, i + 1
            for k in range(first, self.start[i + 1]):
                if met[self.neighbour[k]] != i + 1:
                    met[self.neighbour[k]], self.neighbour[count] = i + 1, self.neighbour[k]
                    count += 1
        self.start[self.size] = count

    def upper_triangle(self):
        """The identity matrix with a stored zero for each edge, as the values, rows and starts of
        sorted, compressed columns."""
        start, row = upper_pattern(self)
        values = np.zeros(len(row))
        values[start[1:] - 1] = 1
        return values, row, start

    def amd_order(self, size_t amd_l_order):
        """The order that SuiteSparse's function at this address finds, on 64-bit integers."""
        cdef const intp[::1] start, row
        start, row = upper_pattern(self)
        found = np.empty(self.size, np.intp)
        cdef intp[::1] order = found
        cdef int status = 0
        if self.size:
            with nogil:
                status = (<AmdOrder>amd_l_order)(
                    self.size, &start[0], &row[0], &order[0], NULL, NULL
                )
        if status:  # sorted columns fail in no other way
            raise MemoryError("AMD could not order the matrix")
        return found

    cdef void find_parents(
        self, const intp[::1] order, const intp[::1] position, intp* parent, intp* above
    ) noexcept:
        """The elimination tree, in positions. The parent of a root is `size`."""
        cdef intp i, j, k
        for i in range(self.size):
            parent[i] = above[i] = self.size
            for k in range(self.start[order[i]], self.start[order[i] + 1]):
                j = position[self.neighbour[k]]
                while j < i:
                    if above[j] == self.size:
                        parent[j] = i
                    above[j], j = i, above[j]

    def postorder(self, const intp[::1] order):
        """Positions with the fill of this order, in which each subtree is one run of memory."""
        cdef intp i, up
        cdef intp[:, ::1] work = np.zeros((3, self.size + 1), np.intp)
        cdef intp[::1] position = inverse(order), parent = work[0]
        cdef intp[::1] end = work[1]  # first, each node's descendants
        self.find_parents(order, position, &parent[0], &work[2, 0])
        for i in range(self.size):
            end[parent[i]] += end[i] + 1
        for i in range(self.size - 1, -1, -1):
            up = parent[i]
            position[order[i]] = end[up] - 1
            end[up] -= end[i] + 1
            end[i] = position[order[i]]
        return position.base

    def patterns(self, const intp[::1] position):
        """The matrix's lower triangle, and its factor's below the diagonal."""
        cdef intp[::1] order = inverse(position)
        return self.triangle(order, position, False), self.triangle(order, position, True)

    cdef triangle(self, const intp[::1] order, const intp[::1] position, bint is_of_factor):
        """Row by row. The first row to reach a column is its parent."""
        cdef intp i, j, k, count = 0
        cdef intp[:, ::1] work = np.zeros((3, self.size + 1), np.intp)
        cdef intp[::1] start = work[0], parent = work[1], met = work[2]
        cdef intp[::1] column = np.empty(2 * (self.size + self.start[self.size]), np.intp)
        for i in range(self.size):
            if count + i >= column.shape[0]:
                column = np.resize(column.base, 2 * column.shape[0])
            if not is_of_factor:
                column[count], count = i, count + 1
            for k in range(self.start[order[i]], self.start[order[i] + 1]):
                j = position[self.neighbour[k]]
                while j < i and met[j] != i:
                    column[count], count, met[j] = j, count + 1, i
                    parent[j] = parent[j] or i
                    j = parent[j] if is_of_factor else i
            start[i + 1] = count
        return by_columns(start, column)


cdef tuple upper_pattern(Graph graph):
    """The starts and rows of sorted, compressed columns, each of which ends on the diagonal."""
    cdef intp i, k, count = 0
    starts = np.zeros(graph.size + 1, np.intp)
    rows = np.empty(graph.size + graph.start[graph.size] // 2, np.intp)
    cdef intp[::1] start = starts, row = rows
    for i in range(graph.size):
        start[i + 1], count = count, count + 1
        for k in range(graph.start[i], graph.start[i + 1]):
            count += graph.neighbour[k] < i
    for i in range(graph.size):
        append(i, &start[i + 1], &row[0])
        for k in range(graph.start[i], graph.start[i + 1]):
            if graph.neighbour[k] > i:
                append(i, &start[graph.neighbour[k] + 1], &row[0])
    return starts, rows


cdef by_columns(const intp[::1] row_start, const intp[::1] column):
    """The pattern in which row i has column[row_start[i]:row_start[i + 1]]."""
    cdef intp i, k, count = 0, size = row_start.shape[0] - 1
    cdef intp[::1] start = np.zeros(size + 1, np.intp), end = start[1:]
    cdef intp[::1] row = np.empty(row_start[size], np.intp)
    for k in range(row.shape[0]):
        end[column[k]] += 1
    for i in range(size):
        end[i], count = count, count + end[i]
    for i in range(size):
        for k in range(row_start[i], row_start[i + 1]):
            append(i, &end[column[k]], &row[0])
    return Pattern(start, row)


cdef inline void append(intp i, intp* end, intp* row) noexcept:
    row[end[0]] = i
    end[0] += 1


cdef intp[::1] inverse(const intp[::1] permutation):
    cdef intp[::1] result = np.empty(permutation.shape[0], np.intp)
    cdef intp i
    for i in range(permutation.shape[0]):
        result[permutation[i]] = i
    return result


def components(intp size, const intp[::1] a, const intp[::1] b):
    """For each node, the number of its connected component, counted in order of first nodes."""
    labels = np.empty(size, np.intp)
    cdef intp[::1] parent = labels
    cdef intp e, i, j, count = 0
    for i in range(size):
        parent[i] = i
    for e in range(a.shape[0]):
        i, j = root(parent, a[e]), root(parent, b[e])
        parent[max(i, j)] = min(i, j)
    for i in range(size):
        if parent[i] == i:
            parent[i], count = count, count + 1
        else:
            parent[i] = parent[parent[i]]
    return labels


def bridges(intp size, const intp[::1] a, const intp[::1] b):
    """For each edge, whether it is in no loop.

    Every edge outside a spanning forest closes a loop. Count such edges at their ends, with
    opposite signs and a random weight: the edge above a subtree is a bridge if its sum is zero.
    """
    cdef intp e, i, j, count = a.shape[0]
    cdef intp[::1] parent = np.arange(size, dtype=np.intp)
    cdef intp[::1] degree = np.zeros(size, np.intp), edges = np.zeros(size, np.intp)
    cdef unsigned long long[::1] total = np.zeros(size, np.ulonglong)
    cdef unsigned long long[::1] weight = np.random.PCG64(0).random_raw(count).astype(np.ulonglong)
    cdef unsigned char[::1] found = np.zeros(count, np.uint8)
    for e in range(count):
        i, j = root(parent, a[e]), root(parent, b[e])
        if i == j:
            total[a[e]] += weight[e]
            total[b[e]] -= weight[e]
        else:
            parent[i] = j
            degree[a[e]], edges[a[e]] = degree[a[e]] + 1, edges[a[e]] ^ e
            degree[b[e]], edges[b[e]] = degree[b[e]] + 1, edges[b[e]] ^ e
    for i in range(size):
        j = i
        while degree[j] == 1:  # a leaf, whose one edge is what remains in `edges`
            e, degree[j] = edges[j], 0
            found[e] = total[j] == 0
            total[a[e] + b[e] - j] += total[j]
            j = a[e] + b[e] - j
            degree[j], edges[j] = degree[j] - 1, edges[j] ^ e
    return np.asarray(found).view(bool)


cdef inline intp root(intp[::1] parent, intp node) noexcept:
    while parent[node] != node:
        parent[node] = parent[parent[node]]
        node = parent[node]
    return node
