"""A monotone barrier method with a filter line search (Wächter and Biegler, 2006).

For a fixed mu, a step must lower either the infeasibility theta = |c + s| or the barrier function
phi = f - mu sum log s, compared with the present point and with every pair in the filter.
"""

cimport cython
from libc.math cimport fabs, isfinite, log, pow

from .iterate cimport Direction, Iterate
from .method cimport Method, Status
from .vectors cimport Vector, add_multiple, clear, copy, dot, intp

import numpy as np

cdef enum:
    FILTER_SIZE = 256
    HALVINGS = 20
    NEAR_HALVINGS = 5  # near feasibility, a shorter step means that the filter is in the way
    CORRECTIONS = 3
    FORCED_STEPS = 30  # steps that the filter refused, before giving up
    PATIENCE = 150  # iterations at one value of mu

# The paper's parameters, with its symbols.
cdef double MARGIN = 1e-5  # gamma: the least decrease that the filter counts
cdef double ARMIJO = 1e-8  # eta: the share of the predicted decrease that a step must achieve
cdef double MULTIPLIER_BAND = 1e10  # kappa_Sigma: how far z may stray from mu / s
cdef double BARRIER_TOLERANCE = 10  # kappa_epsilon: a barrier problem is solved to this times mu
cdef double MU_FACTOR = 0.2, MU_POWER = 1.5  # kappa_mu, theta_mu: linear, then superlinear decrease
cdef double LARGE_MULTIPLIER = 100  # s_max: larger multipliers scale the optimality error
cdef double MIN_TO_BOUNDARY = 0.99  # tau_min, of the fraction-to-the-boundary rule
cdef double MIN_THETA = 1e-4, MAX_THETA = 1e4  # theta_min, theta_max, over the first theta
cdef double SLOPE_POWER = 2.3, THETA_POWER = 1.1  # s_phi, s_theta, of the switching condition
cdef double CORRECTION_GAIN = 0.99  # kappa_soc: a correction must lower theta by this factor

cdef double MAX_TO_BOUNDARY = 0.9999  # keeps a slack from being lost to rounding
cdef double NEAR_THETA = 1e-3  # over the first theta: where NEAR_HALVINGS applies
cdef double ROUNDING = 1e-13  # the relative error of phi


