from .vectors cimport Index


cdef class Graph:
    cdef readonly Index size
    cdef Index[::1] start, neighbour

    cdef merge_repeats(self)
    cdef Index[::1] parents(self, const Index[::1] order, const Index[::1] position)
    cdef void list_rows(
        self, const Index[::1] position, const Index* parent, Index[::1] end, Index* row
    )
    cdef triangle(self, const Index[::1] position, const Index* parent)
