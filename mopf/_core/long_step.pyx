"""Mehrotra's predictor-corrector with steps past the boundary, in place of centrality correctors.

Of many thousand limits, a few dozen would cut each step short. So a step may go some way past the
point at which the first slack or multiplier is zero. The pairs (s, z) that it leaves with a
negative or a small product are then put back near the central path, each by itself. What that adds
to the residuals, the next Newton step removes with the rest. An iteration takes two solves.
"""

cimport cython
from libc.math cimport INFINITY, sqrt

from .iterate cimport Iterate
from .lanes cimport lanes, larger, load, splat
from .method cimport Status
from .predictor_corrector cimport PredictorCorrector
from .vectors cimport add_multiple, intp, largest

cdef double PAST_BOUNDARY = 3, TO_BOUNDARY = 0.995  # times the step to the boundary
cdef intp FEWEST_LIMITS = 600  # fewer seldom cut a step short, and the solve is mostly set-up
cdef double LARGE_MU = 0.1  # above it the path decides the local optimum, so steps stay inside
cdef double LEAST_PRODUCT = 0.35  # of the mean s z that the step should leave
cdef double CROSSED_PRODUCT = 0.7  # the same, for a pair that has passed zero
cdef double MOST_CENTRING = 0.4  # Mehrotra's sigma, by which mu is multiplied
cdef double TRUST_POWER = 0.125  # damps the second-order term of a predictor that was cut short
cdef double MOST_SECOND_ORDER = 8  # in units of mu; more comes from a limit that was far overrun
# The flow on a low impedance can leap, above all while its rating is screened out.
cdef double MOST_GROWTH = 3  # of the violation, or of 1 pu
cdef double BACKTRACKING = 0.25
cdef int MOST_BACKTRACKS = 6
cdef double DAMPING = 1e-3
cdef double SLIGHT_DAMPING = 2e-6
cdef int MANY_CORRECTORS = 6
cdef double LONG_ENOUGH = 0.6  # a step that a corrector would not repay
cdef double LARGEST_MULTIPLIER = 1e5  # where the objective has a slope of 1; more means infeasible


cdef class LongStep(PredictorCorrector):
    """Free taps bring many local optima, and long steps end in worse ones. So a problem that has
    any takes the steps of the base class, as does a small one."""

    cdef void move(self) noexcept nogil:
        if self.point.problem.taps.count or self.point.limits < FEWEST_LIMITS:
            PredictorCorrector.move(self)
        else:
            mu = self.aim()
            self.polish()
            self.move_towards(mu)

    cdef double aim(self) noexcept nogil:
        """Find the direction, and return the mu at which it aims."""
        cdef double ratio = self.predict(), now = self.point.mu
        cdef double mu = max(min(ratio * ratio * ratio, MOST_CENTRING) * now, self.least_mu())
        self.correct(mu, TRUST_POWER, MOST_SECOND_ORDER * now)
        return mu

    cdef void move_towards(self, double mu) noexcept nogil:
        cdef bint may_cross = self.point.mu < LARGE_MU and self.point.gap > self.acceptable_gap()
        self.choose_steps(PAST_BOUNDARY if may_cross else TO_BOUNDARY)
        self.move_variables()
        cdef intp first = self.point.problem.equalities
        add_multiple(self.point.y[:first], self.dual_step, self.direction.dy[:first])
        if self.point.limits:
            move_pairs(
                self.point.limits, &self.point.s[0], &self.point.z[0], &self.point.g[0],
                &self.direction.ds[0], &self.direction.dz[0], self.primal_step, self.dual_step,
                mu + (1 - min(self.primal_step, self.dual_step)) * (self.point.mu - mu),
            )

    cdef void move_variables(self) noexcept nogil:
        """Shortens both steps while a limit is exceeded by far more than before."""
        cdef int _
        self.point.problem.taps.bend_step(self.point.x, self.primal_step, self.direction.dx)
        add_multiple(self.point.x, self.primal_step, self.direction.dx)
        self.point.evaluate()
        for _ in range(MOST_BACKTRACKS):
            if largest_limit(self.point) < MOST_GROWTH * max(1, self.point.violation):
                break
            add_multiple(self.point.x, (BACKTRACKING - 1) * self.primal_step, self.direction.dx)
            self.point.evaluate()
            self.primal_step *= BACKTRACKING
            self.dual_step *= BACKTRACKING


