from .matrix cimport BlockMatrix
from .vectors cimport Vector, intp

cpdef enum:
    SINGULAR = -1


cdef class Factorisation:
    cdef readonly BlockMatrix matrix
    cdef public object error
    cdef public int threads  # that it may use
    cdef intp most_negative  # eigenvalues; with more, `factor` may stop and return those it found

    cdef void start_threads(self) noexcept nogil
    cdef void stop_threads(self) noexcept nogil
    cdef intp factor(self) noexcept nogil
    cdef void solve(self, Vector b) noexcept nogil
    cdef void solve_four(self, double* b) noexcept nogil
