"""Patterns, fill and components, against dense matrices and SciPy."""

import pickle

import numpy as np
import pytest
from numpy.testing import assert_array_equal
from scipy.sparse import csc_matrix
from scipy.sparse.csgraph import connected_components
from scipy.sparse.linalg import splu

from mopf._core.graph import Graph, components
from mopf._core.levels import by_levels
from mopf._core.matrix import Pattern
from mopf._core.memory import aligned_zeros
from mopf._core.minimum_fill import minimum_fill_order
from mopf.errors import CaseError
from mopf.model.ordering import ORDERINGS, Ordering
from tests.checks import pglib

methods = pytest.mark.parametrize("method", ORDERINGS)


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


@methods
def test_the_fill_is_what_elimination_makes(graph, method):
    nodes, edges = graph
    ordering = Ordering(nodes, edges, method=method)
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


def parents(fill):
    start = np.asarray(fill.start)
    return np.where(np.diff(start), np.r_[fill.row, 0][start[:-1]], fill.size)


def test_by_levels_a_grid_s_columns_precede_their_parents_and_seldom_directly():
    case = pglib("1354_pegase")
    distance = parents(Ordering(len(case.bus), case._branch_ends).fill) - np.arange(len(case.bus))
    assert distance.min() == 1 and (distance == 1).mean() < 0.15


def test_levels_keep_the_separator_and_each_subtree_below_it_in_place():
    chains = np.array([[0, 1, 2, 3, 4, 5, 6], [1, 2, 6, 4, 5, 6, 7]], dtype=np.intp)
    _, fill = Graph(8, *chains).patterns(np.arange(8))
    assert_array_equal(by_levels(fill, 2), np.arange(8))
    assert_array_equal(by_levels(fill, 0), [0, 2, 4, 1, 3, 5, 6, 7])


@pytest.mark.parametrize("nodes", [20, 2000])
@methods
def test_a_star_is_ordered_without_fill(nodes, method):
    edges = np.array([np.zeros(nodes - 1), np.arange(1, nodes)], dtype=np.intp)
    assert len(Ordering(nodes, edges, method=method).fill.row) == nodes - 1


def test_the_upper_triangle_is_the_identity_with_the_pattern_of_the_graph(graph):
    nodes, edges = graph
    values, row, start = Graph(nodes, *edges).upper_triangle()
    assert_pattern(Pattern(start, row), np.triu(adjacency(nodes, edges)))
    assert_array_equal(csc_matrix((values, row, start)).toarray(), np.eye(nodes))


def test_amd_gives_the_same_order_through_the_python_interface(graph, monkeypatch):
    direct = Ordering(*graph)
    monkeypatch.setattr("mopf.model.ordering._AMD_L_ORDER", None)
    assert_array_equal(Ordering(*graph).position, direct.position)


@methods
def test_a_grid_has_about_the_fill_of_superlu_s_minimum_degree(method):
    case = pglib("1354_pegase")
    nodes, edges = len(case.bus), case._branch_ends
    matrix = csc_matrix(adjacency(nodes, edges) + nodes * np.eye(nodes))
    theirs = splu(matrix, "MMD_AT_PLUS_A", options={"SymmetricMode": True}).L.nnz - nodes
    assert len(Ordering(nodes, edges, method=method).fill.row) < 1.05 * theirs


@methods
def test_a_tie_waits_for_its_neighbours(method):
    edges = np.array([[0, 0, 1, 1, 2, 2, 3], [1, 2, 3, 4, 3, 4, 4]], dtype=np.intp)
    position = Ordering(5, edges, np.array([[0], [1], [2]]), method).position
    assert position[0] > max(position[1], position[2])


def test_an_ordering_fits_only_its_own_graph_and_method(graph):
    nodes, edges = graph
    ordering = Ordering(nodes, edges)
    assert ordering.method == "amd" and ordering.fits(nodes, edges.copy(), "amd")
    assert not ordering.fits(nodes, edges, "minimum-fill")
    assert not ordering.fits(nodes + 1, edges, "amd")


def test_an_unknown_ordering_is_refused():
    with pytest.raises(CaseError, match="'amd' or 'minimum-fill', not 'metis'"):
        Ordering(1, np.empty((2, 0), dtype=np.intp), method="metis")


@pytest.mark.parametrize("size", [1, 7, 16, 1001])
def test_aligned_zeros_begin_on_a_cache_line(size):
    zeros = aligned_zeros(size)
    assert zeros.ctypes.data % 64 == 0
    assert_array_equal(zeros, np.zeros(size))
