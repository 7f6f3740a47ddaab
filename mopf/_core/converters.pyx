"""The loss in the resistance of a storage converter, as a term of the sparse row of its power.

    loss = r (p^2 + q^2) / v^2

With w = r / v^2, its gradient in (p, q, v) is 2 w p, 2 w q and -2 loss / v. Its Hessian has 2 w,
2 w and 6 loss / v^2 on the diagonal, and -2 / v times the gradient between v and each power.
"""

cimport cython

from .part cimport Part
from .vectors cimport Vector, intp

import numpy as np

cdef enum:
    P, Q, V


@cython.final
cdef class ConverterLosses(Part):
    """Each is added to its `row`. A row of `variable` has its p, q and v."""

    cdef const intp[::1] row, row_slot
    cdef const intp[:, ::1] variable
    cdef const double[::1] resistance
    cdef double[:, ::1] gradient, curvature, mixed

    def __init__(self, row, row_slot, variable, resistance):
        self.row, self.row_slot, self.variable = row, row_slot, variable
        self.resistance = resistance
        self.gradient, self.curvature, self.mixed = np.zeros((3, len(row), 3))

    cdef void evaluate(self, Vector x, Vector c) noexcept nogil:
        cdef intp i
        cdef double p, q, v, w, loss
        for i in range(self.row.shape[0]):
            p, q, v = x[self.variable[i, P]], x[self.variable[i, Q]], x[self.variable[i, V]]
            w = self.resistance[i] / (v * v)
            loss = w * (p * p + q * q)
            c[self.row[i]] += loss
            self.gradient[i, P], self.gradient[i, Q] = 2 * w * p, 2 * w * q
            self.gradient[i, V], self.curvature[i, V] = -2 * loss / v, 6 * loss / (v * v)
            self.curvature[i, P] = self.curvature[i, Q] = 2 * w
            self.mixed[i, V] = -2 / v

    cdef void multiply_jacobian(self, Vector dx, Vector dc) noexcept nogil:
        cdef intp i, k
        for i in range(self.row.shape[0]):
            for k in range(3):
                dc[self.row[i]] += self.gradient[i, k] * dx[self.variable[i, k]]

    cdef void multiply_transposed(self, Vector y, Vector out) noexcept nogil:
        cdef intp i, k
        for i in range(self.row.shape[0]):
            for k in range(3):
                out[self.variable[i, k]] += self.gradient[i, k] * y[self.row[i]]

    cdef void evaluate_hessian(self, Vector y, Vector diagonal) noexcept nogil:
        cdef intp i, k
        for i in range(self.row.shape[0]):
            for k in range(3):
                diagonal[self.variable[i, k]] += y[self.row[i]] * self.curvature[i, k]
            for k in range(V):
                self.mixed[i, k] = y[self.row[i]] * self.mixed[i, V] * self.gradient[i, k]

    cdef void multiply_hessian(self, Vector dx, Vector out) noexcept nogil:
        cdef intp i, k
        for i in range(self.row.shape[0]):
            for k in range(V):
                out[self.variable[i, k]] += self.mixed[i, k] * dx[self.variable[i, V]]
                out[self.variable[i, V]] += self.mixed[i, k] * dx[self.variable[i, k]]

    cdef void assemble(self, Vector barrier_weight, Vector diagonal) noexcept nogil:
        cdef intp i, k, voltage
        for i in range(self.row.shape[0]):
            voltage = self.slot[self.variable[i, V]]
            for k in range(3):
                self.matrix.add(
                    self.row_slot[i], self.slot[self.variable[i, k]], self.gradient[i, k]
                )
            for k in range(V):
                self.matrix.add(self.slot[self.variable[i, k]], voltage, self.mixed[i, k])
