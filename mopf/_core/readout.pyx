# cython: boundscheck=True
"""From the solver's vectors to arrays over the rows of a case.

A vector may have a leading axis of steps, which its arrays then have too. A `scale` is one number,
or one for each variable.
"""

from libc.math cimport fmod

from .broadcast cimport Broadcast
from .vectors cimport intp

from sys import intern

import numpy as np

cdef object zeros = np.zeros, FLOAT = np.dtype(float), NEW_AXIS = np.newaxis


cdef by_step(array, intp axes=1):
    return array[NEW_AXIS] if array.ndim == axes else array


cdef const double[:, :] read_by_step(array):
    """`by_step` as a view, which takes no second array."""
    cdef const double[:] vector
    if array.ndim != 1:
        return array
    vector = array
    return vector[None, :]


cdef double[:, :] write_by_step(array):
    cdef double[::1] vector
    if array.ndim != 1:
        return array
    vector = array
    return vector[None, :]


cdef tuple steps_of(array, intp axes=1):
    return () if array.ndim == axes else array.shape[:array.ndim - axes]


def read_values(quantity, x):
    """scale * x[variables] in the quantity's rows, and its default in the others."""
    return values_of(quantity, read_by_step(x), steps_of(x))


def read_quantities(dict quantities, tuple names, x):
    """`read_values` of those with these names that there are."""
    cdef const double[:, :] given = read_by_step(x)
    cdef tuple steps = steps_of(x)
    return {name: values_of(quantities[name], given, steps) for name in names if name in quantities}


cdef values_of(quantity, const double[:, :] x, tuple steps):
    if not steps:
        values = quantity.default.astype(FLOAT)
    else:
        values = np.empty(steps + quantity.default.shape)
        values[...] = quantity.default
    if not len(quantity.rows):
        return values
    cdef const intp[:] rows = quantity.rows, variables = quantity.variables
    cdef double[:, :] out = write_by_step(values)
    cdef Broadcast scale = Broadcast(quantity.scale)
    cdef intp t, k
    for t in range(out.shape[0]):
        for k in range(rows.shape[0]):
            out[t, rows[k]] = scale.at(k) * x[t, variables[k]]
    return values


def turn_angles(va, network, const double[:] wanted):
    """Turn each island, in place, until its reference bus has the angle `wanted` in its row."""
    cdef const intp[:] buses = network.buses, island = network.island
    cdef const intp[:] references = network.references
    cdef double[:, :] angle = by_step(va)
    cdef double[::1] turn = np.empty(references.shape[0])
    cdef intp t, k
    for t in range(angle.shape[0]):
        for k in range(references.shape[0]):
            turn[k] = fmod(wanted[buses[references[k]]], 360) - angle[t, buses[references[k]]]
        for k in range(buses.shape[0]):
            angle[t, buses[k]] += turn[island[k]]


def read_flows(grid, flows):
    """pf and qf of each branch's first section, and pt and qt of its last, in MW and Mvar."""
    cdef const intp[:] rows = grid.branches, last = grid.last_section
    cdef const double[:, :, :] given = by_step(flows, 2)
    cdef intp t, k, flow, first = grid.first_section, count = len(grid.case.branch)
    each = zeros((4, given.shape[0], count))
    cdef double[:, :, ::1] out = each
    cdef double base = grid.base
    for t in range(given.shape[0]):
        for k in range(rows.shape[0]):
            for flow in range(4):
                out[flow, t, rows[k]] = base * given[t, first + k if flow < 2 else last[k], flow]
    each = each.reshape((4,) + steps_of(flows, 2) + (count,))
    return each[0], each[1], each[2], each[3]


