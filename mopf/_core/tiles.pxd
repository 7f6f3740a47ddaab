from .panels cimport Panel
from .pivots cimport Pivots
from .schur cimport SchurShares
from .vectors cimport intp


cdef class TiledUpdate:
    cdef const intp[::1] start, row
    cdef const intp[::1] columns, panel_start  # the columns of each panel
    cdef const intp[::1] top, bottom  # each panel's rows in the separator
    cdef intp separator, order
    cdef readonly intp count  # of panels
    cdef const double* blocks
    cdef const Pivots* pivots

    cdef void subtract(
        self, SchurShares schur, Panel* room, intp first, intp stride
    ) noexcept nogil
    cdef void subtract_tile(self, SchurShares schur, Panel* room, intp i, intp j) noexcept nogil
    cdef void gather(
        self, double* out, intp panel, intp top, intp bottom, bint divides
    ) noexcept nogil
