# cython: boundscheck=True
"""The passes over a finished program that set up its workspace.

Variables 2 i and 2 i + 1 are the angle and voltage of bus i, and node k has slots 4 k to 4 k + 3.
"""

cimport cython
from cpython.mem cimport PyMem_RawFree, PyMem_RawMalloc
from libc.math cimport exp, fabs, pow

from .indices cimport EXPONENTIAL
from .vectors cimport intp

import numpy as np

cdef size_t LARGEST_HINT = 31 << 20  # bytes; glibc learns nothing from a block of over 32 MiB


def expect_allocations(size_t size):
    """Tell the allocator that arrays of about `size` bytes in all will come and go together.

    glibc returns free memory to the system once it exceeds twice the largest block yet freed, as
    mallopt(3) says. A model is many small blocks, so each would fault in every page anew, which
    takes a tenth of a solve. Freeing one untouched block of their total size prevents that.
    """
    PyMem_RawFree(PyMem_RawMalloc(min(size, LARGEST_HINT)))


def classify_bounds(
    const double[::1] lower, const double[::1] upper, double no_width, double widest,
    double no_bound,
):
    """Which variables are fixed; the width of each range, up to `widest`; the variables with a
    lower bound, then those with an upper; the sign and limit of each such row, sign x <= limit;
    and how many are lower bounds."""
    cdef intp i, size = lower.shape[0], lowers = 0, uppers = 0
    is_fixed, widths = np.empty(size, bool), np.empty(size)
    cdef unsigned char[::1] fixed = is_fixed
    cdef double[::1] width = widths
    for i in range(size):
        fixed[i] = upper[i] - lower[i] < no_width
        width[i] = 0 if fixed[i] else min(upper[i] - lower[i], widest)
        lowers += not fixed[i] and lower[i] > -no_bound
        uppers += not fixed[i] and upper[i] < no_bound
    cdef intp rows = lowers + uppers
    variables, signs, limits = np.empty(rows, np.intp), np.empty(rows), np.empty(rows)
    cdef intp[::1] variable = variables
    cdef double[::1] sign = signs, limit = limits
    cdef intp low = 0, high = lowers
    for i in range(size):
        if not fixed[i] and lower[i] > -no_bound:
            variable[low], sign[low], limit[low] = i, -1, -lower[i]
            low += 1
        if not fixed[i] and upper[i] < no_bound:
            variable[high], sign[high], limit[high] = i, 1, upper[i]
            high += 1
    return is_fixed, widths, variables, signs, limits, lowers


def term_slopes(terms, variables, double widest):
    """How fast each term changes around the start, and the largest exponent there.

    `terms` are the columns variable, power, factor and parameter; `variables` begin with the
    columns lower, upper and start. A range counts as no more than `widest`.
    """
    cdef const intp[:] variable = terms[0], power = terms[1]
    cdef const double[:] factor = terms[2], parameter = terms[3]
    cdef const double[:] lower = variables[0], upper = variables[1], start = variables[2]
    slopes = np.empty(variable.shape[0])
    cdef double[::1] slope = slopes
    cdef double width, distance, exponent = 0
    cdef intp i, k
    for k in range(variable.shape[0]):
        i = variable[k]
        width = min(upper[i] - lower[i], widest)
        if power[k] == EXPONENTIAL:
            exponent = max(exponent, parameter[k] * start[i])
            slope[k] = fabs(factor[k] * parameter[k]) * exp(parameter[k] * start[i])
        else:
            distance = max(fabs(start[i] - parameter[k]), width / 4)
            slope[k] = fabs(factor[k]) * power[k] * pow(distance, max(power[k] - 1, 0))
        if width == 0:
            slope[k] = 0
    return slopes, exponent


def variable_slopes(const intp[:] variable, const double[:] slope):
    """With the slopes of its terms summed for each variable: the mean of those that are not zero,
    and the largest."""
    cdef intp k, size = 0, count = 0
    for k in range(variable.shape[0]):
        size = max(size, variable[k] + 1)
    cdef double[::1] each = np.zeros(size)
    cdef double total = 0, largest = 0
    for k in range(variable.shape[0]):
        each[variable[k]] += slope[k]
    for k in range(size):
        total, largest, count = total + each[k], max(largest, each[k]), count + (each[k] != 0)
    return total / max(count, 1), largest


@cython.final
cdef class Pairs:
    """A list of pairs, with room for so many."""

    cdef intp[:, ::1] both
    cdef intp count

    def __init__(self, intp room):
        self.both = np.empty((2, room), np.intp)

    cdef int add(self, intp first, intp second) except -1:
        """Unless one of them is -1."""
        if first >= 0 and second >= 0:
            self.both[0, self.count], self.both[1, self.count] = first, second
            self.count += 1
        return 0


