"""Nested dissection of a network whose copies meet in a separator.

A column of the factor has a row for each shared variable in its subtree, and the work on it grows
with the square of their number. Minimum degree does not see that, and leaves long chains of columns
with nearly all those rows. Here the network is cut again and again into parts that hold about as
many shared variables each. Within a part, and within a cut, the given order stays.
"""

from __future__ import annotations

import numpy as np
import scipy  # which loads scipy.sparse, slow to import, on first use

from mopf._core.graph import Graph, components
from mopf._typing import Floats, Ints, Mask

LEAST_WORK = 1e6  # products of blocks for each copy; less does not repay the search for cuts
SMALLEST_PART = 1 / 16  # of all the shared variables; a part with fewer is not cut
LEAST_SIDE = 0.3  # of a part's shared variables, on each side of a cut


def locality_below(shared: Floats, edges: Ints, locality: Ints) -> Ints:
    """A postorder with little work, which may be the one given. Each node is tied to so many
    `shared` nodes of the separator."""
    graph = Graph(len(shared), edges[0], edges[1])
    if (work := elimination_work(graph, shared, locality)) < LEAST_WORK:
        return locality
    dissected = graph.postorder(np.lexsort((locality, _heights(shared, edges))))
    return dissected if elimination_work(graph, shared, dissected) < work else locality


def elimination_work(graph: Graph, shared: Floats, postorder: Ints) -> float:
    """The products of blocks that it takes to eliminate one copy."""
    fill = graph.patterns(postorder)[1]
    start, row = np.asarray(fill.start), np.asarray(fill.row)
    length = np.diff(start)
    children = np.flatnonzero(length)
    below = shared[np.argsort(postorder)].tolist()
    for child, parent in zip(children.tolist(), row[start[children]].tolist(), strict=True):
        below[parent] += below[child]
    return float(np.square(length + below).sum() / 2)


def _heights(shared: Floats, edges: Ints) -> Ints:
    """0 for a node in no cut. The first cuts are the highest."""
    height, least = np.zeros(len(shared), np.intp), SMALLEST_PART * shared.sum()
    whole = np.zeros(len(shared), dtype=bool)  # the nodes of parts that have no cut
    for level in range(len(shared), 0, -1):
        start, end = left = edges.compress((height[edges] == 0).all(axis=0), axis=1)
        part = components(len(shared), start, end)
        large = np.flatnonzero(np.bincount(part, shared * (height == 0) * ~whole) > least)
        for is_inside in (part == number for number in large):
            own = (is_inside.cumsum() - 1)[left[:, is_inside[start]]]
            cut = np.flatnonzero(is_inside)[_least_cut(shared[is_inside], own)]
            height[cut], whole[is_inside] = level, not len(cut)
        if not len(large):
            break
    return height


def _least_cut(weight: Floats, edges: Ints) -> Mask:
    """The best of the cuts across four directions, which distances from remote nodes give."""
    size, both_ways = len(weight), np.hstack([edges, edges[::-1]])
    matrix = scipy.sparse.csr_matrix((np.ones(both_ways.shape[1]), both_ways), (size, size))

    def distances(node: np.intp | int) -> Floats:
        return scipy.sparse.csgraph.dijkstra(matrix, indices=node, unweighted=True)

    west = distances(distances(0).argmax())
    east = distances(west.argmax())
    north = distances(np.minimum(west, east).argmax())
    x, y = west - east, north - distances(north.argmax())
    cuts = [_cut_across(place, weight, both_ways) for place in (x, y, x + y, x - y)]
    return min(cuts, key=lambda cut: np.count_nonzero(cut) or size + 1)


def _cut_across(place: Floats, weight: Floats, arcs: Ints) -> Mask:
    """The fewest nodes that part the lowest places from the highest, by a maximum flow. Node i is
    an arc of capacity 1 from i to i + size."""
    size, order = len(place), np.argsort(place, kind="stable")
    share = weight[order].cumsum() / weight.sum()
    low, high = order[share <= LEAST_SIDE], order[share >= 1 - LEAST_SIDE]
    nodes, source, sink = np.arange(size), 2 * size, 2 * size + 1
    tails = np.r_[nodes, arcs[0] + size, np.full(len(low), source), high + size]
    heads = np.r_[nodes + size, arcs[1], low, np.full(len(high), sink)]
    capacity = np.where(np.arange(len(tails)) < size, 1, 2).astype(np.int32)
    network = scipy.sparse.csr_matrix((capacity, (tails, heads)), (sink + 1, sink + 1))
    residual = network - scipy.sparse.csgraph.maximum_flow(network, source, sink).flow
    is_reached = np.zeros(sink + 1, dtype=bool)
    is_reached[scipy.sparse.csgraph.breadth_first_order(residual > 0, source)[0]] = True
    return is_reached[:size] & ~is_reached[size:source]
