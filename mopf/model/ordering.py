"""The order of elimination, and the patterns that follow from it."""

from __future__ import annotations

import numpy as np

from mopf._core.graph import Graph
from mopf._core.minimum_fill import minimum_fill_order
from mopf._typing import Ints


class Ordering:
    """An order of a graph's nodes that leaves little fill. `position` is each node's place in it;
    `pattern` and `fill` are the lower triangles of the matrix and of its factor, in that order.

    Each column of `ties` is a node that must wait, and the two neighbours that it waits for.
    """

    def __init__(self, nodes: int, edges: Ints, ties: Ints | None = None) -> None:
        self.nodes, self.edges = nodes, edges
        graph = Graph(nodes, edges[0], edges[1])
        order = minimum_fill_order(graph)
        if ties is not None and ties.size:
            place = np.argsort(order).astype(float)
            place[ties[0]] = place[ties].max(axis=0) + 0.5
            order = np.argsort(place, kind="stable")
        self.position = graph.postorder(order)
        self.pattern, self.fill = graph.patterns(self.position)

    def fits(self, nodes: int, edges: Ints) -> bool:
        return nodes == self.nodes and np.array_equal(edges, self.edges)
