from .curvature cimport Curvature
from .kkt cimport KKTSystem
from .problem cimport Problem
from .vectors cimport Vector, intp

cdef double EQUALITY_DUAL_REG


cdef class Direction:
    cdef Vector dx, dy, ds, dz
    cdef Vector target, ry
    cdef double max_primal_step, max_dual_step

    cdef void take(self, Direction other) noexcept nogil


cdef class Iterate:
    cdef Problem problem
    cdef KKTSystem kkt
    cdef Curvature curvature
    cdef readonly Vector x, y, s, c, gradient
    cdef Vector z, g, rx, inverse_s, inverse_z
    cdef intp limits
    cdef readonly double objective, violation, stationarity, gap, mu
    cdef double objective_error, residual, dual_scale

    cdef void move_inside(self, double mu) noexcept nogil
    cdef void evaluate(self) noexcept nogil
    cdef void measure(self) noexcept nogil
    cdef double largest_multiplier(self) noexcept nogil
    cdef void linearise(self) noexcept nogil
    cdef bint factor(self) noexcept nogil
    cdef void find_direction(self, Direction direction) noexcept nogil
    cdef void solve(self, Direction direction) noexcept nogil
    cdef void refine(self, Direction direction) noexcept nogil
    cdef void use_curvature(self, Direction direction) noexcept nogil
    cdef void complete(self, Direction direction) noexcept nogil
    cdef void move(self, Direction direction, double primal, double dual) noexcept nogil
