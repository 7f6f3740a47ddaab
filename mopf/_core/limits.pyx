"""Linear limits. Each part has consecutive rows from `first` on."""

cimport cython

from .lanes cimport prefetch_line
from .matrix cimport BlockMatrix
from .vectors cimport Vector

import numpy as np

cdef enum:
    AHEAD = 24  # how many rows ahead to prefetch


@cython.final
cdef class Bounds(Part):
    """sign * x[variable] - limit, with a sign of 1 or -1."""

    cdef const int[::1] variable  # narrow types, since each solve reads these twice
    cdef const float[::1] sign
    cdef const double[::1] limit
    cdef intp first

    def __init__(self, variable, sign, limit, intp first):
        self.variable, self.sign = variable.astype(np.intc), sign.astype(np.float32)
        self.limit, self.first = limit, first

    cdef void evaluate(self, Vector x, Vector c) noexcept nogil:
        cdef intp i
        for i in range(self.variable.shape[0]):
            c[self.first + i] = self.sign[i] * x[self.variable[i]] - self.limit[i]

    cdef void multiply_jacobian(self, Vector dx, Vector dc) noexcept nogil:
        cdef intp i
        for i in range(self.variable.shape[0]):
            dc[self.first + i] = self.sign[i] * dx[self.variable[i]]

    cdef void multiply_transposed(self, Vector y, Vector out) noexcept nogil:
        cdef intp i
        for i in range(self.variable.shape[0]):
            out[self.variable[i]] += self.sign[i] * y[self.first + i]

    cdef void assemble(self, Vector barrier_weight, Vector diagonal) noexcept nogil:
        cdef intp i
        for i in range(self.variable.shape[0]):
            diagonal[self.variable[i]] += barrier_weight[self.first + i]


@cython.final
cdef class Differences(Part):
    """x[plus] - x[minus] - limit."""

    cdef const int[::1] plus, minus
    cdef const double[::1] limit
    cdef intp first
    cdef intp[::1] entry

    def __init__(self, plus, minus, limit, intp first):
        self.plus, self.minus = plus.astype(np.intc), minus.astype(np.intc)
        self.limit, self.first = limit, first

    cdef attach(self, BlockMatrix matrix, const intp[::1] slot):
        cdef intp i
        Part.attach(self, matrix, slot)
        self.entry = np.empty(self.plus.shape[0], np.intp)
        for i in range(self.plus.shape[0]):
            self.entry[i] = matrix.entry(slot[self.plus[i]], slot[self.minus[i]])

    cdef void evaluate(self, Vector x, Vector c) noexcept nogil:
        cdef intp i
        for i in range(self.plus.shape[0]):
            c[self.first + i] = x[self.plus[i]] - x[self.minus[i]] - self.limit[i]

    cdef void multiply_jacobian(self, Vector dx, Vector dc) noexcept nogil:
        cdef intp i
        for i in range(self.plus.shape[0]):
            dc[self.first + i] = dx[self.plus[i]] - dx[self.minus[i]]

    cdef void multiply_transposed(self, Vector y, Vector out) noexcept nogil:
        cdef intp i
        for i in range(self.plus.shape[0]):
            out[self.plus[i]] += y[self.first + i]
            out[self.minus[i]] -= y[self.first + i]

    cdef void assemble(self, Vector barrier_weight, Vector diagonal) noexcept nogil:
        cdef intp i, last = self.plus.shape[0] - 1
        for i in range(self.plus.shape[0]):
            prefetch_line(&self.matrix.values[self.entry[min(i + AHEAD, last)]])
            diagonal[self.plus[i]] += barrier_weight[self.first + i]
            diagonal[self.minus[i]] += barrier_weight[self.first + i]
            self.matrix.values[self.entry[i]] -= barrier_weight[self.first + i]


@cython.final
cdef class Excesses(Part):
    """Variables e >= 0 by which limits may be exceeded: e is taken from its limit's `row`, and
    -e is a row of its own. An index puts a price on e, which makes a relaxed limit, the kink of a
    piecewise-linear curve, or an absolute value."""

    def __init__(self, variable, row, intp first):
        self.variable, self.row, self.first = variable, row, first

    cdef void evaluate(self, Vector x, Vector c) noexcept nogil:
        self.multiply_jacobian(x, c)

    cdef void multiply_jacobian(self, Vector dx, Vector dc) noexcept nogil:
        cdef intp i
        for i in range(self.row.shape[0]):
            dc[self.row[i]] -= dx[self.variable[i]]
            dc[self.first + i] = -dx[self.variable[i]]

    cdef void multiply_transposed(self, Vector y, Vector out) noexcept nogil:
        cdef intp i
        for i in range(self.row.shape[0]):
            out[self.variable[i]] -= y[self.row[i]] + y[self.first + i]
