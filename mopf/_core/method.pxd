from .iterate cimport Direction, Iterate
from .vectors cimport Index

cpdef enum Status:
    RUNNING, CONVERGED, STALLED, OUT_OF_ITERATIONS


cdef class Method:
    cdef Iterate point
    cdef Direction direction
    cdef readonly Index iterations
    cdef Index most_iterations
    cdef double feasibility_tolerance, tolerance, objective_offset, least_size
    cdef double primal_step, dual_step
    cdef bint may_rest_ratings
    cdef double[:, ::1] history

    cdef void begin(self) noexcept nogil
    cdef bint step(self) noexcept nogil
    cdef Status advance(self, Index count) noexcept nogil
    cdef void rest_ratings(self) noexcept nogil
    cdef double acceptable_gap(self) noexcept nogil
    cdef double acceptable_gradient(self) noexcept nogil
    cdef void steady(self) noexcept nogil
    cdef double error(self) noexcept nogil
    cdef void record(self) noexcept nogil
