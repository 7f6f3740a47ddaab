"""Mehrotra's predictor-corrector with Gondzio's centrality correctors, and no line search."""

cimport cython
from libc.math cimport INFINITY, pow

from .iterate cimport Aim, Direction, Iterate, aim
from .lanes cimport add, lanes, larger, load, minus_product, plus_product, splat, subtract, times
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
cdef double DAMPING = 0.02, MOST_DAMPING = 1e-3  # of the stationarity, and at most


cdef class PredictorCorrector(Method):
    cdef Direction trial
    cdef double best_error
    cdef intp since_progress, short_steps
    cdef bint is_rough

    def __init__(self, Iterate point not None):
        super().__init__(point)
        self.trial = Direction(point.problem)

    cdef void begin(self) noexcept nogil:
        self.best_error, self.since_progress, self.short_steps = INFINITY, 0, 0

    cdef Status step(self) noexcept nogil:
        cdef int _
        cdef Status status = self.check_progress()
        if status != Status.RUNNING:
            return status
        if not self.point.factor():
            return Status.FACTORISATION_FAILED
        cdef double mu = self.predict() if self.point.limits else self.least_mu()
        self.point.problem.taps.perturb(mu - self.least_mu(), self.point.rx)
        self.correct(mu)
        for _ in range(1 if self.is_rough else CORRECTORS):
            if not self.centre(mu):
                break
        if not self.is_rough:
            self.polish()
        self.choose_steps()
        self.point.move(self.direction, self.primal_step, self.dual_step)
        return Status.RUNNING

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
        """Aim at s z = 0, and choose the next mu by how near that would get.

        The direction has z ds + s dz = -s z, which gives s' dz without a sum of its own.
        """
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
        cdef double ratio = min(1, max(0, gap / self.point.gap))
        return max(ratio * ratio * self.point.gap / self.point.limits, self.least_mu())

    cdef void correct(self, double mu) noexcept nogil:
        """Aim at mu less the second-order term, trusted as far as the prediction could go."""
        cdef double trust = pow(
            min(1, self.direction.max_primal_step) * min(1, self.direction.max_dual_step),
            TRUST_POWER,
        )
        if self.since_progress > CYCLE_PATIENCE and not self.point.kkt.primal_reg:
            trust = 0
        cdef intp j
        cdef lanes trusted
        cdef Aim at = self.point.begin_aim(self.direction)
        for j in range(0, self.point.limits, 4):
            trusted = times(splat(trust), load(&self.direction.ds[j]))
            aim(&at, j, minus_product(splat(mu), trusted, load(&self.direction.dz[j])))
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

    cdef void choose_steps(self) noexcept nogil:
        """A regularised Hessian inflates the multipliers, which make it less convex still; so
        then they may not run far ahead of the variables."""
        cdef double fraction = min(max(TO_BOUNDARY, 1 - self.point.mu), NEAREST_TO_BOUNDARY)
        self.primal_step = min(1, fraction * self.direction.max_primal_step)
        self.dual_step = min(1, fraction * self.direction.max_dual_step)
        if self.point.kkt.primal_reg > self.point.kkt.proximal:
            self.dual_step = min(self.dual_step, max(DUAL_LEAD * self.primal_step, FREE_DUAL_STEP))


@cython.final
cdef class DampedPredictorCorrector(PredictorCorrector):
    """For a rough solution of a problem that is flat in most directions, as elastic limits make
    it. The least regularisation that corrects the inertia leaves the matrix nearly singular, and
    limits then cut every step short. Levenberg and Marquardt's damping keeps the steps near.
    Damped steps do not repay a second corrector, nor any polish."""

    def __init__(self, Iterate point not None):
        super().__init__(point)
        self.is_rough = True

    cdef void set_proximal_term(self) noexcept nogil:
        Method.set_proximal_term(self)
        cdef double damping = min(DAMPING * self.point.stationarity, MOST_DAMPING)
        self.point.kkt.proximal = max(self.point.kkt.proximal, damping)
