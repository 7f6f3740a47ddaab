"""Patterns, fill and components, against dense matrices and SciPy."""

import pickle

import numpy as np
import pytest
from numpy.testing import assert_array_equal
from scipy.sparse.csgraph import connected_components

from mopf._core.graph import Graph, components
from mopf._core.matrix import aligned_zeros
from mopf._core.minimum_fill import minimum_fill_order
from mopf.model.ordering import Ordering


@pytest.fixture(params=[(1, 0), (6, 0), (2, 5), (30, 20), (30, 60), (12, 200)], ids=str)
def graph(request):
    """The number of nodes, and edges with repeats and loops among them."""
    nodes, edges = request.param
    return nodes, np.random.default_rng(5).integers(nodes, size=(2, edges), dtype=np.intp)


def adjacency(nodes, edges):
    joined = np.eye(nodes, dtype=bool)
    joined[edges[0], edges[1]] = joined[edges[1], edges[0]] = True
    return joined


def assert_pattern(pattern, expected):
    column, row = np.nonzero(expected.T)
    assert_array_equal(pattern.row, row)
    assert_array_equal(pattern.start, np.searchsorted(column, np.arange(len(expected) + 1)))


def test_the_lower_triangle_is_sorted_and_has_each_entry_once(graph):
    nodes, edges = graph
    pattern, _ = Graph(nodes, *edges).patterns(np.arange(nodes))
    assert_pattern(pattern, np.tril(adjacency(nodes, edges)))
    assert_pattern(pickle.loads(pickle.dumps(pattern)), np.tril(adjacency(nodes, edges)))


@pytest.mark.parametrize("edge", [(0, 3), (-1, 2)])
def test_an_edge_outside_the_graph_is_refused(edge):
    with pytest.raises(ValueError, match="outside a graph of 3 nodes"):
        Graph(3, *np.array(edge, dtype=np.intp)[:, None])


def test_components_are_numbered_by_their_first_nodes(graph):
    nodes, edges = graph
    assert_array_equal(components(nodes, *edges), connected_components(adjacency(nodes, edges))[1])


def test_the_fill_is_what_elimination_makes(graph):
    nodes, edges = graph
    ordering = Ordering(nodes, edges)
    assert sorted(ordering.position) == list(range(nodes))
    joined = adjacency(nodes, ordering.position[edges])
    assert_pattern(ordering.pattern, np.tril(joined))
    for node in range(nodes):
        joined[node:, node:] |= np.outer(joined[node:, node], joined[node:, node])
    assert_pattern(ordering.fill, np.tril(joined, -1))


def test_each_node_in_the_order_is_one_that_adds_the_minimum_fill(graph):
    nodes, edges = graph
    joined, left = adjacency(nodes, edges), np.ones(nodes, dtype=bool)
    for node in minimum_fill_order(Graph(nodes, *edges)):
        near = joined & left
        fill = np.array([(~joined[row][:, row]).sum() for row in near])
        assert left[node] and fill[node] == fill[left].min()
        joined |= np.outer(near[node], near[node])
        left[node] = False


def test_a_postorder_keeps_the_fill_and_puts_a_child_before_each_parent(graph):
    nodes, edges = graph
    graph, order = Graph(nodes, *edges), np.random.default_rng(1).permutation(nodes)
    (_, before), (_, after) = map(graph.patterns, (np.argsort(order), graph.postorder(order)))
    assert sorted(np.diff(after.start)) == sorted(np.diff(before.start))
    start, row = np.asarray(after.start), np.asarray(after.row)
    children = np.flatnonzero(np.diff(start))
    parent = dict(zip(children, row[start[children]], strict=True))
    assert all(parent[node - 1] == node for node in parent.values())


@pytest.mark.parametrize("nodes", [20, 2000])
def test_a_star_is_ordered_without_fill(nodes):
    edges = np.array([np.zeros(nodes - 1), np.arange(1, nodes)], dtype=np.intp)
    assert len(Ordering(nodes, edges).fill.row) == nodes - 1


@pytest.mark.parametrize("size", [1, 7, 16, 1001])
def test_aligned_zeros_begin_on_a_cache_line(size):
    zeros = aligned_zeros(size)
    assert zeros.ctypes.data % 64 == 0
    assert_array_equal(zeros, np.zeros(size))
