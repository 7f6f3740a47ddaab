from .border cimport Border
from .problem cimport Problem
from .reduced cimport ReducedSystem
from .vectors cimport Vector, intp


cdef class KKTSystem:
    cdef Problem problem
    cdef ReducedSystem reduced
    cdef Border border
    cdef Vector dual_reg, residual_x, residual_y, correction_x, correction_y
    cdef readonly double primal_reg
    cdef double last_primal_reg, last_convexification, proximal
    cdef intp corrected_in_a_row

    cdef void reset(self) noexcept nogil
    cdef bint factor(self) noexcept nogil
    cdef bint keeps_convexifying(self) noexcept nogil
    cdef bint convexify_partly(self, double primal_reg) noexcept nogil
    cdef bint has_right_inertia(self, double primal_reg, double convexification) noexcept nogil
    cdef void solve(self, Vector rx, Vector ry, Vector dx, Vector dy) noexcept nogil
    cdef double find_residual(self, Vector rx, Vector ry, Vector dx, Vector dy) noexcept nogil
    cdef bint refine(self, Vector rx, Vector ry, Vector dx, Vector dy, double enough) noexcept nogil
