from .branches cimport Branches, Ends
from .part cimport Part
from .vectors cimport Index


cdef struct Rating:
    Ends ends
    int branch, row
    double limit
    double inverse[2]  # of the limit, or 0 at an end that is not limited
    double slope[2][4]  # of the row at each end, in local coordinates


cdef class Ratings(Part):
    cdef Branches branches
    cdef const Index[::1] branch
    cdef const double[::1] limit
    cdef const double[:, ::1] inverse
    cdef Index first, awake
    cdef double counts_q
    cdef bint on_current
    cdef Rating* rating  # those that are awake

    cdef void wake(self, Index i) noexcept nogil
    cdef void wake_all(self, const double* x) noexcept nogil
    cdef void rest_all(self) noexcept nogil
    cdef void find_slopes(self, Rating* rating, const double* x) noexcept nogil
