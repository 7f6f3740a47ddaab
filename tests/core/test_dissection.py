"""Nested dissection, against the fill that the whole matrix of copies really has."""

import numpy as np
import pytest

from mopf.model import dissection
from mopf.model.ordering import Ordering


def lattice(rows, columns):
    node = np.arange(rows * columns).reshape(rows, columns)
    across, down = [node[:, :-1], node[:, 1:]], [node[:-1], node[1:]]
    return np.hstack([np.reshape(across, (2, -1)), np.reshape(down, (2, -1))])


def work_with_a_separator(edges, locality):
    """Each node is tied to one of its own in the separator."""
    size, order = len(locality), np.argsort(locality)
    tied = np.hstack([edges, [np.arange(size), np.arange(size) + size]])
    ordering = Ordering(2 * size, tied, order=np.r_[order, order + size])
    lengths = np.diff(ordering.fill.start)[ordering.position[:size]]
    return np.square(lengths).sum() / 2


def test_a_long_network_takes_far_less_work_once_dissected():
    edges, shared = lattice(3, 300), np.ones(900)
    given = Ordering(900, edges).locality
    found = dissection.locality_below(shared, edges, given)
    assert work_with_a_separator(edges, found) < work_with_a_separator(edges, given) / 4


@pytest.mark.parametrize("on_one_node", [False, True])
@pytest.mark.parametrize(
    "edges",
    [
        np.array([np.zeros(39, int), np.arange(1, 40)]),
        np.array(np.triu_indices(40, 1)),
        np.hstack([lattice(4, 5), lattice(2, 9) + 20]),
        np.hstack([lattice(1, 40)] * 2),
        np.empty((2, 0), int),
    ],
    ids=["star", "clique", "islands", "parallel", "no edges"],
)
def test_any_graph_gets_an_order_that_is_no_worse(edges, on_one_node, monkeypatch):
    monkeypatch.setattr(dissection, "LEAST_WORK", 0)
    edges = np.ascontiguousarray(edges)
    given, shared = Ordering(40, edges).locality, np.eye(40)[3] if on_one_node else np.ones(40)
    found = dissection.locality_below(shared, edges, given)
    assert sorted(found) == list(range(40))
    if not on_one_node:
        assert work_with_a_separator(edges, found) <= work_with_a_separator(edges, given)
