"""Rows that are linear in the variables and in the branch flows: equalities, or limits.

Unlike other limits, such a row is not condensed into its variables, which would join every pair of
them. Its multiplier has a slot of its own, so the ordering decides: it takes a short row early, at
the cost of condensing it, and a long one last, as a border of the matrix.
"""

cimport cython

from .matrix cimport BlockMatrix
from .vectors cimport Vector

import numpy as np


@cython.final
cdef class SparseRows(Part):
    """c[row[k]] is the entries start[k] to start[k + 1], plus flow term k, less limit[k]."""

    def __init__(
        self, row, row_slot, start, variable, coefficient, FlowTerms flow_terms not None, limit
    ):
        self.row, self.row_slot, self.limit, self.flow_terms = row, row_slot, limit, flow_terms
        self.start, self.variable, self.coefficient = start, variable, coefficient

    cdef attach(self, BlockMatrix matrix, const intp[::1] slot):
        cdef intp i, k
        Part.attach(self, matrix, slot)
        self.entry = np.empty(self.variable.shape[0], np.intp)
        self.diagonal_entry = np.empty(self.row.shape[0], np.intp)
        for k in range(self.row.shape[0]):
            self.diagonal_entry[k] = matrix.entry(self.row_slot[k], self.row_slot[k])
            for i in range(self.start[k], self.start[k + 1]):
                self.entry[i] = matrix.entry(self.row_slot[k], slot[self.variable[i]])

    cdef void evaluate(self, Vector x, Vector c) noexcept nogil:
        cdef intp k
        for k in range(self.row.shape[0]):
            c[self.row[k]] = product(self, k, &x[0]) + self.flow_terms.evaluate(k) - self.limit[k]

    cdef void multiply_jacobian(self, Vector dx, Vector dc) noexcept nogil:
        cdef intp k
        for k in range(self.row.shape[0]):
            dc[self.row[k]] = product(self, k, &dx[0])
            if has_flows(self, k):
                dc[self.row[k]] += self.flow_terms.multiply_jacobian(k, dx)

    cdef void multiply_transposed(self, Vector y, Vector out) noexcept nogil:
        cdef intp i, k
        for k in range(self.row.shape[0]):
            for i in range(self.start[k], self.start[k + 1]):
                out[self.variable[i]] += self.coefficient[i] * y[self.row[k]]
            if has_flows(self, k):
                self.flow_terms.add_gradient(k, y[self.row[k]], out)

    cdef void evaluate_hessian(self, Vector y, Vector diagonal) noexcept nogil:
        cdef intp k
        for k in range(self.row.shape[0]):
            self.flow_terms.evaluate_hessian(k, y[self.row[k]])

    cdef void assemble(self, Vector barrier_weight, Vector diagonal) noexcept nogil:
        cdef intp i, k
        for i in range(self.entry.shape[0]):
            self.matrix.values[self.entry[i]] += self.coefficient[i]
        for k in range(self.row.shape[0]):
            self.matrix.values[self.diagonal_entry[k]] = -1 / barrier_weight[self.row[k]]
            if has_flows(self, k):
                self.flow_terms.assemble_gradient(k, self.matrix, &self.slot[0], self.row_slot[k])


cdef inline double product(SparseRows rows, intp k, const double* x) noexcept nogil:
    cdef intp i
    cdef double result = 0
    for i in range(rows.start[k], rows.start[k + 1]):
        result += rows.coefficient[i] * x[rows.variable[i]]
    return result


cdef inline bint has_flows(SparseRows rows, intp k) noexcept nogil:
    return rows.flow_terms.start[k] < rows.flow_terms.start[k + 1]
