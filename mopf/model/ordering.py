"""The order of elimination, and the patterns that follow from it."""

from __future__ import annotations

import numpy as np

from mopf._core.graph import Graph
from mopf._core.least_fill import least_fill_order
from mopf._typing import Ints


class Ordering:
    """An order of a graph's nodes that leaves little fill. `position` is each node's place in it;
    `pattern` and `fill` are the lower triangles of the matrix and of its factor, in that order."""

    def __init__(self, nodes: int, edges: Ints) -> None:
        self.nodes, self.edges = nodes, edges
        graph = Graph(nodes, edges[0], edges[1])
        self.position = graph.postorder(least_fill_order(graph))
        self.pattern, self.fill = graph.patterns(self.position)

    def fits(self, nodes: int, edges: Ints) -> bool:
        return nodes == self.nodes and np.array_equal(edges, self.edges)
