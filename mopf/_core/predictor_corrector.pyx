"""Mehrotra's predictor-corrector with Gondzio's centrality correctors, and no line search."""

from libc.math cimport INFINITY, pow

from .iterate cimport Aim, Direction, Iterate, aim
from .lanes cimport add, lanes, larger, load, plus_product, splat, subtract, times
from .method cimport Method, Status
from .vectors cimport intp

# The fraction-to-the-boundary rule keeps s and z positive. It is 1 - mu, within this range.
cdef double TO_BOUNDARY = 0.995, NEAREST_TO_BOUNDARY = 0.9999
cdef double TRUST_POWER = 0.7  # damps the second-order term of a predictor that was cut short
cdef double DUAL_LEAD = 2  # the most dual step for each primal step, after an inertia correction
# A limit that blocks the step must be able to raise its multiplier, or it blocks the next too.
cdef double FREE_DUAL_STEP = 0.1

cdef int CORRECTORS = 2  # each costs a solve, and later ones seldom repay it
cdef double LONG_STEP = 0.9, HOPED_GAIN = 0.3  # a corrector aims this far beyond a shorter step
cdef double LOW_PRODUCT = 0.1, HIGH_PRODUCT = 10  # Gondzio's box for s z, in units of mu
cdef double MIN_GAIN = 1.01  # a corrector that lengthens the steps by less is dropped

cdef double PROGRESS = 0.9  # of the least error so far; a smaller fall may be noise
cdef intp PATIENCE = 40  # iterations without progress: more than most whole solves take
# A run of short steps far from feasibility is how an infeasible problem shows.
cdef double SHORT_STEP = 0.02, NEARLY_FEASIBLE = 1e-3
cdef intp SHORT_STEP_PATIENCE = 8
# Iterative refinement costs solves, so it waits for ill conditioning or for progress to stop.
cdef double SMALL_MU = 1e-7
cdef intp UNREFINED_PATIENCE = 3
cdef intp CYCLE_PATIENCE = 12  # then the second-order term, which can cause a cycle, is dropped


