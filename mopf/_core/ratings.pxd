from .branches cimport Branches
from .part cimport Part
from .vectors cimport Vector, intp


cdef struct Rating:  # one cache line; each pair is for the two ends
    int start, end, branch
    int row  # the first of two, among those of the ratings
    double angle[2]  # its gradient, in local coordinates
    double vf[2]
    double vt[2]


cdef class Ratings(Part):
    cdef Branches branches
    cdef const intp[::1] branch
    cdef const double[::1] limit
    cdef const double[::1] inverse  # of the limit, by row; zero at an end that has none
    cdef intp first, monitored
    cdef bint is_screened
    cdef Rating* rating  # those that are monitored, and then a spare one
    cdef int* place  # of each branch in `rating`; the spare one unless it is monitored
    cdef double* by_tap  # the rest of each branch's gradients, where there are controls

    cdef void monitor(self, intp i) noexcept nogil
    cdef void monitor_all(self) noexcept nogil
    cdef void screen_all(self) noexcept nogil
    cdef void find_gradients(self) noexcept nogil
    cdef void pass_on(self, Vector barrier_weight) noexcept nogil
