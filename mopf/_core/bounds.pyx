# cython: boundscheck=True
"""The passes that give variables their bounds and starting values, or let the bounds give way.

An argument without a type is one number, or an array with one for each variable.
"""

from libc.math cimport INFINITY, fabs

from .broadcast cimport Broadcast
from .vectors cimport intp

import numpy as np

cdef enum:
    VMAX = 11
    VMIN = 12


cdef inline double within(double lower, double upper, double preferred, double margin) noexcept:
    cdef double inset = min(margin, (upper - lower) / 2)
    return min(max(preferred, lower + inset), upper - inset)


def inside(const double[:] lower, const double[:] upper, preferred, margin):
    """The middle of a narrow range; in a wide one, the preferred value kept `margin` inside."""
    cdef Broadcast wanted = Broadcast(preferred), inset = Broadcast(margin)
    starts = np.empty(lower.shape[0])
    cdef double[::1] start = starts
    cdef intp k
    for k in range(lower.shape[0]):
        start[k] = within(lower[k], upper[k], wanted.at(k), inset.at(k))
    return starts


def voltage_bounds(const double[:, :] bus, const intp[:] rows, double least, double margin):
    """The lower, upper and starting angle and voltage of these rows of MATPOWER's bus table."""
    columns = np.empty((3, 2 * rows.shape[0]))
    cdef double[:, ::1] out = columns
    cdef double lower, upper
    cdef intp k
    for k in range(rows.shape[0]):
        upper = bus[rows[k], VMAX]
        lower = min(max(bus[rows[k], VMIN], least), upper)
        out[0, 2 * k], out[1, 2 * k], out[2, 2 * k] = -INFINITY, INFINITY, 0
        out[0, 2 * k + 1], out[1, 2 * k + 1] = lower, upper
        out[2, 2 * k + 1] = within(lower, upper, 1, margin)
    return columns[0], columns[1], columns[2]


def in_per_unit(intp count, lower, upper, start, scale):
    """The bounds and the start of so many variables, divided by their scale."""
    cdef Broadcast low = Broadcast(lower), high = Broadcast(upper), first = Broadcast(start)
    cdef Broadcast unit = Broadcast(scale)
    columns = np.empty((3, count))
    cdef double[:, ::1] out = columns
    cdef intp k
    for k in range(count):
        out[0, k], out[1, k] = low.at(k) / unit.at(k), high.at(k) / unit.at(k)
        out[2, k] = first.at(k) / unit.at(k)
    return columns[0], columns[1], columns[2]


def widen_bounds(
    columns, quantity, const unsigned char[:] where, double least, double most, double no_bound,
    double damping,
):
    """Move a quantity's bounds out to `least` and `most`, in the rows marked `where`, or in all.

    The `columns` are lower, upper, start and damping. Returns the lower, then the upper bounds that
    moved: each as rows, variables and the old limit in  -x <= limit  or  x <= limit.
    """
    cdef double[::1] lower = columns[0], upper = columns[1], dampings = columns[3]
    cdef const intp[:] rows = quantity.rows, variables = quantity.variables
    cdef Broadcast scale = Broadcast(quantity.scale)
    cdef intp i, k, size = rows.shape[0], below = 0, above = size
    moved_rows, moved = np.empty(2 * size, np.intp), np.empty(2 * size, np.intp)
    limits = np.empty(2 * size)
    cdef intp[::1] row = moved_rows, variable = moved
    cdef double[::1] limit = limits
    for k in range(size):
        if where is not None and not where[rows[k]]:
            continue
        i = variables[k]
        if least / scale.at(k) < lower[i]:
            row[below], variable[below], limit[below] = rows[k], i, -lower[i]
            below += fabs(lower[i]) < no_bound
            lower[i] = least / scale.at(k)
        if most / scale.at(k) > upper[i]:
            row[above], variable[above], limit[above] = rows[k], i, upper[i]
            above += fabs(upper[i]) < no_bound
            upper[i] = most / scale.at(k)
        dampings[i] = damping
    return (
        (moved_rows[:below], moved[:below], limits[:below]),
        (moved_rows[size:above], moved[size:above], limits[size:above]),
    )


def variables_of(quantity, const intp[:] wanted):
    """The variable of each of these rows of a quantity, or -1."""
    cdef const intp[:] rows = quantity.rows, variables = quantity.variables
    cdef intp[::1] of_row = np.zeros(len(quantity.default), np.intp)  # from 1
    cdef intp[::1] found = np.empty(wanted.shape[0], np.intp)
    cdef intp k
    for k in range(rows.shape[0]):
        of_row[rows[k]] = variables[k] + 1
    for k in range(wanted.shape[0]):
        found[k] = of_row[wanted[k]] - 1
    return found.base