def active_multipliers(y, c, intp equalities, double scale):
    """scale * y, but 0 for each inequality whose multiplier is no more than its slack."""
    prices = np.empty(y.shape)
    cdef const double[:, :] multiplier = read_by_step(y), value = read_by_step(c)
    cdef double[:, :] out = write_by_step(prices)
    cdef intp t, k
    for t in range(out.shape[0]):
        for k in range(out.shape[1]):
            out[t, k] = scale * multiplier[t, k] * (
                k < equalities or multiplier[t, k] > -value[t, k]
            )
    return prices


def bound_multipliers(y, gradient, fixed, const intp[::1] variable, intp lowers, intp first):
    """Each variable's upper less its lower multiplier, or for a fixed one, minus its gradient.

    Row `first` + k bounds variable[k], from below if k < lowers.
    """
    prices = np.empty(gradient.shape)
    cdef const double[:, :] multiplier = read_by_step(y), slope = read_by_step(gradient)
    cdef const unsigned char[:, :] is_fixed = by_step(fixed)
    cdef double[:, :] out = write_by_step(prices)
    cdef intp t, k
    for t in range(out.shape[0]):
        for k in range(out.shape[1]):
            out[t, k] = -slope[t, k] if is_fixed[min(t, is_fixed.shape[0] - 1), k] else 0
        for k in range(variable.shape[0]):
            out[t, variable[k]] += (-1 if k < lowers else 1) * multiplier[t, first + k]
    return prices


def read_bound_prices(dict quantities, tuple names, prices):
    """For the quantities with these names that there are, the multipliers `name_min` and `name_max`
    of their bounds, from the differences of those."""
    cdef const double[:, :] given = read_by_step(prices)
    cdef tuple steps = steps_of(prices)
    cdef dict arrays = {}
    for name in names:
        if (quantity := quantities.get(name)) is not None:
            shape = steps + quantity.default.shape
            # Interned, or each as a keyword would be compared with every parameter in turn.
            lower = arrays[intern(name + "_min")] = zeros(shape)
            upper = arrays[intern(name + "_max")] = zeros(shape)
            if len(quantity.rows):
                split_prices(quantity, given, write_by_step(lower), write_by_step(upper))
    return arrays


cdef split_prices(quantity, const double[:, :] prices, double[:, :] lower, double[:, :] upper):
    cdef const intp[:] rows = quantity.rows, variables = quantity.variables
    cdef Broadcast scale = Broadcast(quantity.scale)
    cdef double upward
    cdef intp t, k
    for t in range(prices.shape[0]):
        for k in range(rows.shape[0]):
            upward = prices[t, variables[k]] / scale.at(k)
            upper[t, rows[k]] = upward if upward > 0 else 0
            lower[t, rows[k]] = upper[t, rows[k]] - upward


def read_row_prices(prices, intp first, const intp[:] elements, intp size, double unit):
    """unit * prices[first + k] at elements[k] of an array of this size, and 0 elsewhere."""
    by_element = zeros(steps_of(prices) + (size,))
    cdef const double[:, :] given = read_by_step(prices)
    cdef double[:, :] out = write_by_step(by_element)
    cdef intp t, k
    for t in range(out.shape[0]):
        for k in range(elements.shape[0]):
            out[t, elements[k]] = unit * given[t, first + k]
    return by_element


def read_bus_prices(prices, network, intp first_bus, intp copies):
    """Of P and of Q at each bus, for each MW and Mvar, summed over consecutive copies."""
    cdef const intp[:] rows = network.buses
    cdef const double[:, :] given = read_by_step(prices)
    cdef intp t, k, side, copy, size = network.size, count = len(network.case.bus)
    each = zeros((2, given.shape[0], count))
    cdef double[:, :, ::1] out = each
    cdef double total, base = network.base
    for side in range(2):
        for t in range(given.shape[0]):
            for k in range(rows.shape[0]):
                total = 0
                for copy in range(copies):
                    total += given[t, 2 * (first_bus + copy * size + k) + side]
                out[side, t, rows[k]] = total / base
    each = each.reshape((2,) + steps_of(prices) + (count,))
    return each[0], each[1]
