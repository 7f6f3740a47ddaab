# cython: boundscheck=True
"""What the loads, shunts and branches of one copy of a network add to a program, in per unit.

`bus` and `branch` are MATPOWER's tables.
"""

from libc.math cimport INFINITY, M_PI, asin, fabs, sqrt

from .vectors cimport intp

import numpy as np

cdef enum:
    PD = 2
    QD = 3
    GS = 4
    BS = 5
    VMAX = 11
    VMIN = 12
cdef enum:
    R = 2
    X = 3
    CHARGING = 4
    TAP = 8
    SHIFT = 9
    ANGMIN = 11
    ANGMAX = 12

cdef double DEGREE = M_PI / 180


def add_bus_loads(double[:, ::1] load, grid):
    """Add P and Q of the grid's buses to their rows of `load`."""
    cdef const double[:, :] bus = grid.case.bus
    cdef const intp[:] rows = grid.network.buses
    cdef double base = grid.base
    cdef intp k, first = grid.first_bus
    for k in range(rows.shape[0]):
        load[first + k, 0] += bus[rows[k], PD] / base
        load[first + k, 1] += bus[rows[k], QD] / base


def bus_shunts(grid, const intp[:] variable):
    """The columns bus, variable, g and b of the shunts. Each bus has a `variable` or -1, unless
    that is None."""
    cdef const double[:, :] bus = grid.case.bus
    cdef const intp[:] rows = grid.network.buses
    cdef double g, b, base = grid.base
    cdef intp k, own, count = 0, first = grid.first_bus
    places, values = np.empty((2, rows.shape[0]), np.intp), np.empty((2, rows.shape[0]))
    cdef intp[:, ::1] place = places
    cdef double[:, ::1] value = values
    for k in range(rows.shape[0]):
        g, b = bus[rows[k], GS] / base, bus[rows[k], BS] / base
        own = -1 if variable is None else variable[k]
        if g or b or own >= 0:
            place[0, count], place[1, count] = first + k, own
            value[0, count], value[1, count] = g, b
            count += 1
    return places[0, :count], places[1, :count], values[0, :count], values[1, :count]


def branch_sections(const double[:, :] branch, const intp[:] rows, double rebase):
    """The series conductance and susceptance of these branches, the charging at each of their ends,
    their taps, and their shifts in radians. Impedances are multiplied by `rebase`."""
    columns = np.empty((6, rows.shape[0]))
    cdef double[:, ::1] out = columns
    cdef double r, x, inverse
    cdef intp i, k
    for k in range(rows.shape[0]):
        i = rows[k]
        r, x = branch[i, R] * rebase, branch[i, X] * rebase
        if fabs(r) >= fabs(x):  # Smith's division, which squares nothing
            inverse = 1 / (r + x * (x / r))
            out[0, k], out[1, k] = inverse, (0 - x / r) * inverse
        else:
            inverse = 1 / (x + r * (r / x))
            out[0, k], out[1, k] = (0 + r / x) * inverse, -inverse
        out[2, k] = out[3, k] = branch[i, CHARGING] / (2 * rebase)
        out[4, k], out[5, k] = tap_of(branch, i), branch[i, SHIFT] * DEGREE
    return [columns[k] for k in range(6)]


cdef inline double tap_of(const double[:, :] branch, intp row) except? -1:
    return branch[row, TAP] if branch[row, TAP] else 1.0


def rated_branches(grid, double largest):
    """Of the monitored branches with a rating between 0 and `largest`: the first section, the
    rating, and 2 i and 2 i + 1 for the ends of row i."""
    cdef const intp[:] rows = grid.branches
    cdef const double[:] ratings = grid.ratings
    cdef const unsigned char[:] monitored = grid.copy.monitored
    cdef intp i, k, count = 0, size = rows.shape[0], first = grid.first_section
    sections, limits, both = np.empty(size, np.intp), np.empty(size), np.empty(2 * size, np.intp)
    cdef intp[::1] section = sections, ends = both
    cdef double[::1] limit = limits
    cdef double base = grid.base
    for k in range(size):
        i = rows[k]
        if 0 < ratings[i] < largest and (monitored is None or monitored[i]):
            section[count], limit[count] = first + k, ratings[i] / base
            ends[2 * count], ends[2 * count + 1] = 2 * i, 2 * i + 1
            count += 1
    return sections[:count], limits[:count], both[:2 * count].copy()


