"""Long Newton steps from an earlier solution, for when little has changed.

An interior-point step stops at the first limit that changes sides, so a warm start spends an
iteration on each. Here a step may carry slacks and multipliers some way past zero. A pair (s, z)
whose product ends far from mu is then put back on a curve s z = constant, keeping z - BALANCE s: a
limit that was crossed becomes active, and one whose multiplier turned negative is released.
"""

cimport cython
from libc.math cimport fabs, pow, sqrt

from .method cimport Method
from .vectors cimport Index, Vector

cdef double BALANCE = 0.3  # the multiplier that counts as much as one unit of slack
cdef double OVERSHOOT = 0.1  # how far past zero a slack or a multiplier may go
cdef double SPREAD = 10  # a product within this factor of mu is left alone
cdef double MU_FALL = 0.03, MU_RISE = 100, LARGEST_MU = 1e-2
cdef double SHORT_STEP = 0.1, WORST_GROWTH = 100
cdef Index PATIENCE = 25


cdef class ActiveSet(Method):
    cdef double mu, worst_violation

    cdef bint step(self) noexcept nogil:
        if self.iterations == 0:
            self.mu = MU_FALL * self.point.mu
            self.worst_violation = max(1, WORST_GROWTH * self.point.violation)
        if self.iterations == PATIENCE or self.point.violation > self.worst_violation:
            return False
        if not self.point.limits or not self.point.factor():
            return False
        self.mu = max(self.mu, 0.8 * self.acceptable_gap() / self.point.limits)
        self.direction.target[:] = self.mu
        self.point.find_direction(self.direction)
        cdef double length = min(
            longest(self.point.s, self.direction.ds), longest(self.point.z, self.direction.dz)
        )
        self.primal_step = self.dual_step = length
        self.point.move(self.direction, length, length)
        if length < SHORT_STEP:  # too many limits are in the way: round their corners off
            self.mu = min(LARGEST_MU, self.mu * min(MU_RISE, 2 * pow(SHORT_STEP / length, 2)))
        self.return_to_curve()
        if length >= SHORT_STEP:
            self.mu *= pow(MU_FALL, length * length)
        return True

    cdef void return_to_curve(self) noexcept nogil:
        cdef Index j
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
cdef class Projection(ActiveSet):
    """For a problem with no objective: any point within the limits, by short steps towards them."""

    cdef double error(self) noexcept nogil:
        return self.point.violation / self.feasibility_tolerance

    cdef void steady(self) noexcept nogil:
        self.point.kkt.least_shift = 1


cdef double longest(Vector values, Vector step) noexcept nogil:
    """The step length, up to 1, at which a value is the first to be OVERSHOOT below zero."""
    cdef Index j
    cdef double length = 1
    for j in range(values.shape[0]):
        if values[j] + length * step[j] < -OVERSHOOT:
            length = (values[j] + OVERSHOOT) / -step[j]
    return length
