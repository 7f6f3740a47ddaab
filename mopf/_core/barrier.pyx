"""The careful method: a monotone barrier with a filter line search (Wächter and Biegler, 2006).

For a fixed mu, a step must lower either the infeasibility theta = |c + s| or the barrier function
phi = f - mu sum log s, compared with the present point and with every pair in the filter.
"""

cimport cython
from libc.math cimport fabs, isfinite, log, pow

from .iterate cimport Direction, Iterate
from .method cimport Method
from .vectors cimport Index, Vector, add_multiple, clear, copy, dot

import numpy as np

cdef enum:
    FILTER_SIZE = 256
    HALVINGS = 20
    NEAR_HALVINGS = 5  # near feasibility, a shorter step means that the filter is in the way
    CORRECTIONS = 3
    FORCED_STEPS = 30  # steps that the filter refused, before giving up
    PATIENCE = 150  # iterations at one value of mu

cdef double MARGIN = 1e-5, ARMIJO = 1e-8, ROUNDING = 1e-13, MULTIPLIER_BAND = 1e10


@cython.final
cdef class Barrier(Method):
    cdef Direction corrected
    cdef Vector x, s, c, objective_gradient  # at the point that the line search starts from
    cdef double mu, theta, phi, slope, first_theta
    cdef double[FILTER_SIZE] filter_theta, filter_phi
    cdef Index entries, forced, mu_iteration

    def __init__(self, Iterate point not None):
        super().__init__(point)
        self.corrected = Direction(point.problem)
        self.x, self.objective_gradient = np.zeros((2, point.problem.variables))
        self.s, self.c = np.zeros(point.limits), np.zeros(point.problem.rows)

    cdef void begin(self) noexcept nogil:
        self.mu = dot(self.point.s, self.point.z) / max(self.point.limits, 1)
        self.first_theta = max(1, self.infeasibility())
        self.entries = self.forced = self.mu_iteration = 0
        self.may_rest_ratings = False

    cdef bint step(self) noexcept nogil:
        self.lower_mu()
        if self.forced > FORCED_STEPS or self.iterations - self.mu_iteration > PATIENCE:
            return False
        if not self.point.factor():
            return False
        self.direction.target[:] = self.mu
        self.point.find_direction(self.direction)
        self.point.refine(self.direction)
        self.remember_point()
        if not self.search():
            self.force_step()
        self.move_multipliers()
        return True

    cdef void lower_mu(self) noexcept nogil:
        cdef double least = 0.1 * self.acceptable_gap() / max(self.point.limits, 1)
        while self.mu > least and self.barrier_error() < 10 * self.mu:
            self.mu = max(least, min(0.2 * self.mu, pow(self.mu, 1.5)))
            self.entries, self.forced, self.mu_iteration = 0, 0, self.iterations

    cdef double barrier_error(self) noexcept nogil:
        cdef Index j
        cdef double scale = max(1, self.point.dual_scale / 100), worst = 0
        for j in range(self.point.limits):
            worst = max(worst, fabs(self.point.s[j] * self.point.z[j] - self.mu))
        return max(self.point.residual, max(worst, self.point.stationarity) / scale)

    cdef double infeasibility(self) noexcept nogil:
        cdef Index j, row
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
        cdef Index j
        cdef double logarithms = 0
        for j in range(self.point.limits):
            logarithms += log(self.point.s[j])
        return self.point.objective - self.mu * logarithms

    cdef void remember_point(self) noexcept nogil:
        copy(self.x, self.point.x)
        copy(self.s, self.point.s)
        copy(self.c, self.point.c)
        self.theta, self.phi = self.infeasibility(), self.barrier_function()
        clear(self.objective_gradient)
        self.point.problem.add_objective_gradient(self.objective_gradient)
        self.slope = (
            dot(self.objective_gradient, self.direction.dx)
            - self.mu * dot(self.direction.ds, self.point.inverse_s)
        )

    cdef double longest(self, double reach) noexcept nogil:
        return min(1, max(0.99, min(1 - self.mu, 0.9999)) * reach)

    cdef void try_step(self, Direction direction, double length) noexcept nogil:
        copy(self.point.x, self.x)
        copy(self.point.s, self.s)
        self.point.move(direction, length, 0)
        self.primal_step = length

    cdef bint search(self) noexcept nogil:
        cdef double length = self.longest(self.direction.primal_reach)
        cdef int halvings
        for halvings in range(NEAR_HALVINGS if self.theta < 1e-3 * self.first_theta else HALVINGS):
            self.try_step(self.direction, length)
            if self.accept(length) or (halvings == 0 and self.correct_curvature(length)):
                return True
            length /= 2
        return False

    cdef bint accept(self, double length) noexcept nogil:
        cdef double theta = self.infeasibility()
        cdef double phi = self.barrier_function() - ROUNDING * fabs(self.phi)
        cdef Index i
        if not isfinite(theta + phi) or theta > 1e4 * self.first_theta:
            return False
        for i in range(min(self.entries, <Index>FILTER_SIZE)):
            if theta >= self.filter_theta[i] and phi >= self.filter_phi[i]:
                return False
        if (
            self.theta < 1e-4 * self.first_theta
            and self.slope < 0 and length * pow(-self.slope, 2.3) > pow(self.theta, 1.1)
        ):
            return phi <= self.phi + ARMIJO * length * self.slope
        if theta > (1 - MARGIN) * self.theta and phi > self.phi - MARGIN * self.theta:
            return False
        i, self.entries = self.entries % FILTER_SIZE, self.entries + 1
        self.filter_theta[i] = (1 - MARGIN) * self.theta
        self.filter_phi[i] = self.phi - MARGIN * self.theta
        return True

    cdef bint correct_curvature(self, double first_length) noexcept nogil:
        """Second-order corrections: aim the step against the miss that its trial point showed."""
        cdef double theta, length = first_length, last = self.infeasibility()
        cdef int _
        if last < self.theta:
            return False
        copy(self.corrected.target, self.direction.target)
        copy(self.corrected.ry, self.direction.ry)
        for _ in range(CORRECTIONS):
            self.aim_against_miss(length)
            self.try_step(self.direction, 0)
            self.point.solve(self.corrected)
            self.point.refine(self.corrected)
            length = self.longest(self.corrected.primal_reach)
            self.try_step(self.corrected, length)
            if self.accept(first_length):
                self.direction.take(self.corrected)
                return True
            theta = self.infeasibility()
            if not theta < 0.99 * last:
                break
            last = theta
        return False

    cdef void aim_against_miss(self, double length) noexcept nogil:
        """Replace the residual r in the right-hand side by length * r + the trial point's."""
        cdef Index j, row, equalities = self.point.problem.equalities
        cdef double centring
        for row in range(equalities):
            self.corrected.ry[row] = length * self.corrected.ry[row] - self.point.c[row]
        for j in range(self.point.limits):
            row, centring = equalities + j, self.s[j] - self.mu * self.point.inverse_z[j]
            self.corrected.ry[row] = (
                centring + length * (self.corrected.ry[row] - centring)
                - (self.point.g[j] + self.point.s[j])
            )

    cdef void force_step(self) noexcept nogil:
        """A filter can wall a point in, and rounding can hide real progress: go on regardless."""
        self.try_step(self.direction, self.longest(self.direction.primal_reach))
        self.entries, self.forced = 0, self.forced + 1

    cdef void move_multipliers(self) noexcept nogil:
        cdef Index j, equalities = self.point.problem.equalities
        cdef double central
        self.dual_step = self.longest(self.direction.dual_reach)
        add_multiple(self.point.y[:equalities], self.primal_step, self.direction.dy[:equalities])
        add_multiple(self.point.z, self.dual_step, self.direction.dz)
        for j in range(self.point.limits):
            central = self.mu / self.point.s[j]
            self.point.z[j] = min(
                max(self.point.z[j], central / MULTIPLIER_BAND), central * MULTIPLIER_BAND
            )