def angle_limits(const double[:, :] branch):
    """The lowest and the highest angle difference of each branch, in degrees, or infinity."""
    cdef double[:, ::1] out = np.empty((2, branch.shape[0]))
    cdef intp i
    for i in range(branch.shape[0]):
        out[0, i], out[1, i] = -angle_limit(branch, i, -1), angle_limit(branch, i, 1)
    return out.base[0], out.base[1]


cdef inline double angle_limit(const double[:, :] branch, intp row, int sign) except? -1:
    """On `sign` times the difference. Two zeros stand for no limit, as does a full turn."""
    cdef double limit = branch[row, ANGMAX if sign > 0 else ANGMIN]
    if (branch[row, ANGMIN] or branch[row, ANGMAX]) and fabs(limit) < 360:
        return sign * limit
    return INFINITY


def widest_angles(case, const intp[:] rows, const double[:] ratings, double least_impedance):
    """The angle differences, in degrees, beyond which these branches would be overloaded.

    The series current is at most S / vt + c vt, and it takes 2 sqrt(u vt) sin(d / 2) / |z| of it to
    hold an angle d across the impedance. The `ratings` are those of all the case's branches.
    """
    cdef const double[:, :] bus = case.bus, branch = case.branch
    cdef const intp[:, :] ends = case._branch_ends
    angles = np.empty(rows.shape[0])
    cdef double[::1] widest = angles
    cdef double u, low, high, current, impedance, sine, base = case.base_mva
    cdef intp i, k
    for k in range(rows.shape[0]):
        i = rows[k]
        u = max(bus[ends[0, i], VMIN], 1e-9) / tap_of(branch, i)
        low, high = max(bus[ends[1, i], VMIN], 1e-9), min(bus[ends[1, i], VMAX], 1e9)
        current = ratings[i] / (base * low) + fabs(branch[i, CHARGING]) / 2 * high
        impedance = sqrt(branch[i, R] ** 2 + branch[i, X] ** 2) + least_impedance * base
        sine = impedance * current / (2 * sqrt(u * low))
        widest[k] = INFINITY
        if ratings[i] > 0 and sine < 1:
            widest[k] = fabs(branch[i, SHIFT]) + 2 / DEGREE * asin(sine)
    return angles


def split_angle_limits(grid, const double[:] widest):
    """The lower, then the upper limits on the angles across the monitored branches, each written
    as  x[plus] - x[minus] <= radians.

    Returns rows, plus, minus and radians of those within the `widest` angles, or of all if that is
    None; and plus, minus and radians of the others, which are implied.
    """
    cdef const double[:, :] branch = grid.case.branch
    cdef const intp[:] rows = grid.branches
    cdef const intp[:, :] ends = grid.ends
    cdef const unsigned char[:] monitored = grid.copy.monitored
    cdef intp k, at, side, first, needed = 0, implied = 2 * rows.shape[0]
    places, radians = np.empty((3, implied), np.intp), np.empty(implied)
    cdef intp[:, ::1] place = places
    cdef double[::1] limit = radians
    cdef double degrees
    sides = []
    for side in range(2):
        first = needed
        for k in range(rows.shape[0]):
            degrees = angle_limit(branch, rows[k], 2 * side - 1)
            if degrees == INFINITY or monitored is not None and not monitored[rows[k]]:
                continue
            if widest is None or degrees <= widest[k]:
                at, needed = needed, needed + 1
            else:
                at = implied = implied - 1
            place[0, at], limit[at] = rows[k], degrees * DEGREE
            place[1, at], place[2, at] = 2 * ends[1 - side, k], 2 * ends[side, k]
        part = slice(first, needed)
        sides.append((places[0, part].copy(), places[1, part], places[2, part], radians[part]))
    return sides[0], sides[1], (places[1, implied:], places[2, implied:], radians[implied:])
