from .curvature cimport Curvature
from .kkt cimport KKTSystem
from .lanes cimport lanes, load, minus_product, splat, store, subtract, times
from .problem cimport Problem
from .vectors cimport Vector, intp

cdef double EQUALITY_DUAL_REG


cdef struct Aim:  # what `aim` reads and writes, from the first limit on
    const double* g
    const double* inverse_z
    const double* barrier_weight
    double* target
    double* ry
    double* weighted_ry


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
    cdef (double, double, double) measure_limits(self) noexcept nogil
    cdef double largest_multiplier(self) noexcept nogil
    cdef void linearise(self) noexcept nogil
    cdef bint factor(self) noexcept nogil
    cdef void find_direction(self, Direction direction) noexcept nogil
    cdef Aim begin_aim(self, Direction direction) noexcept nogil
    cdef void solve_aimed(self, Direction direction) noexcept nogil
    cdef void solve(self, Direction direction) noexcept nogil
    cdef void refine(self, Direction direction) noexcept nogil
    cdef void use_curvature(self, Direction direction) noexcept nogil
    cdef void complete(self, Direction direction, bint recover) noexcept nogil
    cdef void move(self, Direction direction, double primal, double dual) noexcept nogil


cdef inline void aim(const Aim* at, intp j, lanes target) noexcept nogil:
    """Set the targets of limits j to j + 3, and their rows of the right-hand side."""
    cdef lanes minus_g = subtract(splat(0), load(at.g + j))
    cdef lanes ry = minus_product(minus_g, target, load(at.inverse_z + j))
    store(at.target + j, target)
    store(at.ry + j, ry)
    store(at.weighted_ry + j, times(load(at.barrier_weight + j), ry))
