from .branches cimport Branches, ByEnd, Ends
from .part cimport Part
from .vectors cimport intp


cdef struct Rating:
    Ends ends
    int branch, index  # its rows are first + 2 index and the next
    ByEnd jacobian


cdef class Ratings(Part):
    cdef Branches branches
    cdef const intp[::1] branch
    cdef const double[::1] limit
    cdef const double[:, ::1] inverse
    cdef intp first, monitored
    cdef double counts_q
    cdef bint on_current, is_screened
    cdef Rating* rating  # those that are monitored

    cdef void monitor(self, intp i) noexcept nogil
    cdef void monitor_all(self, const double* x) noexcept nogil
    cdef void screen_all(self) noexcept nogil
    cdef void find_gradients(self, Rating* rating, const double* x) noexcept nogil
