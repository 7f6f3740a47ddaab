"""Indices, and the objective and dense rows that are weighted sums of them.

An index is a sum of one-variable terms and of multiples of branch flows. Both tables are sorted by
index: index k has their entries start[k] to start[k + 1].
"""

cimport cython
from libc.math cimport exp

from .branches cimport Ends, gather, scatter
from .flows cimport ANGLE, TAP, VF, VT, Local, Pi, find_gradient, sum_flows
from .groups cimport listed_pi, load_flows
from .lanes cimport by_lane, lanes, load, plus_product, splat, store, times
from .vectors cimport dot, total

import numpy as np


@cython.final
cdef class Terms:
    """coefficient (x - parameter)^power, or coefficient exp(parameter x) for power EXPONENTIAL."""

    def __init__(self, start, variable, power, coefficient, parameter):
        self.start, self.variable, self.power = start, variable, power
        self.coefficient, self.parameter = coefficient, parameter
        cdef double[:, ::1] work = np.zeros((2, len(variable)))
        self.gradient, self.curvature = work[0], work[1]

    cdef double evaluate(self, intp k, Vector x) noexcept nogil:
        cdef intp i, _
        cdef double value, gradient, curvature, distance, result = 0
        for i in range(self.start[k], self.start[k + 1]):
            value, gradient, curvature = self.coefficient[i], 0, 0
            if self.power[i] == EXPONENTIAL:
                value *= exp(self.parameter[i] * x[self.variable[i]])
                gradient = self.parameter[i] * value
                curvature = self.parameter[i] * gradient
            distance = x[self.variable[i]] - self.parameter[i]
            for _ in range(self.power[i]):
                curvature = curvature * distance + 2 * gradient
                gradient = gradient * distance + value
                value *= distance
            self.gradient[i], self.curvature[i] = gradient, curvature
            result += value
        return result

    cdef double multiply_jacobian(self, intp k, Vector dx) noexcept nogil:
        cdef intp i
        cdef double result = 0
        for i in range(self.start[k], self.start[k + 1]):
            result += self.gradient[i] * dx[self.variable[i]]
        return result

    cdef void add_gradient(self, intp k, double weight, Vector out) noexcept nogil:
        cdef intp i
        for i in range(self.start[k], self.start[k + 1]):
            out[self.variable[i]] += weight * self.gradient[i]

    cdef void evaluate_hessian(self, intp k, double weight, Vector diagonal) noexcept nogil:
        cdef intp i
        for i in range(self.start[k], self.start[k + 1]):
            diagonal[self.variable[i]] += weight * self.curvature[i]


@cython.final
cdef class FlowTerms:
    """Four coefficients for each entry, on the pf, qf, pt and qt of its branch."""

    def __init__(self, Branches branches not None, start, branch, coefficient):
        self.branches, self.start, self.branch = branches, start, branch
        self.coefficient, self.gradient = coefficient, np.zeros(len(coefficient))

    cdef double evaluate(self, intp k) noexcept nogil:
        """Four entries at a time; spare lanes repeat the last."""
        cdef intp i, first, last = self.start[k + 1] - 1
        cdef intp[4] branch
        cdef const double* weight[4]
        cdef lanes result = splat(0)
        cdef lanes[4] gradient
        cdef Pi pi
        cdef Local by
        for first in range(self.start[k], last + 1, 4):
            for i in range(4):
                branch[i] = self.branch[min(first + i, last)]
                weight[i] = &self.coefficient[4 * min(first + i, last)]
            pi = listed_pi(self.branches.group, branch)
            by = find_gradient(
                pi, sum_flows(pi, load_flows(weight[0], weight[1], weight[2], weight[3]))
            )
            by_lane(gradient, by.angle, by.vf, by.vt, by.tap)
            for i in range(4):
                if first + i <= last:
                    store(&self.gradient[4 * (first + i)], gradient[i])
                    result = plus_product(
                        result, load(weight[i]), load(self.branches.flows[branch[i]].value)
                    )
        return total(result)

    cdef double multiply_jacobian(self, intp k, Vector dx) noexcept nogil:
        cdef intp i
        cdef lanes result = splat(0)
        cdef double[4] local
        for i in range(self.start[k], self.start[k + 1]):
            gather(local, self.branches.branch[self.branch[i]].ends, &dx[0])
            result = plus_product(result, load(&self.gradient[4 * i]), load(local))
        return total(result)

    cdef void add_gradient(self, intp k, double weight, Vector out) noexcept nogil:
        cdef intp i
        cdef double[4] local
        for i in range(self.start[k], self.start[k + 1]):
            store(local, times(load(&self.gradient[4 * i]), splat(weight)))
            scatter(&out[0], self.branches.branch[self.branch[i]].ends, local)

    cdef void evaluate_hessian(self, intp k, double weight) noexcept nogil:
        cdef intp i
        cdef double* flow
        for i in range(self.start[k], self.start[k + 1]):
            self.branches.has_flow_weights = True
            flow = &self.branches.flow_weight[4 * self.branch[i]]
            store(flow, plus_product(load(flow), load(&self.coefficient[4 * i]), splat(weight)))

    cdef void assemble_gradient(
        self, intp k, BlockMatrix matrix, const intp* slot, intp row_slot
    ) noexcept nogil:
        """Add the gradient to a row of the matrix."""
        cdef intp i
        cdef Ends ends
        cdef const double* local
        for i in range(self.start[k], self.start[k + 1]):
            ends, local = self.branches.branch[self.branch[i]].ends, &self.gradient[4 * i]
            matrix.add(row_slot, slot[ends.start], local[ANGLE])
            matrix.add(row_slot, slot[ends.start + 1], local[VF])
            matrix.add(row_slot, slot[ends.end], -local[ANGLE])
            matrix.add(row_slot, slot[ends.end + 1], local[VT])
            if ends.tap >= 0:
                matrix.add(row_slot, slot[ends.tap], local[TAP])
            if ends.shift >= 0:
                matrix.add(row_slot, slot[ends.shift], -local[ANGLE])


