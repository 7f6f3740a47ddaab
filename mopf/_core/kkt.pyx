"""The whole KKT system: the sparse part, its border, inertia correction and refinement."""

cimport cython
from libc.math cimport INFINITY

from .factorisation cimport SINGULAR, Factorisation
from .vectors cimport add_multiple, copy, max_norm

import numpy as np

# The primal regularisation follows Wächter and Biegler's inertia correction: it starts a little
# below the last that worked and grows, faster where there is no last one to go by.
cdef double FIRST_PRIMAL_REG = 1e-6, MIN_PRIMAL_REG = 1e-8, MAX_PRIMAL_REG = 1e10
cdef double REG_DECREASE = 3, REG_INCREASE = 8, FIRST_REG_INCREASE = 100
# Fully convexified steps converge slowly, so after a few a cap is searched for, in this range.
cdef int FULL_CONVEXIFICATIONS = 5
cdef double MIN_CONVEXIFICATION = 1e-4, MAX_CONVEXIFICATION = 1e4, CONVEXIFICATION_FACTOR = 10
cdef int REFINEMENTS = 4  # iterative refinement that needs more steps is not converging


@cython.final
cdef class KKTSystem:
    """The caller sets the problem's derivatives and `dual_reg`, then factors and solves."""

    def __init__(self, Problem problem not None, Factorisation factorisation not None, slot):
        self.problem = problem
        self.reduced = ReducedSystem(problem, factorisation, slot)
        self.border = Border(self.reduced)
        self.dual_reg = self.reduced.dual_reg
        cdef intp n = problem.variables
        cdef double[:, ::1] work = np.zeros((2, n + problem.rows))
        self.residual_x, self.correction_x = work[0, :n], work[1, :n]
        self.residual_y, self.correction_y = work[0, n:], work[1, n:]

    cdef void reset(self) noexcept nogil:
        self.primal_reg = self.last_primal_reg = self.proximal = 0
        self.corrected_in_a_row, self.problem.branches.convexification = 0, 0

    cdef bint factor(self) noexcept nogil:
        """Factor with roughly the least primal regularisation that gives the right inertia.

        Where some keeps being needed, only every other call spends a try on doing without.
        """
        cdef bint try_without = self.corrected_in_a_row < 2 or self.corrected_in_a_row % 2
        if try_without and self.has_right_inertia(self.proximal, 0):
            self.corrected_in_a_row = 0
            return True
        self.corrected_in_a_row += 1
        cdef double primal_reg = max(
            self.last_primal_reg / REG_DECREASE, 2 * self.proximal, MIN_PRIMAL_REG
        )
        if not self.last_primal_reg:
            primal_reg = max(primal_reg, FIRST_PRIMAL_REG)
        if self.corrected_in_a_row > FULL_CONVEXIFICATIONS and self.convexify_partly(primal_reg):
            self.last_primal_reg = primal_reg
            return True
        self.last_convexification = MAX_CONVEXIFICATION
        while primal_reg < MAX_PRIMAL_REG:
            if self.has_right_inertia(primal_reg, INFINITY):
                self.last_primal_reg = primal_reg
                return True
            primal_reg *= REG_INCREASE if self.last_primal_reg else FIRST_REG_INCREASE
        return False

    cdef bint keeps_convexifying(self) noexcept nogil:
        return (
            self.corrected_in_a_row > FULL_CONVEXIFICATIONS
            and self.problem.branches.convexification > 0
        )

    cdef bint convexify_partly(self, double primal_reg) noexcept nogil:
        """Where only weak negative curvature does harm, to remove the strong shortens the steps."""
        self.last_convexification = max(
            self.last_convexification / CONVEXIFICATION_FACTOR, MIN_CONVEXIFICATION
        )
        while self.last_convexification < MAX_CONVEXIFICATION:
            if self.has_right_inertia(primal_reg, self.last_convexification):
                return True
            self.last_convexification *= CONVEXIFICATION_FACTOR
        return False

    cdef bint has_right_inertia(self, double primal_reg, double convexification) noexcept nogil:
        """Factor, and check that each row, and nothing else, gave a negative eigenvalue.

        Each branch's Hessian is convexified, by adding no more than `convexification`.
        """
        cdef intp dense = self.problem.indices.row.shape[0], bordered
        self.problem.branches.convexification = convexification
        cdef intp surplus = self.reduced.factor(primal_reg) - self.problem.balances
        self.primal_reg = primal_reg
        if not 0 <= surplus <= dense:
            return False
        bordered = self.border.factor()
        return bordered != SINGULAR and surplus + bordered == dense

    cdef void solve(self, Vector rx, Vector ry, Vector dx, Vector dy) noexcept nogil:
        self.reduced.solve(rx, ry, dx, dy)
        self.border.correct(ry, dx, dy)

    cdef double find_residual(self, Vector rx, Vector ry, Vector dx, Vector dy) noexcept nogil:
        """The residual of a solution, in the system before any elimination, and its size."""
        cdef intp i
        self.problem.multiply_hessian(dx, self.residual_x)
        self.problem.everything.multiply_transposed(dy, self.residual_x)
        self.problem.multiply_jacobian(dx, self.residual_y)
        for i in range(self.problem.variables):
            self.residual_x[i] += self.reduced.damping[i] * dx[i]
            self.residual_x[i] = self.problem.movable[i] * (rx[i] - self.residual_x[i])
        for i in range(self.problem.rows):
            self.residual_y[i] = ry[i] - self.residual_y[i] + self.dual_reg[i] * dy[i]
        return max(max_norm(self.residual_x), max_norm(self.residual_y))

    cdef bint refine(
        self, Vector rx, Vector ry, Vector dx, Vector dy, double enough
    ) noexcept nogil:
        """Improve a solution until its residual is below `enough`; say whether it changed."""
        cdef double after, before = self.find_residual(rx, ry, dx, dy)
        cdef int count
        for count in range(REFINEMENTS):
            if not before > enough:
                return count > 0
            self.solve(self.residual_x, self.residual_y, self.correction_x, self.correction_y)
            add_multiple(self.correction_x, 1, dx)
            add_multiple(self.correction_y, 1, dy)
            after = self.find_residual(rx, ry, self.correction_x, self.correction_y)
            if not after < before:
                return count > 0
            copy(dx, self.correction_x)
            copy(dy, self.correction_y)
            before = after
        return True

    def factor_exactly(self, Vector y, Vector dual_reg, double primal_reg):
        """At the point last evaluated, with no inertia correction. Say if the inertia is right."""
        cdef bint is_right
        if not y.shape[0] == dual_reg.shape[0] == self.problem.rows:
            raise ValueError("a vector has the wrong length")
        with nogil:
            copy(self.dual_reg, dual_reg)
            self.problem.evaluate_hessian(y)
            is_right = self.has_right_inertia(primal_reg, 0)
        if self.reduced.factorisation.error is not None:
            raise self.reduced.factorisation.error
        return is_right

    def solve_each(self, double[:, ::1] sides, double enough):
        """The refined solution (dx, dy) for each row (rx, ry), and the size of its residual."""
        cdef intp k, n = self.problem.variables
        if sides.shape[1] != n + self.problem.rows:
            raise ValueError("a right-hand side has the wrong length")
        cdef double[:, ::1] found = np.zeros_like(sides)
        cdef Vector left = np.zeros(sides.shape[0])
        with nogil:
            for k in range(sides.shape[0]):
                self.solve(sides[k, :n], sides[k, n:], found[k, :n], found[k, n:])
                self.refine(sides[k, :n], sides[k, n:], found[k, :n], found[k, n:], enough)
                left[k] = self.find_residual(sides[k, :n], sides[k, n:], found[k, :n], found[k, n:])
        if self.reduced.factorisation.error is not None:
            raise self.reduced.factorisation.error
        return np.asarray(found), np.asarray(left)

    def assemble(self):
        """Only fill the matrix, at the last point and regularisation, for timing."""
        self.reduced.assemble(0)

    def step(self, Vector x, Vector y, Vector dual_reg, Vector rx, Vector ry):
        """The unrefined solution (dx, dy) of the system at a given point, for checking."""
        self.problem.derivatives(x, y, rx)
        self.dual_reg[:] = dual_reg
        self.residual_y[:] = ry
        self.reset()
        if not self.factor():
            raise ArithmeticError("no regularisation gives the KKT matrix the right inertia")
        self.solve(rx, self.residual_y, self.correction_x, self.correction_y)
        return np.array(self.correction_x), np.array(self.correction_y)
