from .kkt cimport KKTSystem
from .problem cimport Problem
from .vectors cimport Index, Vector

cdef double EQUALITY_SOFTNESS


cdef class Direction:
    cdef Vector dx, dy, ds, dz
    cdef Vector target, ry
    cdef double primal_reach, dual_reach

    cdef void take(self, Direction other) noexcept nogil


cdef class Iterate:
    cdef Problem problem
    cdef KKTSystem kkt
    cdef readonly Vector x, y, s, c, gradient
    cdef Vector z, g, rx, inverse_s, inverse_z
    cdef Index limits
    cdef readonly double objective, violation, stationarity, gap, mu
    cdef double value_at_stake, residual, dual_scale

    cdef void evaluate(self) noexcept nogil
    cdef void measure(self) noexcept nogil
    cdef double largest_multiplier(self) noexcept nogil
    cdef bint factor(self) noexcept nogil
    cdef void find_direction(self, Direction direction) noexcept nogil
    cdef void solve(self, Direction direction) noexcept nogil
    cdef void refine(self, Direction direction) noexcept nogil
    cdef void complete(self, Direction direction) noexcept nogil
    cdef void move(self, Direction direction, double primal, double dual) noexcept nogil
