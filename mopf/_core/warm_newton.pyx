"""A warm-start Newton method: long steps from an earlier solution, for when little has changed.

An interior-point step stops at the first limit that changes sides, so a warm start spends an
iteration on each. Here a step may carry slacks and multipliers some way past zero. A pair (s, z)
whose product ends far from mu is then put back on a curve s z = constant, keeping z - BALANCE s: a
limit that was crossed becomes active, and one whose multiplier turned negative is released.
"""

cimport cython
from libc.math cimport fabs, pow, sqrt

from .method cimport Method, Status
from .vectors cimport Vector, intp

cdef double BALANCE = 0.3  # the multiplier that counts as much as one unit of slack
cdef double OVERSHOOT = 0.1  # how far past zero a slack or a multiplier may go
cdef double SPREAD = 3  # a product within this factor of mu is left alone
cdef double MU_FALL = 0.03  # after a full step; the start is near the solution, so mu falls fast
cdef double SHORT_STEP = 0.1  # a shorter one means that too many limits are in the way
cdef double MU_RISE = 100, LARGEST_MU = 1e-2  # bounds on what a short step does to mu
cdef double GAP_TARGET = 0.8  # of the acceptable gap: just enough to pass the stopping test
cdef double WORST_GROWTH = 100  # of the first violation; with more, the start is of no use
cdef intp PATIENCE = 25  # iterations; most cold solves take fewer
cdef double CUT_STEP = 0.3  # a projection gives up after MOST_CUT_STEPS shorter ones
cdef intp MOST_CUT_STEPS = 3


cdef class WarmNewton(Method):
    cdef double mu, worst_violation

    cdef Status step(self) noexcept nogil:
        if self.iterations == 0:
            self.mu = MU_FALL * self.point.mu
            self.worst_violation = max(1, WORST_GROWTH * self.point.violation)
        if self.point.violation > self.worst_violation:
            return Status.DIVERGED
        if self.iterations == PATIENCE or not self.point.limits:
            return Status.NO_PROGRESS
        if not self.point.factor():
            return Status.FACTORISATION_FAILED
        self.mu = max(self.mu, GAP_TARGET * self.acceptable_gap() / self.point.limits)
        self.direction.target[:] = self.mu
        self.point.find_direction(self.direction)
        cdef double length = min(
            longest(self.point.s, self.direction.ds), longest(self.point.z, self.direction.dz)
        )
        self.primal_step = self.dual_step = length
        self.point.move(self.direction, length, length)
        if length < SHORT_STEP:
            self.mu = min(LARGEST_MU, self.mu * min(MU_RISE, 2 * pow(SHORT_STEP / length, 2)))
        self.restore_centrality()
        if length >= SHORT_STEP:
            self.mu *= pow(MU_FALL, length * length)
        return Status.RUNNING

    cdef void restore_centrality(self) noexcept nogil:
        cdef intp j
        cdef double s, z, kept, larger, product, low = self.mu / SPREAD, high = self.mu * SPREAD
        for j in range(self.point.limits):
            s, z = self.point.s[j], self.point.z[j]
            if s > 0 and low <= s * z <= high:
                continue
            product = min(max(s * z, low), high) if min(s, z) > 0 else self.mu
            kept = z - BALANCE * s
            larger = 0.5 * (fabs(kept) + sqrt(kept * kept + 4 * BALANCE * product))
            self.point.z[j] = larger if kept > 0 else BALANCE * product / larger
            self.point.s[j] = product / self.point.z[j]


@cython.final
cdef class Projection(WarmNewton):
    """For a problem with no objective: any point within the limits, by short steps towards them.
    Where there is none, the limits in conflict soon cut every step short."""

    cdef intp cut_steps

    cdef void begin(self) noexcept nogil:
        self.cut_steps = 0

    cdef Status step(self) noexcept nogil:
        self.cut_steps += self.iterations > 0 and self.primal_step < CUT_STEP
        return Status.STEP_TOO_SHORT if self.cut_steps == MOST_CUT_STEPS else WarmNewton.step(self)

    cdef double error(self) noexcept nogil:
        return self.point.violation / self.feasibility_tolerance

    cdef void set_proximal_term(self) noexcept nogil:
        self.point.kkt.proximal = 1


cdef double longest(Vector values, Vector step) noexcept nogil:
    """The step length, up to 1, at which a value is the first to be OVERSHOOT below zero."""
    cdef intp j
    cdef double length = 1
    for j in range(values.shape[0]):
        if values[j] + length * step[j] < -OVERSHOOT:
            length = (values[j] + OVERSHOOT) / -step[j]
    return length
