"""One model solved for many steps in turn, each warm from the one before, without the GIL."""

cimport cython

from .iterate cimport Iterate
from .method cimport Method, Status
from .vectors cimport copy, intp

import numpy as np


@cython.final
cdef class Changes:
    """In step k, `target[place]` takes `values[k]`, except where that is NaN."""

    cdef double[::1] target
    cdef const intp[::1] place
    cdef const double[:, ::1] values
    cdef Changes following

    def __init__(self, target, place, values, Changes following):
        self.target, self.place, self.values, self.following = target, place, values, following

    cdef void apply(self, intp step) noexcept nogil:
        cdef intp i
        for i in range(self.place.shape[0]):
            if self.values[step, i] == self.values[step, i]:
                self.target[self.place[i]] = self.values[step, i]
        if self.following is not None:
            self.following.apply(step)


@cython.final
cdef class Sequence:
    """`changes` has the arguments of each `Changes`. Row k of the arrays is step k's solution.

    The methods must have been given their stopping test. `newton` goes first, from a point lifted
    to `mu`, and `interior` goes on from where it stalls, unless the violation is `too_far`.
    """

    cdef Iterate point
    cdef Method newton, interior
    cdef Changes changes
    cdef double mu, too_far
    cdef readonly double[:, ::1] x, y, c, gradient
    cdef readonly double[:, :, ::1] flows
    cdef readonly intp[::1] iterations

    def __init__(
        self, Method newton not None, Method interior not None, changes, intp steps, double mu,
        double too_far,
    ):
        self.point, self.newton, self.interior = newton.point, newton, interior
        self.mu, self.too_far = mu, too_far
        for target, place, values in changes:
            self.changes = Changes(target, place, values, self.changes)
        self.x, self.gradient = np.empty((2, steps, self.point.problem.variables))
        self.y, self.c = np.empty((2, steps, self.point.problem.rows))
        self.flows = np.empty((steps, self.point.problem.branches.count, 4))
        self.iterations = np.zeros(steps, np.intp)

    def enter(self, intp step):
        """Give the model the data of a step."""
        if self.changes is not None:
            self.changes.apply(step)

    def solve_from_here(self, intp step):
        """Solve the step that was entered from the point as it stands; say if it converged."""
        cdef bint converged
        with nogil:
            converged = self.iterate(self.interior, step)
        return converged

    def solve_warm(self, const intp[::1] steps):
        """Return how many of these converged to a local minimum before one did not."""
        cdef intp done = 0
        with nogil:
            while done < steps.shape[0] and self.follow(steps[done]):
                done += 1
        return done

    cdef bint follow(self, intp step) noexcept nogil:
        if self.changes is not None:
            self.changes.apply(step)
        self.point.move_inside(self.mu)
        if self.iterate(self.newton, step):
            return True
        return self.point.violation <= self.too_far and self.iterate(self.interior, step)

    cdef bint iterate(self, Method method, intp step) noexcept nogil:
        method.start()
        cdef Status status = method.advance(method.most_iterations + 1)
        method.finish()
        self.iterations[step] += method.iterations
        if status != Status.CONVERGED or method.is_at_saddle():
            return False
        self.keep(step)
        return True

    cdef void keep(self, intp step) noexcept nogil:
        cdef intp k, flow
        copy(self.x[step], self.point.x)
        copy(self.y[step], self.point.y)
        copy(self.c[step], self.point.c)
        copy(self.gradient[step], self.point.gradient)
        for k in range(self.flows.shape[1]):
            for flow in range(4):
                self.flows[step, k, flow] = self.point.problem.branches.flows[k].value[flow]
