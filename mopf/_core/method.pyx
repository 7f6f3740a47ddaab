"""The loop and the stopping test that every method shares."""

from cpython.exc cimport PyErr_CheckSignals
from libc.math cimport INFINITY, fabs, isfinite

from .vectors cimport add_multiple, dot

from time import monotonic

import numpy as np

HISTORY = (
    "objective", "violation", "stationarity", "gap", "primal_step", "dual_step", "shift"
)
cdef intp ROWS_BETWEEN_SIGNALS = 500_000  # rows times iterations: about a tenth of a second
cdef double SCREENING_MU = 1e-2  # below it the flows have roughly settled
cdef double ROUNDING = 1e-9  # a violation that no further step could be sure to lower

# The gap is a sum over the limits, so near an objective of zero its scale is their number.
cdef double GAP_SCALE_PER_LIMIT = 1e-7
cdef intp MIN_LIMITS = 100
cdef double GAP_TARGET = 0.1  # of the acceptable gap; a smaller mu only worsens the conditioning
# An error in the gradient moves the objective to second order only, so it may be larger.
cdef double GRADIENT_SLACK = 10
cdef double LARGE_MULTIPLIER = 100  # above it, rounding in the gradient grows with the multipliers
cdef double MIN_DUAL_SCALE = 1e-3  # keeps the test attainable where every multiplier vanishes
# The proximal term grows fast, up to where it outweighs the scaled objective's curvature.
cdef double PROXIMAL_GROWTH = 10, MAX_PROXIMAL = 100
# In pu of a voltage or a tap, and ten times as much of a power: the distance over which curvature
# is judged, and the step that leaves a saddle point. Less curvature than the least is rounding.
cdef double FAR = 0.1, SADDLE_STEP = 0.02, LEAST_CURVATURE = 1e-6


cpdef inline double least_objective(intp limits) noexcept nogil:
    return GAP_SCALE_PER_LIMIT * max(limits, MIN_LIMITS)


