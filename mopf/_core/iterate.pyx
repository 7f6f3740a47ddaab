"""A primal-dual point, its residuals, and Newton directions from it.

The limits g(x) <= 0 have slacks s > 0 and multipliers z > 0; g and z are the tails of c and y. A
direction aims at g + s = 0 and s z = target. Eliminating ds = (target - s z - s dz) / z leaves

    J dx - (s / z) dz = -g - target / z,

so a limit is a row of the KKT system with -s / z on the diagonal. That is added to the row's dual
regularisation, `dual_reg`; the inverse of the sum is the limit's barrier weight.

Passes over the limits wait for memory, so each does all it can, in lanes, and divides rather than
fetch an inverse. The vectors are padded; there s, z, g and the barrier weight stay zero.
"""

cimport cython
from libc.math cimport fabs, hypot, sqrt

from .lanes cimport magnitude, minus_product, plus_product, subtract
from .limits cimport Excesses
from .vectors cimport add_multiple, clear, dot, largest, max_norm, total

import numpy as np

from mopf._core.memory import padded_rows

# Dual regularisation. It bounds the matrix's entries and changes no solution.
EQUALITY_DUAL_REG = 1e-10
cdef double LIMIT_DUAL_REG = 1e-9
cdef double BALANCE_ROUNDING = 2e-12  # of a balance between admittances of 1,000 pu
# An inexact Newton step is as good as any once its residual is this share of the iterate's.
cdef double FORCING_TERM = 0.01
cdef double MIN_RESIDUAL = 1e-10  # below it, iterative refinement meets rounding
cdef double LEAST_PRICE = 1e-2  # of an excess that is a violation, and not a kink of little weight
cdef double MIN_RATE = 1e-10  # keeps the step to the boundary finite


@cython.final
cdef class Direction:
    """At the primal and dual maximum step, a slack or a multiplier would be zero. `ds_z` and
    `ds_dz` are inner products."""

    def __init__(self, Problem problem not None):
        cdef intp n = problem.variables, m = problem.rows, limits = m - problem.equalities
        cdef double[:, ::1] by_variable = padded_rows(1, n), by_row = padded_rows(2, m)
        cdef double[:, ::1] by_limit = padded_rows(2, limits)
        self.dx, self.dy, self.ry = by_variable[0, :n], by_row[0, :m], by_row[1, :m]
        self.ds, self.target = by_limit[0, :limits], by_limit[1, :limits]
        self.dz = self.dy[problem.equalities:]

    cdef void take(self, Direction other) noexcept nogil:
        """Become the other direction, by trading storage with it."""
        self.dx, other.dx = other.dx, self.dx
        self.dy, other.dy = other.dy, self.dy
        self.ds, other.ds = other.ds, self.ds
        self.dz, other.dz = other.dz, self.dz
        self.ry, other.ry = other.ry, self.ry
        self.target, other.target = other.target, self.target
        self.max_primal_step, self.max_dual_step = other.max_primal_step, other.max_dual_step
        self.ds_z, self.ds_dz = other.ds_z, other.ds_dz