def joined_variables(program, const intp[:, :] links, also_linked):
    """Two rows of variables that meet in the matrix, other than across a branch.

    An injection meets its bus only if its variable is linked: to another variable, to a second
    bus, or by standing in one of the arrays `also_linked`.
    """
    injections, shunts = program.injections.columns(), program.shunts.columns()
    cdef const intp[:] variable = injections[0], bus = injections[1]
    cdef const intp[:] shunt_bus = shunts[0], shunt = shunts[1], plus, minus, members
    cdef intp k, side, controlled = 0, of_buses = 2 * program.buses
    cdef intp[::1] uses = np.zeros(program.variables.size, np.intp)
    for k in range(links.shape[1]):
        controlled += links[2, k] >= 0 or links[3, k] >= 0
    cdef intp rows = program.equals.size + program.differences.size
    cdef Pairs pairs = Pairs(rows + variable.shape[0] + shunt.shape[0] + 5 * controlled)

    for table in (program.equals, program.differences):
        if table.size:
            plus, minus, _ = table.columns()
            for k in range(plus.shape[0]):
                if plus[k] & 1 or max(plus[k], minus[k]) >= of_buses:  # not two angles
                    pairs.add(plus[k], minus[k])
                    uses[plus[k]] = uses[minus[k]] = 1
    for members in also_linked:
        for k in range(members.shape[0]):
            uses[members[k]] = 1
    for k in range(variable.shape[0]):
        uses[variable[k]] += 1
    for k in range(variable.shape[0]):
        if uses[variable[k]] > 1:
            pairs.add(variable[k], 2 * bus[k])
    for k in range(shunt.shape[0]):
        pairs.add(shunt[k], 2 * shunt_bus[k])
    if controlled:
        for k in range(links.shape[1]):
            pairs.add(links[2, k], links[3, k])
        for side in range(4):  # the tap with each end, then the shift
            for k in range(links.shape[1]):
                pairs.add(links[2 + side // 2, k], 2 * links[side % 2, k])
    return pairs.both.base[:, :pairs.count]


def bus_slots(intp size, intp buses):
    """`size` slots, which are -1 but for the variables of bus i, in node i."""
    slots = np.empty(size, np.intp)
    cdef intp[::1] slot = slots
    cdef intp i
    for i in range(size):
        slot[i] = 4 * (i >> 1) + (i & 1) if i < 2 * buses else -1
    return slots


def move_slots(intp[::1] slot, const intp[::1] position):
    """Move each slot with its node to that node's position."""
    cdef intp i
    for i in range(slot.shape[0]):
        if slot[i] >= 0:
            slot[i] = 4 * position[slot[i] >> 2] + (slot[i] & 3)


def split_injections(injections, const intp[::1] slot, const intp[::1] excess):
    """The columns variable, bus, p and q of the linked injections, or None if there are none, and
    of the condensed ones.

    A variable that only indices use is condensed as an empty injection.
    """
    cdef const intp[::1] variable = injections[0], bus = injections[1]
    cdef const double[::1] p = injections[2], q = injections[3]
    cdef unsigned char[::1] is_used = np.zeros(slot.shape[0], bool)
    cdef intp i, k, at, linked = 0, size = variable.shape[0]
    for k in range(variable.shape[0]):
        is_used[variable[k]] = True
        linked += slot[variable[k]] >= 0
    for k in range(excess.shape[0]):
        is_used[excess[k]] = True
    for i in range(slot.shape[0]):
        size += slot[i] < 0 and not is_used[i]

    places, powers = np.zeros((2, size), np.intp), np.zeros((2, size))
    cdef intp[:, ::1] place = places
    cdef double[:, ::1] power = powers
    cdef intp next_linked = 0, next_condensed = linked
    for k in range(variable.shape[0]):
        if slot[variable[k]] >= 0:
            at, next_linked = next_linked, next_linked + 1
        else:
            at, next_condensed = next_condensed, next_condensed + 1
        place[0, at], place[1, at], power[0, at], power[1, at] = variable[k], bus[k], p[k], q[k]
    for i in range(slot.shape[0]):
        if slot[i] < 0 and not is_used[i]:
            place[0, next_condensed] = i
            next_condensed += 1
    if not linked:
        return None, (places[0], places[1], powers[0], powers[1])
    return tuple([
        (places[0, part], places[1, part], powers[0, part], powers[1, part])
        for part in (slice(linked), slice(linked, size))
    ])


def hold_variables(
    double[::1] damping, const unsigned char[::1] fixed, const intp[::1] island,
    const intp[::1] position, double held,
):
    """Give the damping `held` to the fixed variables, and to one angle of each island.

    Any bus can hold an island's angle. The last to be eliminated leaves every earlier pivot with a
    full, regular Jacobian block, whether or not the bus has a generator. An island with a fixed
    angle needs none.
    """
    cdef intp[::1] last = np.zeros(island.shape[0], np.intp)  # a position, for each island
    cdef intp i
    for i in range(island.shape[0]):
        last[island[i]] = max(last[island[i]], position.shape[0] if fixed[2 * i] else position[i])
    for i in range(island.shape[0]):
        if position[i] == last[island[i]]:
            damping[2 * i] = held
    for i in range(fixed.shape[0]):
        if fixed[i]:
            damping[i] = held
