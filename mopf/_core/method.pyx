"""The loop and the stopping test that every method shares."""

from cpython.exc cimport PyErr_CheckSignals
from libc.math cimport fabs, isfinite

from .vectors cimport dot

import numpy as np

HISTORY = (
    "objective", "violation", "stationarity", "gap", "primal_step", "dual_step", "shift"
)
cdef Index ROWS_BETWEEN_SIGNALS = 500_000  # rows times iterations: about a tenth of a second
cdef double RESTING_MU = 1e-2
cdef double ROUNDING = 1e-9  # a violation that no further step could be sure to lower


cdef class Method:
    """A subclass says how to `begin` and how to `step`."""

    def __init__(self, Iterate point not None):
        self.point, self.direction = point, Direction(point.problem)

    def run(
        self, double tolerance, double feasibility_tolerance, Index most_iterations,
        double objective_offset, double least_size, report,
    ):
        """Iterate from the point as it stands; return a `Status` and a row of HISTORY for each
        iterate. `report` is given each row as it comes."""
        cdef Status status = RUNNING
        cdef Index stride = 1 if report else 1 + ROWS_BETWEEN_SIGNALS // self.point.problem.rows
        self.tolerance, self.feasibility_tolerance = tolerance, feasibility_tolerance
        self.most_iterations, self.objective_offset = most_iterations, objective_offset
        self.least_size = least_size
        self.history = history = np.empty((most_iterations + 1, len(HISTORY)))
        self.iterations, self.primal_step, self.dual_step = 0, 0, 0
        self.point.kkt.reset()
        self.may_rest_ratings = True
        self.begin()
        try:
            while status == RUNNING:
                with nogil:
                    status = self.advance(stride)
                PyErr_CheckSignals()
                if report:
                    last = self.iterations - (status == RUNNING)
                    report(last, history[last])
        finally:
            self.point.problem.ratings.wake_all(&self.point.x[0])
        if self.point.kkt.reduced.factorisation.error is not None:
            raise self.point.kkt.reduced.factorisation.error
        return status, history[:self.iterations + 1].copy()

    cdef Status advance(self, Index count) noexcept nogil:
        cdef Index _
        for _ in range(count):
            self.rest_ratings()
            self.point.measure()
            self.record()
            if not isfinite(self.point.objective + self.point.stationarity + self.point.gap):
                return STALLED
            if self.error() <= 1:
                return CONVERGED
            if self.iterations == self.most_iterations:
                return OUT_OF_ITERATIONS
            self.steady()
            if not self.step():
                return STALLED
            self.iterations += 1
        return RUNNING

    cdef void begin(self) noexcept nogil:
        pass

    cdef bint step(self) noexcept nogil:
        """Move the point, or return False on a stall."""
        return False

    cdef void rest_ratings(self) noexcept nogil:
        """Once in a run, as soon as mu is so small that the flows have roughly settled."""
        cdef double resting_gap = RESTING_MU * self.point.limits
        if self.may_rest_ratings and dot(self.point.s, self.point.z) < resting_gap:
            self.may_rest_ratings = False
            self.point.problem.ratings.rest_all()
            self.point.problem.ratings.evaluate(self.point.x, self.point.c)

    cdef double acceptable_gap(self) noexcept nogil:
        """Relative to the objective, but within reach when that is zero."""
        cdef double size = fabs(self.point.objective + self.objective_offset)
        return self.tolerance * max(size, self.least_size, 1e-7 * max(self.point.limits, 100))

    cdef double acceptable_gradient(self) noexcept nogil:
        """Tighter where all the multipliers are small, and looser only where some are huge."""
        cdef double scale = self.point.dual_scale
        return 10 * self.tolerance * max(min(scale, 1), scale / 100, 1e-3)

    cdef double error(self) noexcept nogil:
        """The worst residual as a multiple of its tolerance."""
        return max(
            self.point.violation / self.feasibility_tolerance,
            self.point.stationarity / self.acceptable_gradient(),
            self.point.gap / self.acceptable_gap(),
            min(self.point.value_at_stake / self.acceptable_gap(), self.point.violation / ROUNDING),
        )

    cdef void steady(self) noexcept nogil:
        """Once only feasibility is missing, damp the steps ever more. Where the optimum is not
        unique they would slide along it, and miss the curved constraints anew each time."""
        cdef double harder = min(10 * self.point.kkt.least_shift, 100)
        self.point.kkt.least_shift = 0
        if (
            self.point.gap <= self.acceptable_gap()
            and self.point.stationarity <= self.acceptable_gradient()
        ):
            self.point.kkt.least_shift = max(self.acceptable_gradient(), harder)

    cdef void record(self) noexcept nogil:
        cdef double* row = &self.history[self.iterations, 0]
        row[0], row[1] = self.point.objective + self.objective_offset, self.point.violation
        row[2], row[3] = self.point.stationarity, self.point.gap
        row[4], row[5], row[6] = self.primal_step, self.dual_step, self.point.kkt.shift