@cython.final
cdef class Indices(Part):
    """The objective is objective_weight . value, and row[r] is row_weight[r] . value - limit[r].

    The caller fills those three arrays, and may refill them between solves.
    """

    def __init__(self, Terms terms not None, FlowTerms flow_terms not None, row):
        cdef intp count = terms.start.shape[0] - 1
        self.terms, self.flow_terms, self.row = terms, flow_terms, row
        cdef double[:, ::1] work = np.zeros((3, count))
        self.value, self.objective_weight, self.change = work[0], work[1], work[2]
        self.row_weight, self.limit = np.zeros((len(row), count)), np.zeros(len(row))

    cdef double objective(self) noexcept nogil:
        return dot(self.objective_weight, self.value)

    cdef void evaluate(self, Vector x, Vector c) noexcept nogil:
        cdef intp k, r
        for k in range(self.value.shape[0]):
            self.value[k] = self.terms.evaluate(k, x) + self.flow_terms.evaluate(k)
        for r in range(self.row.shape[0]):
            c[self.row[r]] = dot(self.row_weight[r], self.value) - self.limit[r]

    cdef void multiply_jacobian(self, Vector dx, Vector dc) noexcept nogil:
        cdef intp k, r
        if self.row.shape[0]:
            for k in range(self.value.shape[0]):
                self.change[k] = (
                    self.terms.multiply_jacobian(k, dx) + self.flow_terms.multiply_jacobian(k, dx)
                )
        for r in range(self.row.shape[0]):
            dc[self.row[r]] = dot(self.row_weight[r], self.change)

    cdef void add_gradient(self, const double* weight, Vector out) noexcept nogil:
        cdef intp k
        for k in range(self.value.shape[0]):
            if weight[k] != 0:
                self.terms.add_gradient(k, weight[k], out)
                self.flow_terms.add_gradient(k, weight[k], out)

    cdef void find_weights(self, Vector y) noexcept nogil:
        """Each index's weight in y' c, through the dense rows; left in `change`."""
        cdef intp k, r
        for k in range(self.value.shape[0]):
            self.change[k] = 0
            for r in range(self.row.shape[0]):
                self.change[k] += y[self.row[r]] * self.row_weight[r, k]

    cdef void multiply_transposed(self, Vector y, Vector out) noexcept nogil:
        self.find_weights(y)
        self.add_gradient(&self.change[0], out)

    cdef void evaluate_hessian(self, Vector y, Vector diagonal) noexcept nogil:
        """Unlike other parts, this one adds the objective's curvature too."""
        cdef intp k
        self.find_weights(y)
        for k in range(self.value.shape[0]):
            self.terms.evaluate_hessian(k, self.objective_weight[k] + self.change[k], diagonal)
            self.flow_terms.evaluate_hessian(k, self.objective_weight[k] + self.change[k])