cdef class PredictorCorrector(Method):
    def __init__(self, Iterate point not None):
        super().__init__(point)
        self.trial = Direction(point.problem)

    cdef void begin(self) noexcept nogil:
        self.best_error, self.since_progress, self.short_steps = INFINITY, 0, 0

    cdef Status step(self) noexcept nogil:
        cdef Status status = self.check_progress()
        if status != Status.RUNNING:
            return status
        if not self.point.factor():
            return Status.FACTORISATION_FAILED
        self.move()
        return Status.RUNNING

    cdef void move(self) noexcept nogil:
        cdef int _
        cdef double ratio = self.predict()
        cdef double mu = max(ratio * ratio * self.point.mu, self.least_mu())
        self.correct(mu, TRUST_POWER, INFINITY)
        for _ in range(CORRECTORS):
            if not self.centre(mu):
                break
        self.polish()
        self.choose_steps(min(max(TO_BOUNDARY, 1 - self.point.mu), NEAREST_TO_BOUNDARY))
        self.point.move(self.direction, self.primal_step, self.dual_step)

    cdef void polish(self) noexcept nogil:
        if self.point.mu < SMALL_MU or self.since_progress > UNREFINED_PATIENCE:
            self.point.refine(self.direction)
        if min(self.direction.max_primal_step, self.direction.max_dual_step) > LONG_STEP:
            self.point.use_curvature(self.direction)

    cdef Status check_progress(self) noexcept nogil:
        self.since_progress += 1
        if self.error() < PROGRESS * self.best_error:
            self.best_error, self.since_progress = self.error(), 0
        if self.primal_step < SHORT_STEP and self.point.violation > NEARLY_FEASIBLE:
            self.short_steps += self.iterations > 0
        else:
            self.short_steps = 0
        if self.short_steps > SHORT_STEP_PATIENCE:
            return Status.STEP_TOO_SHORT
        return Status.NO_PROGRESS if self.since_progress > PATIENCE else Status.RUNNING

    cdef double predict(self) noexcept nogil:
        """Aim at s z = 0, and return the share of the gap that such a step would leave.

        The direction has z ds + s dz = -s z, which gives s' dz without a sum of its own.
        """
        if not self.point.limits:
            return 0
        cdef intp j
        cdef Aim at = self.point.begin_aim(self.direction)
        for j in range(0, self.point.limits, 4):
            aim(&at, j, splat(0))
        self.point.solve_aimed(self.direction)
        cdef double primal = min(1, self.direction.max_primal_step)
        cdef double dual = min(1, self.direction.max_dual_step)
        cdef double gap = (
            (1 - dual) * self.point.gap + (primal - dual) * self.direction.ds_z
            + primal * dual * self.direction.ds_dz
        )
        return min(1, max(0, gap / self.point.gap))

    cdef void correct(self, double mu, double trust_power, double most) noexcept nogil:
        """Aim at mu less the second-order term, trusted as far as the prediction could go, and
        adding no more than `most`."""
        cdef double trust = pow(
            min(1, self.direction.max_primal_step) * min(1, self.direction.max_dual_step),
            trust_power,
        )
        if self.since_progress > CYCLE_PATIENCE and not self.point.kkt.primal_reg:
            trust = 0
        cdef intp j
        cdef lanes term
        self.point.problem.taps.perturb(mu - self.least_mu(), self.point.rx)
        cdef Aim at = self.point.begin_aim(self.direction)
        for j in range(0, self.point.limits, 4):
            term = times(load(&self.direction.ds[j]), load(&self.direction.dz[j]))
            aim(&at, j, subtract(splat(mu), larger(times(splat(trust), term), splat(-most))))
        self.point.solve_aimed(self.direction)

    cdef bint centre(self, double mu) noexcept nogil:
        """Try for a longer step, by aiming the products that would block it back towards mu."""
        cdef double primal = min(1, self.direction.max_primal_step)
        cdef double dual = min(1, self.direction.max_dual_step)
        if min(primal, dual) > LONG_STEP:
            return False
        cdef lanes far_primal = splat(min(1, primal + HOPED_GAIN))
        cdef lanes far_dual = splat(min(1, dual + HOPED_GAIN))
        cdef lanes low = splat(LOW_PRODUCT * mu), high = splat(HIGH_PRODUCT * mu), zero = splat(0)
        cdef lanes product, shortfall, excess
        cdef intp j
        cdef Aim at = self.point.begin_aim(self.trial)
        for j in range(0, self.point.limits, 4):
            product = times(
                plus_product(load(&self.point.s[j]), far_primal, load(&self.direction.ds[j])),
                plus_product(load(&self.point.z[j]), far_dual, load(&self.direction.dz[j])),
            )
            shortfall = larger(subtract(low, product), zero)
            excess = larger(subtract(product, high), zero)
            aim(&at, j, add(
                load(&self.direction.target[j]),
                larger(subtract(shortfall, excess), subtract(zero, high)),
            ))
        self.point.solve_aimed(self.trial)
        cdef double both = min(1, self.trial.max_primal_step) + min(1, self.trial.max_dual_step)
        if both < MIN_GAIN * (primal + dual):
            return False
        self.direction.take(self.trial)
        return True

    cdef void choose_steps(self, double fraction) noexcept nogil:
        """This `fraction` of the way to the boundary. A regularised Hessian inflates the
        multipliers, which make it less convex still; so then they may not run far ahead."""
        self.primal_step = min(1, fraction * self.direction.max_primal_step)
        self.dual_step = min(1, fraction * self.direction.max_dual_step)
        if self.point.kkt.primal_reg > self.point.kkt.proximal:
            self.dual_step = min(self.dual_step, max(DUAL_LEAD * self.primal_step, FREE_DUAL_STEP))
