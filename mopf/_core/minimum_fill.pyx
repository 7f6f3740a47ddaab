"""The minimum-fill ordering: always the node that would join the fewest pairs of its neighbours.

That count, a node's fill, is kept exact. A new edge (u, v) lowers by one the fill of each neighbour
that they have in common, and raises that of u by the number of its other neighbours. Grids are so
sparse that this costs about as much as one factorisation, and it saves a part of each.
"""

cimport cython
from cpython.mem cimport PyMem_Calloc, PyMem_Free, PyMem_Realloc

from .graph cimport Graph
from .vectors cimport intp

import numpy as np

cdef enum:
    NONE = -1
    DENSE = 10  # times the square root of the size: the degree of a dense node, as in AMD


cdef struct Node:
    int* neighbour
    int degree, capacity
    intp fill
    int rank, before, after  # its place in the queue; the rank is NONE while it is out of it


def minimum_fill_order(Graph graph not None):
    """Dense nodes, with a good part of the graph as neighbours, take no part and go last."""
    cdef intp[::1] order = np.empty(graph.size, np.intp)
    cdef Elimination elimination = Elimination(graph)
    cdef intp i, count = 0
    while (i := elimination.take_best()) != NONE:
        elimination.eliminate(i)
        order[count], count = i, count + 1
    for i in range(graph.size):
        if is_dense(graph, i):
            order[count], count = i, count + 1
    return order.base


cdef inline bint is_dense(Graph graph, intp i) noexcept:
    cdef intp degree = graph.start[i + 1] - graph.start[i]
    return degree * degree > DENSE * DENSE * graph.size


@cython.final
cdef class Elimination:
    """The graph that is left, and a queue of its nodes: a linked list for each rank."""

    cdef Node* node
    cdef intp size, lowest, waiting
    cdef int[::1] first  # of each list
    cdef int[::1] changed  # the nodes `waiting` to be queued again
    cdef int[::1] met  # met[v] == u where v is a neighbour of the node u that was last marked

    def __init__(self, Graph graph):
        cdef int u, v
        cdef intp k
        self.first, self.changed, self.met = np.full((3, graph.size + 1024), NONE, np.intc)
        self.node = <Node*>PyMem_Calloc(graph.size + 1, sizeof(Node))
        if not self.node:
            raise MemoryError
        self.size = graph.size
        for u in range(graph.size):
            self.node[u].rank = NONE
            if not is_dense(graph, u):
                self.changed[self.waiting], self.waiting = u, self.waiting + 1
                for k in range(graph.start[u], graph.start[u + 1]):
                    if (v := graph.neighbour[k]) < u and not is_dense(graph, v):
                        self.join(u, v)

    def __dealloc__(self):
        cdef intp i
        for i in range(self.size):
            PyMem_Free(self.node[i].neighbour)
        PyMem_Free(self.node)

    cdef int eliminate(self, int pivot) except -1:
        """Make its neighbours a clique. Each then loses the pairs of the pivot and an outsider."""
        cdef Node* gone = &self.node[pivot]
        cdef int i, j, u
        for i in range(gone.degree):
            u = gone.neighbour[i]
            self.dequeue(u)
            if gone.fill:
                self.mark(u)
                for j in range(i + 1, gone.degree):
                    if self.met[gone.neighbour[j]] != u:
                        self.join(u, gone.neighbour[j])
        for i in range(gone.degree):
            u = gone.neighbour[i]
            self.node[u].fill -= self.node[u].degree - gone.degree
            remove(&self.node[u], pivot)
        return 0

    cdef inline void mark(self, int u) noexcept:
        cdef int k
        for k in range(self.node[u].degree):
            self.met[self.node[u].neighbour[k]] = u

    cdef int join(self, int u, int v) except -1:
        cdef int k, w, common = 0
        for k in range(self.node[v].degree):
            w = self.node[v].neighbour[k]
            if self.met[w] == u:
                self.dequeue(w)
                self.node[w].fill -= 1
                common += 1
        self.node[u].fill += self.node[u].degree - common
        self.node[v].fill += self.node[v].degree - common
        self.met[v] = u
        append(&self.node[u], v)
        return append(&self.node[v], u)

    cdef int take_best(self) noexcept:
        while self.waiting:
            self.waiting -= 1
            self.enqueue(self.changed[self.waiting])
        while self.lowest < self.first.shape[0] - 1 and self.first[self.lowest] == NONE:
            self.lowest += 1
        cdef int best = self.first[self.lowest]
        if best != NONE:
            self.dequeue(best)
            self.waiting = 0
        return best

    cdef inline void enqueue(self, int u) noexcept:
        cdef Node* node = &self.node[u]
        node.rank = min(node.fill, self.first.shape[0] - 1)
        node.before, node.after = NONE, self.first[node.rank]
        if node.after != NONE:
            self.node[node.after].before = u
        self.first[node.rank], self.lowest = u, min(self.lowest, node.rank)

    cdef inline void dequeue(self, int u) noexcept:
        cdef Node* node = &self.node[u]
        if node.rank == NONE:
            return
        if node.before == NONE:
            self.first[node.rank] = node.after
        else:
            self.node[node.before].after = node.after
        if node.after != NONE:
            self.node[node.after].before = node.before
        node.rank, self.changed[self.waiting] = NONE, u
        self.waiting += 1


cdef inline int append(Node* node, int neighbour) except -1:
    cdef int* grown
    if node.degree == node.capacity:
        grown = <int*>PyMem_Realloc(node.neighbour, (2 * node.capacity + 8) * sizeof(int))
        if not grown:
            raise MemoryError
        node.neighbour, node.capacity = grown, 2 * node.capacity + 8
    node.neighbour[node.degree] = neighbour
    node.degree += 1
    return 0


cdef inline void remove(Node* node, int neighbour) noexcept:
    cdef int k = node.degree - 1
    while node.neighbour[k] != neighbour:
        k -= 1
    node.degree -= 1
    node.neighbour[k] = node.neighbour[node.degree]
