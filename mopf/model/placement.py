"""Which variables and rows have a slot in the KKT matrix, and which share a node."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from mopf._arrays import NO_ROWS
from mopf._core.set_up import bus_slots, joined_variables, move_slots
from mopf._typing import Ints
from mopf.model.ordering import Ordering
from mopf.model.program import Program


class Placement(NamedTuple):
    """The slot of each variable, or -1 if it is condensed, and that of each sparse row."""

    slot: Ints
    row_slot: Ints
    ordering: Ordering


def place(program: Program, links: Ints, ordering: Ordering | None, method: str) -> Placement:
    """Only a variable that joins others needs a slot. An `ordering` is reused if it fits."""
    count, also_linked = program.variables.size, program.groups
    if program.sparse_rows.size:
        incidence = _incidence(program, links)
        also_linked = [incidence[1], *program.groups]
    pairs = joined_variables(program, links, also_linked)
    slot = bus_slots(count + program.sparse_rows.size, program.buses)  # variables, then rows
    nodes = program.buses
    for group in program.groups:
        slot[group] = 4 * nodes + np.arange(len(group))
        nodes += -(-len(group) // 4)
    if program.sparse_rows.size:
        pairs = np.hstack([pairs, np.add(incidence, [[count], [0]])])
        waiting = np.union1d(pairs[slot[pairs] < 0], np.arange(count, len(slot)))
        nodes = _pack(slot, waiting, _keys(program, incidence, slot)[waiting], nodes)
    elif pairs.size:
        alone = np.bincount(pairs[slot[pairs] < 0]).nonzero()[0]
        slot[alone] = 4 * (nodes + np.arange(len(alone)))
        nodes += len(alone)

    edges, ties = links[:2].copy(), None
    if pairs.size:
        edges = np.concatenate([edges, slot[pairs] >> 2], axis=1)
    if program.ties.size:
        ties = np.array(program.ties.columns()[:3])
        edges = np.concatenate([edges, ties[1:], ties[:2]], axis=1)
    if ordering is None or not ordering.fits(nodes, edges, method):
        last = slot[program.separator] >> 2 if len(program.separator) else NO_ROWS
        order = _repeated_order(program, nodes, edges, last) if last.size else None
        ordering = Ordering(nodes, edges, ties, method, last, order)
    move_slots(slot, ordering.position)
    return Placement(slot[:count], slot[count:], ordering)


def _repeated_order(program: Program, nodes: int, edges: Ints, last: Ints) -> Ints | None:
    """The network's own order, once for each copy. None unless every other node hangs from one
    bus, as a unit's output does, or is `last`."""
    if (size := len(program.locality)) == program.buses:
        return None
    is_below = np.ones(nodes, dtype=bool)
    is_below[last] = False
    is_other = is_below & (np.arange(nodes) >= program.buses)
    ends = edges[:, is_other[edges].any(axis=0) & is_below[edges].all(axis=0)]
    other, bus = ends.max(axis=0), ends.min(axis=0)
    parent = np.zeros(nodes, np.intp)
    parent[other] = bus
    if is_other[bus].any() or (parent[other] != bus).any():
        return None
    copies = np.arange(0, program.buses, size)[:, None] + np.argsort(program.locality)
    return np.concatenate([np.flatnonzero(is_other), copies.ravel(), last])


def _incidence(program: Program, links: Ints) -> Ints:
    """Two rows: sparse rows, and variables that they depend on. One stands for all of a bus."""
    row, section = program.flow_entries.columns()[:2]
    of_flows = np.array([np.tile(row, 4), (links[:, section] * [[2], [2], [1], [1]]).ravel()])
    return np.hstack([program.entries.columns()[:2], of_flows[:, of_flows[1] >= 0]])


def _keys(program: Program, incidence: Ints, slot: Ints) -> Ints:
    """What has the same key shares nodes: the variables of one device, and the rows in which no
    other variable waits for a slot. Pivoting inside a node then keeps those rows stable."""
    count = program.variables.size
    key = np.arange(len(slot))
    variable, owner = program.node_owners.columns()
    key[variable] = owner
    row, variable = incidence[:, slot[incidence[1]] < 0]
    least, most = np.full((2, len(slot) - count), [[len(slot)], [-1]])
    np.minimum.at(least, row, key[variable])
    np.maximum.at(most, row, key[variable])
    owner = program.sparse_rows.columns()[2]
    key[count:] = np.where(owner >= 0, key[owner], np.where(least == most, least, key[count:]))
    return key


def _pack(slot: Ints, members: Ints, key: Ints, nodes: int) -> int:
    """Give those of each key consecutive slots, from a new node on; return the number of nodes."""
    order = np.argsort(key, kind="stable")
    _, first, size = np.unique(key[order], return_index=True, return_counts=True)
    needed = -(-size // 4)
    begin = 4 * (nodes + needed.cumsum() - needed)
    slot[members[order]] = np.repeat(begin - first, size) + np.arange(len(order))
    return nodes + int(needed.sum())
