"""Injections and shunts at a bus. A balance row is the power that leaves the bus."""

cimport cython

from .lanes cimport prefetch_line
from .matrix cimport BlockMatrix
from .vectors cimport Vector

import numpy as np

cdef enum:
    AHEAD = 24  # how many shunts ahead to prefetch


@cython.final
cdef class Injections(Part):
    """Each entry draws (p, q) times a variable from a bus; a generator has p = -1."""

    def __init__(self, variable, bus, p, q):
        self.variable, self.bus, self.p, self.q = variable, bus, p, q

    cdef attach(self, BlockMatrix matrix, const intp[::1] slot):
        cdef intp i, k
        Part.attach(self, matrix, slot)
        self.entry = np.empty((self.bus.shape[0], 2), np.intp)
        for i in range(self.bus.shape[0]):
            for k in range(2):
                self.entry[i, k] = matrix.entry(
                    slot[self.variable[i]], slot[2 * self.bus[i]] + 2 + k
                )

    cdef void evaluate(self, Vector x, Vector c) noexcept nogil:
        self.multiply_jacobian(x, c)

    cdef void multiply_jacobian(self, Vector dx, Vector dc) noexcept nogil:
        cdef intp i
        for i in range(self.bus.shape[0]):
            dc[2 * self.bus[i]] += self.p[i] * dx[self.variable[i]]
            dc[2 * self.bus[i] + 1] += self.q[i] * dx[self.variable[i]]

    cdef void multiply_transposed(self, Vector y, Vector out) noexcept nogil:
        cdef intp i, row
        for i in range(self.bus.shape[0]):
            row = 2 * self.bus[i]
            out[self.variable[i]] += self.p[i] * y[row] + self.q[i] * y[row + 1]

    cdef void assemble(self, Vector barrier_weight, Vector diagonal) noexcept nogil:
        cdef intp i
        for i in range(self.bus.shape[0]):
            self.matrix.values[self.entry[i, 0]] += self.p[i]
            self.matrix.values[self.entry[i, 1]] += self.q[i]


@cython.final
cdef class Shunts(Part):
    """Each draws (g v^2, -b v^2) from a bus. Where `variable` is not -1, it replaces b."""

    cdef const intp[::1] bus, variable
    cdef const double[::1] g
    cdef intp[::1] entry  # of the bus's voltage, on the diagonal
    cdef Vector b, v, mixed  # mixed is the Hessian's entry between b and v

    def __init__(self, bus, variable, g, b):
        self.bus, self.variable, self.g, self.b = bus, variable, g, np.array(b)
        cdef double[:, ::1] work = np.zeros((2, len(bus)))
        self.v, self.mixed = work[0], work[1]

    cdef attach(self, BlockMatrix matrix, const intp[::1] slot):
        cdef intp i
        Part.attach(self, matrix, slot)
        self.entry = np.empty(self.bus.shape[0], np.intp)
        for i in range(self.bus.shape[0]):
            self.entry[i] = matrix.entry(slot[2 * self.bus[i] + 1], slot[2 * self.bus[i] + 1])

    cdef void evaluate(self, Vector x, Vector c) noexcept nogil:
        cdef intp i, row
        for i in range(self.bus.shape[0]):
            row = 2 * self.bus[i]
            self.v[i] = x[row + 1]
            if self.variable[i] >= 0:
                self.b[i] = x[self.variable[i]]
            c[row] += self.g[i] * self.v[i] * self.v[i]
            c[row + 1] -= self.b[i] * self.v[i] * self.v[i]

    cdef void multiply_jacobian(self, Vector dx, Vector dc) noexcept nogil:
        cdef intp i, row
        for i in range(self.bus.shape[0]):
            row = 2 * self.bus[i]
            dc[row] += 2 * self.g[i] * self.v[i] * dx[row + 1]
            dc[row + 1] -= 2 * self.b[i] * self.v[i] * dx[row + 1]
            if self.variable[i] >= 0:
                dc[row + 1] -= self.v[i] * self.v[i] * dx[self.variable[i]]

    cdef void multiply_transposed(self, Vector y, Vector out) noexcept nogil:
        cdef intp i, row
        for i in range(self.bus.shape[0]):
            row = 2 * self.bus[i]
            out[row + 1] += 2 * self.v[i] * (self.g[i] * y[row] - self.b[i] * y[row + 1])
            if self.variable[i] >= 0:
                out[self.variable[i]] -= self.v[i] * self.v[i] * y[row + 1]

    cdef void evaluate_hessian(self, Vector y, Vector diagonal) noexcept nogil:
        cdef intp i, row
        for i in range(self.bus.shape[0]):
            row = 2 * self.bus[i]
            diagonal[row + 1] += 2 * (self.g[i] * y[row] - self.b[i] * y[row + 1])
            self.mixed[i] = -2 * self.v[i] * y[row + 1]

    cdef void multiply_hessian(self, Vector dx, Vector out) noexcept nogil:
        cdef intp i
        for i in range(self.bus.shape[0]):
            if self.variable[i] >= 0:
                out[self.variable[i]] += self.mixed[i] * dx[2 * self.bus[i] + 1]
                out[2 * self.bus[i] + 1] += self.mixed[i] * dx[self.variable[i]]

    cdef void assemble(self, Vector barrier_weight, Vector diagonal) noexcept nogil:
        cdef intp i, voltage, last = self.bus.shape[0] - 1
        for i in range(self.bus.shape[0]):
            prefetch_line(&self.matrix.values[self.entry[min(i + AHEAD, last)]])
            self.matrix.values[self.entry[i] + 1] += 2 * self.g[i] * self.v[i]
            self.matrix.values[self.entry[i] + 2] -= 2 * self.b[i] * self.v[i]
            if self.variable[i] >= 0:
                voltage = self.slot[2 * self.bus[i] + 1]
                self.matrix.add(self.slot[self.variable[i]], voltage, self.mixed[i])
                self.matrix.add(self.slot[self.variable[i]], voltage + 2, -self.v[i] * self.v[i])
