"""Mehrotra's predictor-corrector with Gondzio's centrality correctors, and no line search."""

cimport cython
from libc.math cimport INFINITY, pow

from .iterate cimport Direction, Iterate
from .method cimport Method
from .vectors cimport Index, clear, dot

cdef double TO_BOUNDARY = 0.995
cdef int CORRECTORS = 2
cdef double LONG_STEP = 0.9, HOPED_GAIN = 0.3  # a corrector aims this far beyond a shorter step
cdef double JAMMED_STEP = 0.02, NEARLY_FEASIBLE = 1e-3, SMALL_MU = 1e-7
cdef Index PATIENCE = 40, JAMMED_PATIENCE = 8, UNREFINED_PATIENCE = 3


@cython.final
cdef class PredictorCorrector(Method):
    cdef Direction trial
    cdef double best_error
    cdef Index since_progress, jammed

    def __init__(self, Iterate point not None):
        super().__init__(point)
        self.trial = Direction(point.problem)

    cdef void begin(self) noexcept nogil:
        self.best_error, self.since_progress, self.jammed = INFINITY, 0, 0

    cdef bint step(self) noexcept nogil:
        cdef int _
        if self.is_stalled() or not self.point.factor():
            return False
        cdef double mu = self.predict() if self.point.limits else 0
        self.correct(mu)
        for _ in range(CORRECTORS):
            if not self.centre(mu):
                break
        if self.point.mu < SMALL_MU or self.since_progress > UNREFINED_PATIENCE:
            self.point.refine(self.direction)
        self.choose_steps()
        self.point.move(self.direction, self.primal_step, self.dual_step)
        return True

    cdef bint is_stalled(self) noexcept nogil:
        self.since_progress += 1
        if self.error() < 0.9 * self.best_error:
            self.best_error, self.since_progress = self.error(), 0
        if self.primal_step < JAMMED_STEP and self.point.violation > NEARLY_FEASIBLE:
            self.jammed += self.iterations > 0
        else:
            self.jammed = 0
        return self.since_progress > PATIENCE or self.jammed > JAMMED_PATIENCE

    cdef double predict(self) noexcept nogil:
        """Aim at s z = 0, and choose the next mu by how near that would get."""
        clear(self.direction.target)
        self.point.find_direction(self.direction)
        cdef double primal = min(1, self.direction.primal_reach)
        cdef double dual = min(1, self.direction.dual_reach)
        cdef double gap = (
            self.point.gap
            + primal * dot(self.direction.ds, self.point.z)
            + dual * dot(self.point.s, self.direction.dz)
            + primal * dual * dot(self.direction.ds, self.direction.dz)
        )
        cdef double ratio = min(1, max(0, gap / self.point.gap))
        return max(ratio * ratio * self.point.gap, 0.1 * self.acceptable_gap()) / self.point.limits

    cdef void correct(self, double mu) noexcept nogil:
        """Aim at mu less the second-order term, trusted as far as the prediction could go."""
        cdef double trust = pow(
            min(1, self.direction.primal_reach) * min(1, self.direction.dual_reach), 0.7
        )
        cdef Index j
        for j in range(self.point.limits):
            self.direction.target[j] = mu - trust * self.direction.ds[j] * self.direction.dz[j]
        self.point.find_direction(self.direction)

    cdef bint centre(self, double mu) noexcept nogil:
        """Try for a longer step, by aiming the products that would block it back towards mu."""
        cdef double primal = min(1, self.direction.primal_reach)
        cdef double dual = min(1, self.direction.dual_reach)
        if min(primal, dual) > LONG_STEP:
            return False
        cdef double far_primal = min(1, primal + HOPED_GAIN), far_dual = min(1, dual + HOPED_GAIN)
        cdef double product, low = 0.1 * mu, high = 10 * mu
        cdef Index j
        for j in range(self.point.limits):
            product = (
                (self.point.s[j] + far_primal * self.direction.ds[j])
                * (self.point.z[j] + far_dual * self.direction.dz[j])
            )
            self.trial.target[j] = self.direction.target[j] + max(
                min(max(product, low), high) - product, -high
            )
        self.point.find_direction(self.trial)
        if min(1, self.trial.primal_reach) + min(1, self.trial.dual_reach) < 1.01 * (primal + dual):
            return False
        self.direction.take(self.trial)
        return True

    cdef void choose_steps(self) noexcept nogil:
        """A shifted Hessian inflates the multipliers, which make it less convex still; so then
        they may not run far ahead of the variables."""
        self.primal_step = min(1, TO_BOUNDARY * self.direction.primal_reach)
        self.dual_step = min(1, TO_BOUNDARY * self.direction.dual_reach)
        if self.point.kkt.shift > self.point.kkt.least_shift:
            self.dual_step = min(self.dual_step, 2 * self.primal_step)
