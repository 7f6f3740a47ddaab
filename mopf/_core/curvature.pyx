"""Negative curvature: steps that use it, and the direction that leaves a saddle point.

Where the Hessian H is not convex on the null space of the constraints, the KKT matrix is factored
with H + C in its place. A step is then too short wherever C outweighs the true curvature, and the
iterates creep. But that factorisation is a constraint preconditioner for the true system: whatever
it solves for, with no right-hand side in the rows, keeps the linearised constraints as they are. So
conjugate gradients can lengthen the step, within a trust region in the norm of H + C (Steihaug).
"""

cimport cython
from libc.math cimport fabs, sin, sqrt

from .vectors cimport add_multiple, clear, copy, dot, intp

import numpy as np

cdef int CG_STEPS = 12  # each costs a solve, about a quarter of an iteration
cdef double CG_TOLERANCE = 1e-3  # of the first squared residual
cdef double TRUST = 30  # times the first correction, which is about the next convexified step

cdef double REG_GROWTH = 16, LARGEST_REG = 1e10
cdef int BISECTIONS = 4  # bring the regularisation within 20% of the least that is enough
cdef int INVERSE_ITERATIONS = 12  # each divides the share of any convex direction by 6 or more


@cython.final
cdef class Curvature:
    def __init__(self, KKTSystem kkt not None):
        self.kkt = kkt
        cdef double[:, ::1] by_variable = np.zeros((3, kkt.problem.variables))
        cdef double[:, ::1] by_row = np.zeros((2, kkt.problem.rows))
        self.search_x, self.residual, self.zeros_x = by_variable[0], by_variable[1], by_variable[2]
        self.search_y, self.zeros_y = by_row[0], by_row[1]

    cdef bint improve_step(self, Vector rx, Vector ry, Vector dx, Vector dy) noexcept nogil:
        """Move a solution of the convexified system towards the true one; say if it was so."""
        cdef double convexification = self.kkt.problem.branches.convexification
        cdef double rho, first = 0, last = 0, beta = 0, curvature, length, room
        cdef double step_step = 0, step_search = 0, search_search = 0  # inner products, in H + C
        cdef int k
        if not self.kkt.keeps_convexifying():
            return False
        self.kkt.problem.branches.convexification = 0
        self.kkt.find_residual(rx, ry, dx, dy)
        copy(self.residual, self.kkt.residual_x)
        clear(self.search_x)
        clear(self.search_y)
        for k in range(CG_STEPS):
            self.kkt.solve(
                self.residual, self.zeros_y, self.kkt.correction_x, self.kkt.correction_y
            )
            rho = dot(self.residual, self.kkt.correction_x)
            first, beta, last = first if k else rho, rho / last if k else 0, rho
            if not rho > CG_TOLERANCE * fabs(first):
                break
            scale_and_add(self.search_x, beta, self.kkt.correction_x)
            scale_and_add(self.search_y, beta, self.kkt.correction_y)
            step_search, search_search = beta * step_search, rho + beta * beta * search_search
            room = step_search * step_search + search_search * (TRUST * TRUST * first - step_step)
            room = (sqrt(room) - step_search) / search_search
            curvature = self.along_search()
            length = min(room, rho / curvature) if curvature > 0 else room
            add_multiple(dx, length, self.search_x)
            add_multiple(dy, length, self.search_y)
            if length == room:
                break
            add_multiple(self.residual, length, self.kkt.residual_x)
            step_step += length * (2 * step_search + length * search_search)
            step_search += length * search_search
        self.kkt.problem.branches.convexification = convexification
        return True

    cdef double along_search(self) noexcept nogil:
        """The curvature, which leaves minus the matrix times the direction in the KKT residual."""
        self.kkt.find_residual(self.zeros_x, self.zeros_y, self.search_x, self.search_y)
        return -dot(self.search_x, self.kkt.residual_x)

    cdef bint find_negative(self, double least) noexcept nogil:
        """Whether the reduced Hessian has an eigenvalue below -`least`. If so, inverse iteration,
        shifted to just beyond the lowest, leaves its eigenvector in the search direction."""
        cdef double low = least, high = least, middle
        cdef intp i
        cdef int _
        while not self.kkt.has_right_inertia(high, 0):
            low, high = high, REG_GROWTH * high
            if high > LARGEST_REG:
                return False
        if high == least:
            return False
        for _ in range(BISECTIONS):
            middle = sqrt(low * high)
            low, high = (low, middle) if self.kkt.has_right_inertia(middle, 0) else (middle, high)
        self.kkt.has_right_inertia(high, 0)
        for i in range(self.search_x.shape[0]):
            self.search_x[i] = sin(<double>i * i)  # no symmetry of the grid can cancel it
        for _ in range(INVERSE_ITERATIONS):
            middle = 1 / self.longest_entry()
            for i in range(self.search_x.shape[0]):
                self.residual[i] = middle * self.kkt.reduced.primal_reg_weight[i] * self.search_x[i]
            self.kkt.solve(self.residual, self.zeros_y, self.search_x, self.search_y)
        return self.longest_entry() > 0

    cdef double longest_entry(self) noexcept nogil:
        """Of the search direction, in the measure by which variables are regularised."""
        cdef intp i
        cdef double square = 0
        for i in range(self.search_x.shape[0]):
            square = max(square, self.kkt.reduced.primal_reg_weight[i] * self.search_x[i] ** 2)
        return sqrt(square)


cdef inline void scale_and_add(Vector target, double factor, Vector source) noexcept nogil:
    cdef intp i
    for i in range(source.shape[0]):
        target[i] = factor * target[i] + source[i]
