from .border cimport Border
from .problem cimport Problem
from .reduced cimport ReducedSystem
from .vectors cimport Index, Vector


cdef class KKTSystem:
    cdef Problem problem
    cdef ReducedSystem reduced
    cdef Border border
    cdef Vector softness, miss_x, miss_y, fix_x, fix_y
    cdef readonly double shift
    cdef double last_shift, last_overturn, least_shift
    cdef Index shifted_in_a_row

    cdef void reset(self) noexcept nogil
    cdef bint factor(self) noexcept nogil
    cdef bint overturn_less(self, double shift) noexcept nogil
    cdef bint is_convex_with(self, double shift, double overturn) noexcept nogil
    cdef void solve(self, Vector rx, Vector ry, Vector dx, Vector dy) noexcept nogil
    cdef double miss(self, Vector rx, Vector ry, Vector dx, Vector dy) noexcept nogil
    cdef bint refine(self, Vector rx, Vector ry, Vector dx, Vector dy, double enough) noexcept nogil
