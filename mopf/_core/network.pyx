# cython: boundscheck=True
"""The passes over a case's tables that every model makes, where NumPy would take dozens of calls.

`bus`, `gen` and `branch` are MATPOWER's tables.
"""

from libc.math cimport fabs, isfinite

from .vectors cimport intp

import numpy as np

from mopf._core.graph import components

cdef enum:
    TYPE = 1
    PD = 2
    QD = 3
cdef enum:
    PMAX = 8
    PMIN = 9
cdef enum:
    R = 2
    X = 3
    TAP = 8
cdef enum:
    MODEL = 0
    COUNT = 3
    DATA = 4


def find_islands(
    intp size, const intp[:, :] ends, const unsigned char[:] in_service, const intp[:] sources
):
    """The connected components of `size` buses, of which those with a source are islands.

    Returns each bus's component and its place among the energised buses, or -1; the energised
    buses, their islands and their branches; and the number of islands.
    """
    cdef intp i, k, count = 0, islands = 0
    work = np.zeros((4, size), np.intp)
    closed = np.empty((3, ends.shape[1]), np.intp)
    cdef intp[:, ::1] of_bus = work, of_branch = closed
    cdef intp[::1] number = of_bus[0], buses = of_bus[1], island = of_bus[2], rank = of_bus[3]
    for k in range(ends.shape[1]):
        if in_service[k]:
            of_branch[0, count], of_branch[1, count] = ends[0, k], ends[1, k]
            count += 1
    labels = components(size, closed[0, :count], closed[1, :count])
    cdef const intp[::1] label = labels

    for k in range(sources.shape[0]):
        rank[label[sources[k]]] = 1
    for i in range(size):  # the islands count from 1 here
        if rank[i]:
            islands += 1
            rank[i] = islands
    cdef intp energised = 0
    for i in range(size):
        number[i] = -1
        if rank[label[i]]:
            number[i], buses[energised], island[energised] = energised, i, rank[label[i]] - 1
            energised += 1
    count = 0
    for k in range(ends.shape[1]):
        if in_service[k] and number[ends[0, k]] >= 0:
            of_branch[2, count] = k
            count += 1
    branches = closed[2, :count].copy()
    return labels, work[0], work[1, :energised], work[2, :energised], branches, islands


def pairs(const intp[:] rows):
    """2 i and 2 i + 1 for each row i."""
    found = np.empty(2 * rows.shape[0], np.intp)
    cdef intp[::1] both = found
    cdef intp k
    for k in range(rows.shape[0]):
        both[2 * k], both[2 * k + 1] = 2 * rows[k], 2 * rows[k] + 1
    return found


def absolute_loads(const double[:, :] bus, const intp[:] rows):
    """|P| + |Q| of the load in each of these rows."""
    loads = np.empty(rows.shape[0])
    cdef double[::1] load = loads
    cdef intp k
    for k in range(rows.shape[0]):
        load[k] = fabs(bus[rows[k], PD]) + fabs(bus[rows[k], QD])
    return loads


def buses_of_type(const double[:, :] bus, const intp[:] rows, double kind):
    """The places among these rows of the buses of that type."""
    cdef intp k
    return np.array([k for k in range(rows.shape[0]) if bus[rows[k], TYPE] == kind], np.intp)


def tap_ratios(const double[:, :] branch):
    """The tap of each branch, with 1 for a line."""
    taps = np.empty(branch.shape[0])
    cdef double[::1] tap = taps
    cdef intp i
    for i in range(branch.shape[0]):
        tap[i] = branch[i, TAP] if branch[i, TAP] else 1.0
    return taps


def all_finite(const double[:] values):
    cdef intp i
    for i in range(values.shape[0]):
        if not isfinite(values[i]):
            return False
    return True


def cost_polynomials(const double[:, :] curves, double piecewise):
    """Of a cost table: for each power, the coefficient of each curve; for each power, whether any
    is other than zero; and whether any curve has the model `piecewise`, which counts as zero."""
    cdef intp i, power, count, most = 1
    cdef bint has_pieces = False
    for i in range(curves.shape[0]):
        most = max(most, <intp>curves[i, COUNT])
    by_power = np.zeros((most, curves.shape[0]))
    cdef double[:, ::1] coefficient = by_power
    cdef list is_used = [False] * most
    for i in range(curves.shape[0]):
        if curves[i, MODEL] == piecewise:
            has_pieces = True
            continue
        count = <intp>curves[i, COUNT]
        for power in range(count):
            coefficient[power, i] = curves[i, DATA + count - 1 - power]
            if coefficient[power, i]:
                is_used[power] = True
    return by_power, is_used, has_pieces


def short_branches(const double[:, :] branch, const intp[:] rows, double squared):
    """Those of these rows whose squared impedance is below that."""
    cdef intp k
    cdef list short = []
    for k in range(rows.shape[0]):
        if branch[rows[k], R] ** 2 + branch[rows[k], X] ** 2 < squared:
            short.append(rows[k])
    return np.array(short, np.intp)


def short_islands(network):
    """The number, the load and the capacity of each island that has more load than capacity."""
    cdef const double[:, :] bus = network.case.bus, gen = network.case.gen
    cdef const intp[:] buses = network.buses, gens = network.gens
    cdef const intp[:] island = network.island, gen_bus = network.gen_bus
    cdef double[:, ::1] totals = np.zeros((2, network.islands))
    cdef double[::1] load = totals[0], capacity = totals[1]
    cdef intp k
    for k in range(buses.shape[0]):
        load[island[k]] += bus[buses[k], PD]
    for k in range(gens.shape[0]):
        capacity[island[gen_bus[k]]] += gen[gens[k], PMAX]
    return [
        (k, load[k], capacity[k])
        for k in range(load.shape[0])
        if load[k] > capacity[k] + 1e-9 * fabs(load[k])
    ]


def proportional_dispatch(network, double margin):
    """Outputs that meet each island's load, with every unit at the same part of its range, which
    is at least `margin` from either end."""
    cdef const double[:, :] bus = network.case.bus, gen = network.case.gen
    cdef const intp[:] buses = network.buses, gens = network.gens
    cdef const intp[:] island = network.island, gen_bus = network.gen_bus
    cdef double[:, ::1] totals = np.zeros((3, network.islands))
    cdef double[::1] load = totals[0], all_lower = totals[1], all_room = totals[2]
    outputs = np.empty(gens.shape[0])
    cdef double[::1] output = outputs, room = np.empty(gens.shape[0])
    cdef double most, part, base = network.base
    cdef intp i, k
    for k in range(buses.shape[0]):
        load[island[k]] += bus[buses[k], PD]
    for k in range(gens.shape[0]):
        i = island[gen_bus[k]]
        most = fabs(load[i]) + base
        output[k] = min(max(gen[gens[k], PMIN], -most), gen[gens[k], PMAX])
        room[k] = min(gen[gens[k], PMAX] - output[k], 2 * most)
        all_lower[i] += output[k]
        all_room[i] += room[k]
    for k in range(gens.shape[0]):
        i = island[gen_bus[k]]
        part = (load[i] - all_lower[i]) / max(all_room[i], 1e-9)
        output[k] += room[k] * min(max(part, margin), 1 - margin)
    return outputs