cdef class Method:
    """A subclass says how to `begin` and how to `step`."""

    def __init__(self, Iterate point not None):
        self.point, self.direction = point, Direction(point.problem)

    def run(
        self, double tolerance, double feasibility_tolerance, intp most_iterations,
        double objective_offset, double least_size, report, double deadline=INFINITY,
    ):
        """Iterate from the point as it stands; return a `Status` and a row of HISTORY for each
        iterate. `report` is given each row as it comes. `deadline`, a value of `time.monotonic`,
        is checked before each stride of iterations."""
        cdef Status status = RUNNING
        cdef bint is_late
        cdef intp stride = 1 if report else 1 + ROWS_BETWEEN_SIGNALS // self.point.problem.rows
        history = self.set_stopping_test(
            tolerance, feasibility_tolerance, most_iterations, objective_offset, least_size
        )
        self.start()
        try:
            while status == RUNNING:
                is_late = deadline < INFINITY and monotonic() >= deadline
                with nogil:
                    status = self.assess() if is_late else self.advance(stride)
                if is_late and status == RUNNING:
                    status = OUT_OF_TIME
                PyErr_CheckSignals()
                if report:
                    last = self.iterations - (status == RUNNING)
                    report(last, history[last])
        finally:
            self.finish()
        if self.point.kkt.reduced.factorisation.error is not None:
            raise self.point.kkt.reduced.factorisation.error
        return status, history[:self.iterations + 1].copy()

    def set_stopping_test(
        self, double tolerance, double feasibility_tolerance, intp most_iterations,
        double objective_offset, double least_size,
    ):
        """Return the array that each run fills with its history."""
        self.tolerance, self.feasibility_tolerance = tolerance, feasibility_tolerance
        self.most_iterations, self.objective_offset = most_iterations, objective_offset
        self.least_size = least_size
        self.history = history = np.empty((most_iterations + 1, len(HISTORY)))
        return history

    cdef void start(self) noexcept nogil:
        self.iterations, self.primal_step, self.dual_step = 0, 0, 0
        self.point.kkt.reduced.factorisation.start_threads()
        self.point.kkt.reset()
        self.may_screen_ratings = True
        self.begin()

    cdef void finish(self) noexcept nogil:
        self.point.kkt.reduced.factorisation.stop_threads()
        self.point.problem.ratings.monitor_all()

    cdef Status advance(self, intp count) noexcept nogil:
        cdef intp _
        cdef Status status
        for _ in range(count):
            if (status := self.assess()) != RUNNING:
                return status
            self.set_proximal_term()
            if (status := self.step()) != RUNNING:
                return status
            self.iterations += 1
        return RUNNING

    cdef Status assess(self) noexcept nogil:
        """Measure and record the point, and apply the stopping test."""
        self.screen_ratings()
        self.point.measure()
        self.record()
        if not isfinite(self.point.objective + self.point.stationarity + self.point.gap):
            return NOT_FINITE
        if self.error() <= 1:
            return CONVERGED
        return OUT_OF_ITERATIONS if self.iterations == self.most_iterations else RUNNING

    def leave_saddle(self):
        """After convergence: if the point is no local minimum, step downhill and say so."""
        cdef bint is_saddle
        with nogil:
            if is_saddle := self.is_at_saddle():
                add_multiple(
                    self.point.x, SADDLE_STEP / self.point.curvature.longest_entry(),
                    self.point.curvature.search_x,
                )
        return is_saddle

    cdef bint is_at_saddle(self) noexcept nogil:
        """Whether some curvature is so negative that a step of FAR along it would gain more than
        the tolerance. The last factorisation mostly proves that there is none, at no cost."""
        cdef double least = max(2 * self.acceptable_gap() / (FAR * FAR), LEAST_CURVATURE)
        if self.point.kkt.primal_reg <= least and not self.point.problem.branches.convexification:
            return False
        self.point.linearise()
        return self.point.curvature.find_negative(least)

    cdef void begin(self) noexcept nogil:
        pass

    cdef Status step(self) noexcept nogil:
        """Move the point and return RUNNING, or return the cause of failure."""
        return NO_PROGRESS

    cdef void screen_ratings(self) noexcept nogil:
        """Once in a run, as soon as mu is so small that the flows have roughly settled."""
        cdef double screening_gap = SCREENING_MU * self.point.limits
        if self.may_screen_ratings and dot(self.point.s, self.point.z) < screening_gap:
            self.may_screen_ratings = False
            self.point.problem.ratings.screen_all()
            self.point.problem.ratings.evaluate(self.point.x, self.point.c)

    cdef double acceptable_gap(self) noexcept nogil:
        """Relative to the objective, but attainable when that is zero."""
        cdef double size = fabs(self.point.objective + self.objective_offset)
        return self.tolerance * max(size, self.least_size, least_objective(self.point.limits))

    cdef double least_mu(self) noexcept nogil:
        return GAP_TARGET * self.acceptable_gap() / max(self.point.limits, 1)

    cdef double acceptable_gradient(self) noexcept nogil:
        """Tighter where all the multipliers are small, and looser only where some are huge."""
        cdef double scale = self.point.dual_scale
        scale = max(min(scale, 1), scale / LARGE_MULTIPLIER, MIN_DUAL_SCALE)
        return GRADIENT_SLACK * self.tolerance * scale

    cdef double error(self) noexcept nogil:
        """The worst residual as a multiple of its tolerance."""
        return max(
            self.point.violation / self.feasibility_tolerance,
            self.point.stationarity / self.acceptable_gradient(),
            self.point.gap / self.acceptable_gap(),
            min(
                self.point.objective_error / self.acceptable_gap(), self.point.violation / ROUNDING
            ),
        )

    cdef void set_proximal_term(self) noexcept nogil:
        """Once only feasibility is missing, damp the steps ever more. Where the optimum is not
        unique they would slide along it, and violate the curved constraints anew each time."""
        cdef double least = self.acceptable_gradient()
        cdef bint is_near = (
            self.point.gap <= self.acceptable_gap() and self.point.stationarity <= least
        )
        self.point.kkt.proximal = self.grown_proximal_term(least) if is_near else 0

    cdef double grown_proximal_term(self, double least) noexcept nogil:
        return max(least, min(PROXIMAL_GROWTH * self.point.kkt.proximal, MAX_PROXIMAL))

    cdef void record(self) noexcept nogil:
        cdef double* row = &self.history[self.iterations, 0]
        row[0], row[1] = self.point.objective + self.objective_offset, self.point.violation
        row[2], row[3] = self.point.stationarity, self.point.gap
        row[4], row[5], row[6] = self.primal_step, self.dual_step, self.point.kkt.primal_reg
