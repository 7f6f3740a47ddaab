"""Rows that are sums of one-variable terms and of branch flows: equalities, or limits.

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
    """c[row[k]] is sum k of the terms and of the flow terms, less limit[k]."""

    def __init__(self, row, row_slot, Terms terms not None, FlowTerms flow_terms not None, limit):
        self.row, self.row_slot, self.limit = row, row_slot, limit
        self.terms, self.flow_terms = terms, flow_terms

    cdef attach(self, BlockMatrix matrix, const intp[::1] slot):
        cdef intp i, k
        Part.attach(self, matrix, slot)
        self.entry = np.empty(self.terms.variable.shape[0], np.intp)
        self.diagonal_entry = np.empty(self.row.shape[0], np.intp)
        for k in range(self.row.shape[0]):
            self.diagonal_entry[k] = matrix.entry(self.row_slot[k], self.row_slot[k])
            for i in range(self.terms.start[k], self.terms.start[k + 1]):
                self.entry[i] = matrix.entry(self.row_slot[k], slot[self.terms.variable[i]])

    cdef void evaluate(self, Vector x, Vector c) noexcept nogil:
        cdef intp k
        for k in range(self.row.shape[0]):
            c[self.row[k]] = self.terms.evaluate(k, x) - self.limit[k]
            if has_flows(self, k):
                c[self.row[k]] += self.flow_terms.evaluate(k)

    cdef void multiply_jacobian(self, Vector dx, Vector dc) noexcept nogil:
        cdef intp k
        for k in range(self.row.shape[0]):
            dc[self.row[k]] = self.terms.multiply_jacobian(k, dx)
            if has_flows(self, k):
                dc[self.row[k]] += self.flow_terms.multiply_jacobian(k, dx)

    cdef void multiply_transposed(self, Vector y, Vector out) noexcept nogil:
        cdef intp k
        for k in range(self.row.shape[0]):
            self.terms.add_gradient(k, y[self.row[k]], out)
            if has_flows(self, k):
                self.flow_terms.add_gradient(k, y[self.row[k]], out)

    cdef void evaluate_hessian(self, Vector y, Vector diagonal) noexcept nogil:
        cdef intp k
        for k in range(self.row.shape[0]):
            self.terms.evaluate_hessian(k, y[self.row[k]], diagonal)
            self.flow_terms.evaluate_hessian(k, y[self.row[k]])

    cdef void assemble(self, Vector barrier_weight, Vector diagonal) noexcept nogil:
        cdef intp i, k
        for i in range(self.entry.shape[0]):
            self.matrix.values[self.entry[i]] += self.terms.gradient[i]
        for k in range(self.row.shape[0]):
            self.matrix.values[self.diagonal_entry[k]] = -1 / barrier_weight[self.row[k]]
            if has_flows(self, k):
                self.flow_terms.assemble_gradient(k, self.matrix, &self.slot[0], self.row_slot[k])


cdef inline bint has_flows(SparseRows rows, intp k) noexcept nogil:
    return rows.flow_terms.start[k] < rows.flow_terms.start[k + 1]
