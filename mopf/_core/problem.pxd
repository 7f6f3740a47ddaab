from cpython.ref cimport PyObject

from .branches cimport Branches
from .buses cimport Injections
from .indices cimport Indices
from .limits cimport Excesses
from .part cimport Part
from .ratings cimport Ratings
from .rows cimport SparseRows
from .taps cimport Taps
from .vectors cimport Vector, intp

cdef enum:
    MOST_PARTS = 12


cdef class Parts(Part):
    cdef tuple members
    cdef intp count
    cdef PyObject* part[MOST_PARTS]


cdef class Problem:
    cdef readonly intp variables, balances, equalities, rows
    cdef readonly Branches branches
    cdef readonly Indices indices
    cdef readonly Taps taps
    cdef Ratings ratings
    cdef Injections condensed
    cdef Excesses excesses
    cdef SparseRows sparse_rows
    cdef Parts limits, assembled, everything
    cdef const intp[::1] scaled_row
    cdef const double[::1] row_scale
    cdef readonly Vector load, damping, movable
    cdef Vector curvature

    cdef double evaluate(self, Vector x, Vector c) noexcept nogil
    cdef void add_objective_gradient(self, Vector out) noexcept nogil
    cdef void multiply_jacobian(self, Vector dx, Vector dc) noexcept nogil
    cdef void evaluate_hessian(self, Vector y) noexcept nogil
    cdef void multiply_hessian(self, Vector dx, Vector out) noexcept nogil
