from .branches cimport Branches
from .part cimport Part
from .vectors cimport Index, Vector

cpdef enum:
    EXPONENTIAL = -1


cdef class Terms:
    cdef const Index[::1] start, variable, power
    cdef const double[::1] coefficient, parameter
    cdef Vector slope, curvature

    cdef double evaluate(self, Index k, Vector x) noexcept nogil
    cdef double multiply(self, Index k, Vector dx) noexcept nogil
    cdef void add_gradient(self, Index k, double weight, Vector out) noexcept nogil
    cdef void curve(self, Index k, double weight, Vector diagonal) noexcept nogil


cdef class Meters:
    cdef Branches branches
    cdef const Index[::1] start, branch
    cdef const double[::1] coefficient
    cdef Vector slope

    cdef double evaluate(self, Index k) noexcept nogil
    cdef double multiply(self, Index k, Vector dx) noexcept nogil
    cdef void add_gradient(self, Index k, double weight, Vector out) noexcept nogil
    cdef void curve(self, Index k, double weight) noexcept nogil


cdef class Indices(Part):
    cdef Terms terms
    cdef Meters meters
    cdef const Index[::1] row
    cdef readonly Vector value, objective_weight, limit
    cdef readonly double[:, ::1] row_weight
    cdef Vector change

    cdef double objective(self) noexcept nogil
    cdef void add_gradient(self, const double* weight, Vector out) noexcept nogil
    cdef void find_prices(self, Vector y) noexcept nogil
