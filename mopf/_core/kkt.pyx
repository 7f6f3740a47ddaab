"""The whole Newton system: the sparse part, its border, inertia correction and refinement."""

cimport cython
from libc.math cimport INFINITY

from .factorisation cimport SINGULAR, Factorisation
from .vectors cimport add_multiple, copy, max_norm

import numpy as np

cdef double FIRST_SHIFT = 1e-6, SMALLEST_SHIFT = 1e-8, LARGEST_SHIFT = 1e10
cdef double SMALLEST_OVERTURN = 1e-4, LARGEST_OVERTURN = 1e4
cdef int WHOLE_OVERTURNS = 5, REFINEMENTS = 4


@cython.final
cdef class KKTSystem:
    """The caller sets the problem's derivatives and `softness`, then factors and solves."""

    def __init__(self, Problem problem not None, Factorisation factorisation not None, slot):
        self.problem = problem
        self.reduced = ReducedSystem(problem, factorisation, slot)
        self.border = Border(self.reduced)
        self.softness = self.reduced.softness
        self.miss_x, self.fix_x = np.zeros((2, problem.variables))
        self.miss_y, self.fix_y = np.zeros((2, problem.rows))

    cdef void reset(self) noexcept nogil:
        self.shift = self.last_shift = self.least_shift = 0
        self.shifted_in_a_row = 0

    cdef bint factor(self) noexcept nogil:
        """Factor with the least shift of the Hessian, roughly, that makes the step a descent.

        Where a shift keeps being needed, only every other call spends a try on doing without.
        """
        cdef bint hopeful = self.shifted_in_a_row < 2 or self.shifted_in_a_row % 2
        if hopeful and self.is_convex_with(self.least_shift, 0):
            self.shifted_in_a_row = 0
            return True
        self.shifted_in_a_row += 1
        cdef double shift = max(self.last_shift / 3, 2 * self.least_shift, SMALLEST_SHIFT)
        if not self.last_shift:
            shift = max(shift, FIRST_SHIFT)
        if self.shifted_in_a_row > WHOLE_OVERTURNS and self.overturn_less(shift):
            self.last_shift = shift
            return True
        self.last_overturn = LARGEST_OVERTURN
        while shift < LARGEST_SHIFT:
            if self.is_convex_with(shift, INFINITY):
                self.last_shift = shift
                return True
            shift *= 8 if self.last_shift else 100
        return False

    cdef bint overturn_less(self, double shift) noexcept nogil:
        """Where only weak curvature does harm, to overturn the strong as well makes steps crawl."""
        self.last_overturn = max(self.last_overturn / 10, SMALLEST_OVERTURN)
        while self.last_overturn < LARGEST_OVERTURN:
            if self.is_convex_with(shift, self.last_overturn):
                return True
            self.last_overturn *= 10
        return False

    cdef bint is_convex_with(self, double shift, double overturn) noexcept nogil:
        """Factor, and check that each row, and nothing else, gave a negative eigenvalue.

        Negative curvature in each branch is overturned, by adding no more than `overturn`.
        """
        cdef Index dense = self.problem.indices.row.shape[0], bordered
        self.problem.branches.overturn = overturn
        cdef Index surplus = self.reduced.factor(shift) - self.problem.balances
        self.shift = shift
        if not 0 <= surplus <= dense:
            return False
        bordered = self.border.factor()
        return bordered != SINGULAR and surplus + bordered == dense

    cdef void solve(self, Vector rx, Vector ry, Vector dx, Vector dy) noexcept nogil:
        self.reduced.solve(rx, ry, dx, dy)
        self.border.correct(ry, dx, dy)

    cdef double miss(self, Vector rx, Vector ry, Vector dx, Vector dy) noexcept nogil:
        """The residual of a solution, in the system before any elimination, and its size."""
        cdef Index i
        self.problem.multiply_hessian(dx, self.miss_x)
        self.problem.everything.multiply_transposed(dy, self.miss_x)
        self.problem.multiply(dx, self.miss_y)
        for i in range(self.problem.variables):
            self.miss_x[i] += self.reduced.damping[i] * dx[i]
            self.miss_x[i] = self.problem.movable[i] * (rx[i] - self.miss_x[i])
        for i in range(self.problem.rows):
            self.miss_y[i] = ry[i] - self.miss_y[i] + self.softness[i] * dy[i]
        return max(max_norm(self.miss_x), max_norm(self.miss_y))

    cdef bint refine(
        self, Vector rx, Vector ry, Vector dx, Vector dy, double enough
    ) noexcept nogil:
        """Improve a solution until it misses by less than `enough`; say whether it changed."""
        cdef double after, before = self.miss(rx, ry, dx, dy)
        cdef int count
        for count in range(REFINEMENTS):
            if not before > enough:
                return count > 0
            self.solve(self.miss_x, self.miss_y, self.fix_x, self.fix_y)
            add_multiple(self.fix_x, 1, dx)
            add_multiple(self.fix_y, 1, dy)
            after = self.miss(rx, ry, self.fix_x, self.fix_y)
            if not after < before:
                return count > 0
            copy(dx, self.fix_x)
            copy(dy, self.fix_y)
            before = after
        return True

    def assemble(self):
        """Only fill the matrix, at the last point and softness, for timing."""
        self.reduced.assemble(0)

    def step(self, Vector x, Vector y, Vector softness, Vector rx, Vector ry):
        """The unrefined solution (dx, dy) of the system at a given point, for checking."""
        self.problem.derivatives(x, y, rx)
        self.softness[:] = softness
        self.miss_y[:] = ry
        self.reset()
        if not self.factor():
            raise ArithmeticError("no shift makes the system convex")
        self.solve(rx, self.miss_y, self.fix_x, self.fix_y)
        return np.array(self.fix_x), np.array(self.fix_y)
