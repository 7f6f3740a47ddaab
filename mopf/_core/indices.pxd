from .branches cimport Branches
from .matrix cimport BlockMatrix
from .part cimport Part
from .vectors cimport Vector, intp

cpdef enum:
    EXPONENTIAL = -1


cdef class Terms:
    cdef const intp[::1] start, variable, power
    cdef const double[::1] coefficient, parameter
    cdef Vector gradient, curvature

    cdef double evaluate(self, intp k, Vector x) noexcept nogil
    cdef double multiply_jacobian(self, intp k, Vector dx) noexcept nogil
    cdef void add_gradient(self, intp k, double weight, Vector out) noexcept nogil
    cdef void evaluate_hessian(self, intp k, double weight, Vector diagonal) noexcept nogil


cdef class FlowTerms:
    cdef Branches branches
    cdef const intp[::1] start, branch
    cdef const double[::1] coefficient
    cdef Vector gradient

    cdef double evaluate(self, intp k) noexcept nogil
    cdef double multiply_jacobian(self, intp k, Vector dx) noexcept nogil
    cdef void add_gradient(self, intp k, double weight, Vector out) noexcept nogil
    cdef void evaluate_hessian(self, intp k, double weight) noexcept nogil
    cdef void assemble_gradient(
        self, intp k, BlockMatrix matrix, const intp* slot, intp row_slot
    ) noexcept nogil


cdef class Indices(Part):
    cdef Terms terms
    cdef FlowTerms flow_terms
    cdef const intp[::1] row
    cdef readonly Vector value, objective_weight, limit
    cdef readonly double[:, ::1] row_weight
    cdef Vector change

    cdef double objective(self) noexcept nogil
    cdef void add_gradient(self, const double* weight, Vector out) noexcept nogil
    cdef void find_weights(self, Vector y) noexcept nogil
