from .vectors cimport Index, Vector


cdef class Pattern:
    cdef readonly Index size
    cdef readonly const Index[::1] start, row

    cdef Index find(self, Index row, Index column) noexcept nogil


cdef class BlockMatrix:
    cdef readonly Pattern pattern
    cdef readonly Vector values

    cdef Index entry(self, Index a, Index b) noexcept nogil
    cdef void add(self, Index a, Index b, double value) noexcept nogil
