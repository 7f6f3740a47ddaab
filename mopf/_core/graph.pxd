from .vectors cimport intp


cdef class Graph:
    cdef readonly intp size
    cdef intp[::1] start, neighbour

    cdef merge_repeats(self)
    cdef void find_parents(
        self, const intp[::1] order, const intp[::1] position, intp* parent, intp* above
    ) noexcept
    cdef triangle(self, const intp[::1] order, const intp[::1] position, bint is_of_factor)
