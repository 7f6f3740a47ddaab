"""Full Newton steps from an earlier solution, for when little has changed.

An interior-point step stops at the first limit that changes sides, so a warm start spends an
iteration on each. Here every step is taken whole, and each pair (s, z) is then put back on the
curve s z = mu, keeping z - BALANCE s: a limit that was crossed becomes active, and one whose
multiplier turned negative is released. That is fast or it fails, so it gives up early.
"""

cimport cython
from libc.math cimport fabs, sqrt

from .method cimport Method
from .vectors cimport Index

cdef double BALANCE = 0.01  # the multiplier that counts as much as one unit of slack
cdef double MU_FALL = 0.03, WORST_GROWTH = 30
cdef Index PATIENCE = 8


@cython.final
cdef class ActiveSet(Method):
    cdef double mu, worst_violation

    cdef bint step(self) noexcept nogil:
        if self.iterations == 0:
            self.mu = self.point.mu
            self.worst_violation = max(1, WORST_GROWTH * self.point.violation)
        if self.iterations == PATIENCE or self.point.violation > self.worst_violation:
            return False
        if not self.point.limits or not self.point.factor():
            return False
        self.mu = max(MU_FALL * self.mu, 0.3 * self.acceptable_gap() / self.point.limits)
        self.direction.target[:] = self.mu
        self.point.find_direction(self.direction)
        self.primal_step = self.dual_step = 1
        self.point.move(self.direction, 1, 1)
        self.return_to_curve()
        return True

    cdef void return_to_curve(self) noexcept nogil:
        cdef Index j
        cdef double kept, larger, product = BALANCE * self.mu
        for j in range(self.point.limits):
            kept = self.point.z[j] - BALANCE * self.point.s[j]
            larger = 0.5 * (fabs(kept) + sqrt(kept * kept + 4 * product))
            self.point.z[j] = larger if kept > 0 else product / larger
            self.point.s[j] = self.mu / self.point.z[j]