@cython.final
cdef class Barrier(Method):
    cdef Direction corrected
    cdef Vector x, s, c, objective_gradient  # at the point that the line search starts from
    cdef double mu, theta, phi, slope, first_theta
    cdef double[FILTER_SIZE] filter_theta, filter_phi
    cdef intp entries, forced, mu_iteration

    def __init__(self, Iterate point not None):
        super().__init__(point)
        self.corrected = Direction(point.problem)
        self.x, self.objective_gradient = np.zeros((2, point.problem.variables))
        self.s, self.c = np.zeros(point.limits), np.zeros(point.problem.rows)

    cdef void begin(self) noexcept nogil:
        self.mu = dot(self.point.s, self.point.z) / max(self.point.limits, 1)
        self.first_theta = max(1, self.infeasibility())
        self.entries = self.forced = self.mu_iteration = 0
        self.may_screen_ratings = False

    cdef Status step(self) noexcept nogil:
        self.lower_mu()
        if self.forced > FORCED_STEPS:
            return Status.LINE_SEARCH_FAILED
        if self.iterations - self.mu_iteration > PATIENCE:
            return Status.NO_PROGRESS
        if not self.point.factor():
            return Status.FACTORISATION_FAILED
        self.direction.target[:] = self.mu
        self.point.find_direction(self.direction)
        self.point.refine(self.direction)
        if self.direction.max_primal_step > 1:
            self.point.use_curvature(self.direction)
        self.remember_point()
        if not self.search():
            self.force_step()
        self.move_multipliers()
        return Status.RUNNING

    cdef void lower_mu(self) noexcept nogil:
        cdef double least = self.least_mu()
        while self.mu > least and self.barrier_error() < BARRIER_TOLERANCE * self.mu:
            self.mu = max(least, min(MU_FACTOR * self.mu, pow(self.mu, MU_POWER)))
            self.entries, self.forced, self.mu_iteration = 0, 0, self.iterations

    cdef double barrier_error(self) noexcept nogil:
        cdef intp j
        cdef double scale = max(1, self.point.dual_scale / LARGE_MULTIPLIER), worst = 0
        for j in range(self.point.limits):
            worst = max(worst, fabs(self.point.s[j] * self.point.z[j] - self.mu))
        return max(self.point.residual, max(worst, self.point.stationarity) / scale)

    cdef double infeasibility(self) noexcept nogil:
        cdef intp j, row
        cdef double theta = 0
        for j in range(self.point.problem.equalities):
            theta += fabs(self.point.c[j])
        for j in range(self.point.problem.scaled_row.shape[0]):
            row = self.point.problem.scaled_row[j]
            theta += (self.point.problem.row_scale[j] - 1) * fabs(self.point.c[row])
        for j in range(self.point.limits):
            theta += fabs(self.point.g[j] + self.point.s[j])
        return theta

    cdef double barrier_function(self) noexcept nogil:
        cdef intp j
        cdef double logarithms = 0
        for j in range(self.point.limits):
            logarithms += log(self.point.s[j])
        return self.point.objective - self.mu * logarithms

    cdef void remember_point(self) noexcept nogil:
        cdef intp j
        cdef double relative_growth = 0
        for j in range(self.point.limits):
            relative_growth += self.direction.ds[j] / self.point.s[j]
        copy(self.x, self.point.x)
        copy(self.s, self.point.s)
        copy(self.c, self.point.c)
        self.theta, self.phi = self.infeasibility(), self.barrier_function()
        clear(self.objective_gradient)
        self.point.problem.add_objective_gradient(self.objective_gradient)
        self.slope = dot(self.objective_gradient, self.direction.dx) - self.mu * relative_growth

    cdef double step_length(self, double max_step) noexcept nogil:
        return min(1, max(MIN_TO_BOUNDARY, min(1 - self.mu, MAX_TO_BOUNDARY)) * max_step)

    cdef void try_step(self, Direction direction, double length) noexcept nogil:
        copy(self.point.x, self.x)
        copy(self.point.s, self.s)
        self.point.move(direction, length, 0)
        self.primal_step = length

    cdef bint search(self) noexcept nogil:
        cdef double length = self.step_length(self.direction.max_primal_step)
        cdef int halvings
        cdef bint is_near = self.theta < NEAR_THETA * self.first_theta
        for halvings in range(NEAR_HALVINGS if is_near else HALVINGS):
            self.try_step(self.direction, length)
            if self.accept(length) or (halvings == 0 and self.correct_second_order(length)):
                return True
            length /= 2
        return False

    cdef bint accept(self, double length) noexcept nogil:
        cdef double theta = self.infeasibility()
        cdef double phi = self.barrier_function() - ROUNDING * fabs(self.phi)
        cdef intp i
        if not isfinite(theta + phi) or theta > MAX_THETA * self.first_theta:
            return False
        for i in range(min(self.entries, <intp>FILTER_SIZE)):
            if theta >= self.filter_theta[i] and phi >= self.filter_phi[i]:
                return False
        if (
            self.theta < MIN_THETA * self.first_theta
            and self.slope < 0
            and length * pow(-self.slope, SLOPE_POWER) > pow(self.theta, THETA_POWER)
        ):
            return phi <= self.phi + ARMIJO * length * self.slope
        if theta > (1 - MARGIN) * self.theta and phi > self.phi - MARGIN * self.theta:
            return False
        i, self.entries = self.entries % FILTER_SIZE, self.entries + 1
        self.filter_theta[i] = (1 - MARGIN) * self.theta
        self.filter_phi[i] = self.phi - MARGIN * self.theta
        return True

    cdef bint correct_second_order(self, double first_length) noexcept nogil:
        """Solve again with the residual of the trial point, to allow for curved constraints."""
        cdef double theta, length = first_length, last = self.infeasibility()
        cdef int _
        if last < self.theta:
            return False
        copy(self.corrected.target, self.direction.target)
        copy(self.corrected.ry, self.direction.ry)
        for _ in range(CORRECTIONS):
            self.add_trial_residual(length)
            self.try_step(self.direction, 0)
            self.point.solve(self.corrected)
            self.point.refine(self.corrected)
            length = self.step_length(self.corrected.max_primal_step)
            self.try_step(self.corrected, length)
            if self.accept(first_length):
                self.direction.take(self.corrected)
                return True
            theta = self.infeasibility()
            if not theta < CORRECTION_GAIN * last:
                break
            last = theta
        return False

    cdef void add_trial_residual(self, double length) noexcept nogil:
        """Replace the residual r in the right-hand side by length * r + the trial point's."""
        cdef intp j, row, equalities = self.point.problem.equalities
        cdef double centring
        for row in range(equalities):
            self.corrected.ry[row] = length * self.corrected.ry[row] - self.point.c[row]
        for j in range(self.point.limits):
            row, centring = equalities + j, self.s[j] - self.mu / self.point.z[j]
            self.corrected.ry[row] = (
                centring + length * (self.corrected.ry[row] - centring)
                - (self.point.g[j] + self.point.s[j])
            )

    cdef void force_step(self) noexcept nogil:
        """The filter can block every step, and rounding can hide progress: go on regardless."""
        self.try_step(self.direction, self.step_length(self.direction.max_primal_step))
        self.entries, self.forced = 0, self.forced + 1

    cdef void move_multipliers(self) noexcept nogil:
        cdef intp j, equalities = self.point.problem.equalities
        cdef double central
        self.dual_step = self.step_length(self.direction.max_dual_step)
        add_multiple(self.point.y[:equalities], self.primal_step, self.direction.dy[:equalities])
        add_multiple(self.point.z, self.dual_step, self.direction.dz)
        for j in range(self.point.limits):
            central = self.mu / self.point.s[j]
            self.point.z[j] = min(
                max(self.point.z[j], central / MULTIPLIER_BAND), central * MULTIPLIER_BAND
            )
