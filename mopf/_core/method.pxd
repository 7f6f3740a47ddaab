from .iterate cimport Direction, Iterate
from .vectors cimport intp

cpdef enum Status:
    RUNNING
    CONVERGED
    OUT_OF_ITERATIONS
    OUT_OF_TIME
    NOT_FINITE  # the objective or a residual is infinite or NaN
    FACTORISATION_FAILED  # no inertia correction works
    NO_PROGRESS  # the error has stopped falling
    STEP_TOO_SHORT  # the limits block every step
    LINE_SEARCH_FAILED  # the filter keeps rejecting the steps
    DIVERGED  # the violation has grown far beyond the start's
    ANGLE_WRAPPED  # set by the caller: an angle difference is off by a whole turn


cdef class Method:
    cdef Iterate point
    cdef Direction direction
    cdef readonly intp iterations
    cdef intp most_iterations
    cdef double feasibility_tolerance, tolerance, objective_offset, least_size
    cdef double primal_step, dual_step
    cdef bint may_screen_ratings
    cdef double[:, ::1] history

    cdef void start(self) noexcept nogil
    cdef void finish(self) noexcept nogil
    cdef void begin(self) noexcept nogil
    cdef Status step(self) noexcept nogil
    cdef Status advance(self, intp count) noexcept nogil
    cdef Status assess(self) noexcept nogil
    cdef bint is_at_saddle(self) noexcept nogil
    cdef void screen_ratings(self) noexcept nogil
    cdef double acceptable_gap(self) noexcept nogil
    cdef double least_mu(self) noexcept nogil
    cdef double acceptable_gradient(self) noexcept nogil
    cdef void set_proximal_term(self) noexcept nogil
    cdef double grown_proximal_term(self, double least) noexcept nogil
    cdef double error(self) noexcept nogil
    cdef void record(self) noexcept nogil
