from .branches cimport Branches, Ends
from .part cimport Part
from .vectors cimport Index


cdef struct Rating:
    Ends ends
    int branch, row
    double limit, inverse
    double slope[2][4]  # of the row at each end, in local coordinates


cdef class Ratings(Part):
    cdef Branches branches
    cdef const Index[::1] branch
    cdef const double[::1] limit, inverse
    cdef Index first, awake
    cdef double counts_q
    cdef bint on_current
    cdef Rating* rating  # those that are awake

    cdef void wake(self, Index i) noexcept nogil
    cdef void wake_all(self) noexcept nogil
    cdef void rest_all(self) noexcept nogil
    cdef void find_slopes(self, Rating* rating, const double* x) noexcept nogil
