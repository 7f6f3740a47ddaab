"""The fill-reducing ordering of the KKT matrix, and the patterns that follow from it."""

from __future__ import annotations

import ctypes

import numpy as np
import qdldl
import scipy  # which loads scipy.sparse, slow to import, on first use

from mopf._choices import ORDERINGS
from mopf._core.graph import Graph
from mopf._core.levels import by_levels, renumbered
from mopf._core.minimum_fill import minimum_fill_order
from mopf._typing import Ints
from mopf.errors import CaseError

FEWEST_SHARED_BLOCKS = 15_000  # fewer fit the cache together

# The address of amd_l_order, which works on 64-bit integers, where the wheel exports it
_AMD_L_ORDER: int | None = None
if np.dtype(np.intp).itemsize == 8:
    _function = getattr(ctypes.CDLL(qdldl.__file__), "amd_l_order", None)
    _AMD_L_ORDER = _function and ctypes.cast(_function, ctypes.c_void_p).value


class Ordering:
    """An order of a graph's nodes that leaves little fill. `position` is each node's place in it;
    `pattern` and `fill` are the lower triangles of the matrix and of its factor, in that order.
    `locality` is a postorder with the same fill: nodes that are close in it are close in the graph.

    Each column of `ties` is a node, and the two neighbours that must be eliminated before it.
    The nodes in `last` come after all others, in that order. Where all the rest hangs below
    them and is large, they are `shared`: a separator, below which threads can work apart.
    An `order` that is known to be good saves the search for one.
    """

    def __init__(
        self,
        nodes: int,
        edges: Ints,
        ties: Ints | None = None,
        method: str = "amd",
        last: Ints | None = None,
        order: Ints | None = None,
    ) -> None:
        if method not in ORDERINGS:
            raise CaseError(f"ordering must be 'amd' or 'minimum-fill', not {method!r}")
        self.nodes, self.edges, self.method = nodes, edges, method
        graph = Graph(nodes, edges[0], edges[1])
        if order is None:
            order = _amd_order(graph) if method == "amd" else minimum_fill_order(graph)
        if ties is not None and ties.size:
            place = np.argsort(order).astype(float)
            place[ties[0]] = place[ties].max(axis=0) + 0.5
            order = np.argsort(place, kind="stable")
        if last is not None and last.size:
            place = np.argsort(order)
            place[last] = nodes + np.arange(len(last))
            order = np.argsort(place)
        self.locality = graph.postorder(order)
        self.pattern, self.fill = graph.patterns(self.locality)
        self.shared = 0
        if last is not None and last.size and len(self.fill.row) >= FEWEST_SHARED_BLOCKS:
            self.shared = len(last) * bool(self.locality[last].min() == nodes - len(last))
        place = by_levels(self.fill, self.shared)
        self.position = place[self.locality]
        self.pattern, self.fill = renumbered(self.pattern, place), renumbered(self.fill, place)

    def fits(self, nodes: int, edges: Ints, method: str) -> bool:
        return (nodes, method) == (self.nodes, self.method) and np.array_equal(edges, self.edges)


def _amd_order(graph: Graph) -> Ints:
    """SuiteSparse's approximate minimum degree, from the qdldl wheel. Its Python interface gives
    the order only with a factorisation, which takes two to five times as long as the C function."""
    if _AMD_L_ORDER is not None:
        return graph.amd_order(_AMD_L_ORDER)
    matrix = scipy.sparse.csc_matrix(graph.upper_triangle(), shape=(graph.size, graph.size))
    return qdldl.Solver(matrix, upper=True).factors()[2].astype(np.intp)