@cython.final
cdef class Iterate:
    def __init__(self, KKTSystem kkt not None):
        self.kkt, self.problem = kkt, kkt.problem
        self.curvature = Curvature(kkt)
        self.limits = self.problem.rows - self.problem.equalities
        cdef intp n = self.problem.variables, m = self.problem.rows
        cdef double[:, ::1] by_variable = padded_rows(3, n), by_row = padded_rows(2, m)
        cdef double[:, ::1] by_limit = padded_rows(1, self.limits)
        self.x, self.gradient, self.rx = by_variable[0, :n], by_variable[1, :n], by_variable[2, :n]
        self.y, self.c, self.s = by_row[0, :m], by_row[1, :m], by_limit[0, :self.limits]
        self.z, self.g = self.y[self.problem.equalities:], self.c[self.problem.equalities:]

    def update(self):
        """Evaluate c at x."""
        with nogil:
            self.evaluate()

    def lagrangian_gradient(self):
        """With the Jacobian as it stands."""
        self.measure()
        return np.array(self.gradient)

    def centre(self, double mu, double least_slack):
        """Give x slacks and multipliers that know nothing of the solution."""
        cdef intp j
        with nogil:
            self.evaluate()
            for j in range(self.limits):
                self.s[j] = max(-self.g[j], least_slack)
                self.z[j] = mu / self.s[j]

    def lift(self, double mu):
        """Move an earlier solution (x, y) just far enough inside its limits to leave them again."""
        with nogil:
            self.move_inside(mu)

    def balance_excesses(self, double mu, bint keeps_multipliers):
        """After `centre` or `lift`: the multipliers of an elastic limit g <= e and of e >= 0 must
        add up to the price p of e, or the first steps go on that. Unless the limit keeps its own,
        e is the root of mu / e + mu / (e - g) = p, as in Ipopt's restoration phase."""
        cdef Excesses excesses = self.problem.excesses
        cdef intp i, limit, floor, e, first = self.problem.equalities
        cdef double price, g, z
        with nogil:
            clear(self.gradient)
            self.problem.add_objective_gradient(self.gradient)
            for i in range(excesses.row.shape[0]):
                limit, floor = excesses.row[i] - first, excesses.first + i - first
                e = excesses.variable[i]
                price, g = self.gradient[e], self.g[limit] + self.x[e]
                if price < LEAST_PRICE:
                    continue
                if keeps_multipliers:
                    z = min(self.z[limit], price - mu / max(g, 2 * mu / price))
                else:
                    z = mu / (mu / price - g / 2 + hypot(mu / price, g / 2))
                self.x[e] = self.s[floor] = max(mu / (price - z), g + mu / z if g > 0 else 0)
                self.s[limit] = max(self.x[e] - g, mu / z)
                self.z[limit], self.z[floor] = z, price - z
            self.evaluate()

    cdef void move_inside(self, double mu) noexcept nogil:
        cdef intp j
        cdef double root = sqrt(mu)
        self.evaluate()
        for j in range(self.limits):
            self.s[j] = max(-self.g[j], mu / max(self.z[j], root))
            self.z[j] = max(self.z[j], mu / self.s[j])

    cdef void evaluate(self) noexcept nogil:
        self.objective = self.problem.evaluate(self.x, self.c)

    cdef void measure(self) noexcept nogil:
        """Find the residuals at the point last evaluated. `objective_error` is what the
        objective would move by, to first order, if c + s were made zero."""
        cdef intp i, equalities = self.problem.equalities
        cdef double beyond_rounding, slack_residual, worst, g_z
        clear(self.gradient)
        self.problem.add_objective_gradient(self.gradient)
        self.dual_scale = max(max_norm(self.gradient), self.largest_multiplier())
        self.problem.everything.multiply_transposed(self.y, self.gradient)
        for i in range(self.problem.variables):
            self.rx[i] = -self.problem.movable[i] * self.gradient[i]
        worst, slack_residual, g_z = self.measure_limits()
        for i in range(self.problem.scaled_row.shape[0]):
            beyond_rounding = fabs(self.c[self.problem.scaled_row[i]]) - BALANCE_ROUNDING
            worst = max(worst, self.problem.row_scale[i] * beyond_rounding)
        self.violation = max(max_norm(self.c[:equalities]), worst)
        self.residual = max(self.violation, slack_residual)
        self.stationarity = max_norm(self.rx)
        self.mu = self.gap / max(self.limits, 1)
        self.objective_error = fabs(dot(self.c[:equalities], self.y) + g_z + self.gap)

    cdef (double, double, double) measure_limits(self) noexcept nogil:
        """Set the gap; return the largest g, the largest |g + s|, and g' z."""
        cdef intp j
        cdef lanes g, s, z, zero = splat(0), worst = zero, residual = zero, gap = zero, g_z = zero
        for j in range(0, self.limits, 4):
            g, s, z = load(&self.g[j]), load(&self.s[j]), load(&self.z[j])
            worst = larger(g, worst)
            residual = larger(magnitude(add(g, s)), residual)
            gap, g_z = plus_product(gap, s, z), plus_product(g_z, g, z)
        self.gap = total(gap)
        return largest(worst), largest(residual), total(g_z)

    cdef double largest_multiplier(self) noexcept nogil:
        """Of the rows that are not scaled, which are in rising order."""
        cdef intp i, first = 0
        cdef double result = 0
        for i in range(self.problem.scaled_row.shape[0]):
            result = max(result, max_norm(self.y[first:self.problem.scaled_row[i]]))
            first = self.problem.scaled_row[i] + 1
        return max(result, max_norm(self.y[first:]))

    cdef void linearise(self) noexcept nogil:
        """Give the KKT system its Hessian and its dual regularisation."""
        cdef intp j, equalities = self.problem.equalities
        for j in range(equalities):
            self.kkt.dual_reg[j] = EQUALITY_DUAL_REG
        for j in range(self.problem.scaled_row.shape[0]):
            self.kkt.dual_reg[self.problem.scaled_row[j]] /= self.problem.row_scale[j] ** 2
        for j in range(self.limits):
            self.kkt.dual_reg[equalities + j] = self.s[j] / self.z[j] + LIMIT_DUAL_REG
        self.problem.evaluate_hessian(self.y)
        self.problem.taps.find_curvature(self.x, self.rx)

    cdef bint factor(self) noexcept nogil:
        self.linearise()
        return self.kkt.factor()

    cdef void find_direction(self, Direction direction) noexcept nogil:
        """The Newton direction towards `direction.target`."""
        cdef intp j
        cdef Aim at = self.begin_aim(direction)
        for j in range(0, self.limits, 4):
            aim(&at, j, load(at.target + j))
        self.solve_aimed(direction)

    cdef Aim begin_aim(self, Direction direction) noexcept nogil:
        """Set the right-hand side of the equalities. The caller then calls `aim` for every limit,
        and `solve_aimed`."""
        cdef intp j, first = self.problem.equalities
        for j in range(first):
            direction.ry[j] = -self.c[j]
        for j in range(self.problem.balances, first):
            self.kkt.reduced.weighted_ry[j] = self.kkt.reduced.barrier_weight[j] * direction.ry[j]
        if not self.limits:
            return Aim(NULL, NULL, NULL, NULL, NULL, NULL)
        for j in range(self.limits, (self.limits + 3) & ~3):  # a failed run may have left NaN
            (&direction.dz[0])[j] = (&direction.target[0])[j] = 0
        return Aim(
            &self.g[0], &self.z[0], &self.kkt.reduced.barrier_weight[first],
            &direction.target[0], &direction.ry[first], &self.kkt.reduced.weighted_ry[first],
        )

    cdef void solve_aimed(self, Direction direction) noexcept nogil:
        """A border corrects every multiplier, so with one they are needed a pass earlier."""
        self.kkt.reduced.solve_weighted(self.rx, direction.ry, direction.dx, direction.dy)
        if self.problem.indices.row.shape[0]:
            self.kkt.reduced.recover_multipliers(direction.dy, self.problem.rows)
            self.kkt.border.correct(direction.ry, direction.dx, direction.dy)
            self.complete(direction, False)
        else:
            self.kkt.reduced.recover_multipliers(direction.dy, self.problem.equalities)
            self.complete(direction, True)

    cdef void solve(self, Direction direction) noexcept nogil:
        self.kkt.solve(self.rx, direction.ry, direction.dx, direction.dy)
        self.complete(direction, False)

    cdef void refine(self, Direction direction) noexcept nogil:
        cdef double enough = max(FORCING_TERM * min(self.residual, self.stationarity), MIN_RESIDUAL)
        if self.kkt.refine(self.rx, direction.ry, direction.dx, direction.dy, enough):
            self.complete(direction, False)

    cdef void use_curvature(self, Direction direction) noexcept nogil:
        if self.curvature.improve_step(self.rx, direction.ry, direction.dx, direction.dy):
            self.complete(direction, False)

    cdef void complete(self, Direction direction, bint recover) noexcept nogil:
        """Find ds and the steps to the boundary; with `recover`, find dz from a' dx first."""
        direction.max_primal_step = direction.max_dual_step = 1 / MIN_RATE
        if not self.limits:
            return
        cdef intp j, first = self.problem.equalities
        cdef const double* weight = &self.kkt.reduced.barrier_weight[first]
        cdef const double* weighted_ry = &self.kkt.reduced.weighted_ry[first]
        cdef const double* target = &direction.target[0]
        cdef const double* slack = &self.s[0]
        cdef const double* multiplier = &self.z[0]
        cdef double* slack_step = &direction.ds[0]
        cdef double* multiplier_step = &direction.dz[0]
        cdef lanes s, z, ds, dz, inverse, over_z
        cdef lanes ds_z = splat(0), ds_dz = ds_z, primal = splat(MIN_RATE), dual = primal
        # Backwards, so that the next pass begins with what is still in the cache.
        for j in range((self.limits - 1) & ~3, -1, -4):
            s, z, dz = load(slack + j), load(multiplier + j), load(multiplier_step + j)
            inverse = divide(splat(1), divisor(times(s, z)))
            over_z = times(inverse, s)
            if recover:
                dz = subtract(times(load(weight + j), dz), load(weighted_ry + j))
                store(multiplier_step + j, dz)
            ds = subtract(times(minus_product(load(target + j), s, dz), over_z), s)
            store(slack_step + j, ds)
            primal = larger(primal, times(negated(ds), times(inverse, z)))
            dual = larger(dual, times(negated(dz), over_z))
            ds_z, ds_dz = plus_product(ds_z, ds, z), plus_product(ds_dz, ds, dz)
        direction.ds_z, direction.ds_dz = total(ds_z), total(ds_dz)
        direction.max_primal_step, direction.max_dual_step = 1 / largest(primal), 1 / largest(dual)

    cdef void move(self, Direction direction, double primal, double dual) noexcept nogil:
        self.problem.taps.bend_step(self.x, primal, direction.dx)
        add_multiple(self.x, primal, direction.dx)
        add_multiple(self.s, primal, direction.ds)
        add_multiple(self.y, dual, direction.dy)
        self.evaluate()
