from .vectors cimport intp


cdef class Graph:
    cdef readonly intp size
    cdef intp[::1] start, neighbour

    cdef merge_repeats(self)
    cdef intp[::1] parents(self, const intp[::1] order, const intp[::1] position)
    cdef void list_rows(
        self, const intp[::1] position, const intp* parent, intp[::1] end, intp* row
    )
    cdef triangle(self, const intp[::1] position, const intp* parent)
