from .branches cimport Branches, Rating
from .part cimport Part
from .vectors cimport Vector, intp


cdef class Ratings(Part):
    cdef Branches branches
    cdef const intp[::1] branch
    cdef const double[::1] limit
    cdef const double[::1] inverse  # of the limit, by row; zero at an end that has none
    cdef intp first, monitored
    cdef double counts_q
    cdef bint on_current, is_screened
    cdef Rating* rating  # those that are monitored

    cdef void monitor(self, intp i) noexcept nogil
    cdef void monitor_all(self, const double* x) noexcept nogil
    cdef void screen_all(self) noexcept nogil
    cdef void find_gradients(self, const double* x) noexcept nogil
    cdef void pass_on(self, Vector barrier_weight) noexcept nogil