@cython.final
cdef class DampedLongStep(LongStep):
    """For a rough solution of a problem that is flat in most directions, as elastic limits make
    it. The least regularisation that corrects the inertia leaves the matrix nearly singular, and
    limits then cut every step short. Levenberg's damping keeps the steps near. Damped steps do not
    repay any polish."""

    cdef void move(self) noexcept nogil:
        self.move_towards(self.aim())

    cdef void set_proximal_term(self) noexcept nogil:
        LongStep.set_proximal_term(self)
        self.point.kkt.proximal = max(self.point.kkt.proximal, DAMPING)


cdef class CentredLongStep(LongStep):
    """For many copies of a network, where a factorisation costs as much as many solves. Gondzio's
    correctors lengthen a short step before it passes the boundary. A copy that binds nowhere has
    hardly any curvature, and a slight damping spares the factorisations that would correct it."""

    cdef double aim(self) noexcept nogil:
        cdef double step, mu = LongStep.aim(self)
        cdef int _
        for _ in range(MANY_CORRECTORS):
            step = min(self.direction.max_primal_step, self.direction.max_dual_step)
            if step > LONG_ENOUGH or not self.centre(mu):
                break
        return mu

    cdef void set_proximal_term(self) noexcept nogil:
        LongStep.set_proximal_term(self)
        self.point.kkt.proximal = max(self.point.kkt.proximal, SLIGHT_DAMPING)


@cython.final
cdef class RoughLongStep(CentredLongStep):
    """Ends at a feasible point with a small gap, stationary or not. The iterations from there to
    stationarity hardly move the objective, and are those that need the most factorisations."""

    cdef double acceptable_gradient(self) noexcept nogil:
        return INFINITY

    cdef void set_proximal_term(self) noexcept nogil:
        cdef bint is_near = self.point.gap + self.point.objective_error <= self.acceptable_gap()
        self.point.kkt.proximal = self.grown_proximal_term(DAMPING) if is_near else SLIGHT_DAMPING

    cdef void polish(self) noexcept nogil:
        pass

    cdef Status check_progress(self) noexcept nogil:
        if self.point.dual_scale > LARGEST_MULTIPLIER:
            return Status.DIVERGED
        return LongStep.check_progress(self)


cdef void move_pairs(
    intp count, double* s, double* z, const double* g, const double* ds, const double* dz,
    double primal, double dual, double mean,
) noexcept nogil:
    """Step, and raise s to at least -g. Where s z is then too far below the `mean`, raise whichever
    of the two has fallen further. If both have fallen too far, they keep their old ratio."""
    cdef intp j
    cdef double inverse, u, v, least  # u and v are the factors on s and on z
    cdef double usual = LEAST_PRODUCT * mean, crossed = CROSSED_PRODUCT * mean
    for j in range(count):
        inverse = 1 / (s[j] * z[j])
        u = max(s[j] + primal * ds[j], -g[j]) * z[j] * inverse
        v = 1 + dual * dz[j] * s[j] * inverse
        least = (usual if min(u, v) > 0 else crossed) * inverse
        least /= max(u, v, sqrt(least))
        s[j], z[j] = s[j] * max(u, least), z[j] * max(v, least)


cdef double largest_limit(Iterate point) noexcept nogil:
    cdef intp j
    cdef lanes worst = splat(0)
    for j in range(0, point.limits, 4):
        worst = larger(worst, load(&point.g[j]))
    return largest(worst)
