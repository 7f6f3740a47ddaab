"""The order of elimination, and the patterns that follow from it."""

from __future__ import annotations

import numpy as np
import qdldl
from scipy.sparse import csc_matrix

from mopf._core.matrix import Pattern, lower_triangle
from mopf._typing import Ints


class Ordering:
    """Approximate minimum degree on a graph. `position` is each node's place in it; `pattern` and
    `fill` are the lower triangles of the matrix and of its factor, in that order."""

    def __init__(self, nodes: int, edges: Ints) -> None:
        self.nodes, self.edges = nodes, edges
        lower, _, order = qdldl.Solver(_dominant_matrix(nodes, edges), upper=True).factors()
        self.position = np.empty(nodes, dtype=np.intp)
        self.position[order] = np.arange(nodes)
        self.pattern = lower_triangle(nodes, self.position[edges[0]], self.position[edges[1]])
        self.fill = Pattern(lower.indptr.astype(np.intp), lower.indices.astype(np.intp))

    def fits(self, nodes: int, edges: Ints) -> bool:
        return nodes == self.nodes and np.array_equal(edges, self.edges)


def _dominant_matrix(nodes: int, edges: Ints) -> csc_matrix:
    """The upper triangle of a Laplacian-like matrix: qdldl orders only what it can factor."""
    mirrored = lower_triangle(nodes, nodes - 1 - edges[0], nodes - 1 - edges[1])
    row = nodes - 1 - np.asarray(mirrored.row)[::-1]
    start = len(row) - np.asarray(mirrored.start)[::-1]
    values = np.full(len(row), -1.0)
    values[start[1:] - 1] = np.bincount(row, minlength=nodes) + (start[1:] - start[:-1]) - 2 + 1e-6
    matrix = csc_matrix((nodes, nodes))  # filled afterwards, since checking costs more than AMD
    matrix.data, matrix.indices, matrix.indptr = values, row, start
    return matrix
