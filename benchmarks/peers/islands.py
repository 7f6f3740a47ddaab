"""Which buses are energised, and which of them hold the angle."""

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from benchmarks.peers.tables import REFERENCE, Ints, Mask, Tables


def island_labels(tables: Tables, branch_on: Mask) -> Ints:
    """For each bus its island, numbered from 0, when these branches are closed."""
    size = len(tables.bus)
    edges = (np.ones(branch_on.sum()), (tables.start[branch_on], tables.end[branch_on]))
    return connected_components(sparse.csr_matrix(edges, shape=(size, size)), directed=False)[1]


def energised_buses(tables: Tables) -> Mask:
    """The buses in an island with a generator, a DC line or a negative load."""
    island = island_labels(tables, tables.branch_on)
    sources = [
        tables.gen_bus[tables.gen_on],
        tables.dc_start[tables.dcline_on],
        tables.dc_end[tables.dcline_on],
        np.flatnonzero(tables.bus_on & (tables.bus.pd < 0)),
    ]
    return np.isin(island, island[np.concatenate(sources)])


def reference_buses(tables: Tables) -> Ints:
    """For each bus its island's reference: the first of type 3, else that with most capacity."""
    island = island_labels(tables, tables.branch_on)
    on = tables.gen_on
    capacity = np.bincount(tables.gen_bus[on], tables.gen.pmax[on], minlength=len(island))
    best_first = np.argsort(
        np.where(tables.bus.type == REFERENCE, -np.inf, -capacity), kind="stable"
    )
    first_of_island = np.unique(island[best_first], return_index=True)[1]
    return best_first[first_of_island][island]


def splits_an_island(tables: Tables, branch: int) -> bool:
    """Whether the grid has more islands without the branch in this row, counted from 0."""
    others = tables.branch_on & (np.arange(len(tables.branch)) != branch)
    return bool(island_labels(tables, others).max() > island_labels(tables, tables.branch_on).max())
