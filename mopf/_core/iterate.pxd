from .curvature cimport Curvature
from .kkt cimport KKTSystem
from .lanes cimport add, divide, lanes, larger, load, negated, splat, store, times
from .problem cimport Problem
from .vectors cimport Vector, intp

cdef double EQUALITY_DUAL_REG


cdef struct Aim:  # what `aim` reads and writes, from the first limit on
    const double* g
    const double* z
    const double* barrier_weight
    double* target
    double* ry
    double* weighted_ry


cdef class Direction:
    cdef Vector dx, dy, ds, dz
    cdef Vector target, ry
    cdef double max_primal_step, max_dual_step, ds_z, ds_dz

    cdef void take(self, Direction other) noexcept nogil


cdef class Iterate:
    cdef Problem problem
    cdef KKTSystem kkt
    cdef Curvature curvature
    cdef readonly Vector x, y, s, c, gradient
    cdef Vector z, g, rx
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


cdef inline lanes divisor(lanes a) noexcept nogil:
    """For positive numbers, and for the zeros of the padding."""
    return larger(splat(1e-150), a)


cdef inline void aim(const Aim* at, intp j, lanes target) noexcept nogil:
    """Set the targets of limits j to j + 3, and their rows of the right-hand side."""
    cdef lanes ry = negated(add(load(at.g + j), divide(target, divisor(load(at.z + j)))))
    store(at.target + j, target)
    store(at.ry + j, ry)
    store(at.weighted_ry + j, times(load(at.barrier_weight + j), ry))
