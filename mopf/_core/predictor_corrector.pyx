"""Mehrotra's predictor-corrector with Gondzio's centrality correctors, and no line search."""

cimport cython
from libc.math cimport INFINITY, pow

from .iterate cimport Direction, Iterate
from .method cimport Method
from .vectors cimport Index, Vector, clear, copy, dot


@cython.final
cdef class PredictorCorrector(Method):
    cdef Direction trial
    cdef double best_error
    cdef Index best_iteration, short_steps

    def __init__(self, Iterate point not None):
        super().__init__(point)
        self.trial = Direction(point.problem)

    cdef void begin(self) noexcept nogil:
        self.best_error, self.best_iteration, self.short_steps = INFINITY, 0, 0

    cdef bint step(self) noexcept nogil:
        if self.is_stalled() or not self.point.factor():
            return False
        cdef Index i
        if self.point.kkt.shift > self.point.kkt.least_shift:
            for i in range(self.point.problem.balances, self.point.problem.variables):
                if self.point.kkt.reduced.slot[i] >= 0:
                    self.point.rx[i] += self.point.problem.movable[i] * self.point.problem.k[9] * self.point.stationarity * ((i * 2654435761ULL >> 7) % 201 - 100.) / 100
        cdef double mu = self.predict() if self.point.limits else 0
        self.correct(mu)
        cdef int _
        for _ in range(<int>self.point.problem.k[13]):
            if not self.centre(mu):
                break
        if self.point.mu < self.point.problem.k[24] or self.iterations - self.best_iteration > self.point.problem.k[25]:
            self.point.refine(self.direction)
        cdef double tau = self.point.problem.k[14]
        self.primal_step = min(1, tau * self.direction.primal_reach)
        self.dual_step = min(1, tau * self.direction.dual_reach)
        if self.point.kkt.shift > self.point.kkt.least_shift:
            self.dual_step = min(self.dual_step, self.point.problem.k[29] * self.primal_step)
        self.point.move(self.direction, self.primal_step, self.dual_step)
        return True

    cdef bint is_stalled(self) noexcept nogil:
        if self.error() < 0.9 * self.best_error:
            self.best_error, self.best_iteration = self.error(), self.iterations
        return self.iterations - self.best_iteration > self.point.problem.k[15]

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
        cdef double centring = pow(min(1, max(0, gap / self.point.gap)), self.point.problem.k[16])
        if self.point.kkt.shift > self.point.kkt.least_shift:
            centring = max(centring, self.point.problem.k[26])
        centring = max(centring, min(self.point.problem.k[28], self.point.problem.k[27] * self.point.stationarity / self.point.mu))
        return max(centring * self.point.gap, 0.1 * self.acceptable_gap()) / self.point.limits

    cdef void correct(self, double mu) noexcept nogil:
        """Aim at mu, less the second-order term of as much of the prediction as was possible."""
        cdef double trust = min(1, self.direction.primal_reach) * min(1, self.direction.dual_reach)
        trust = pow(trust, self.point.problem.k[17])
        cdef Index j
        for j in range(self.point.limits):
            self.direction.target[j] = mu - trust * self.direction.ds[j] * self.direction.dz[j]
        self.point.find_direction(self.direction)

    cdef bint centre(self, double mu) noexcept nogil:
        """Try for a longer step, by aiming the products that would block it back towards mu."""
        cdef double primal = min(1, self.direction.primal_reach)
        cdef double dual = min(1, self.direction.dual_reach)
        if min(primal, dual) > self.point.problem.k[18]:
            return False
        cdef double far_primal = min(1, self.point.problem.k[19] * primal + self.point.problem.k[20]), far_dual = min(1, self.point.problem.k[19] * dual + self.point.problem.k[20])
        cdef double product, low = self.point.problem.k[21] * mu, high = self.point.problem.k[22] * mu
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
        if min(1, self.trial.primal_reach) + min(1, self.trial.dual_reach) < self.point.problem.k[23] * (primal + dual):
            return False
        self.direction.take(self.trial)
        return True
