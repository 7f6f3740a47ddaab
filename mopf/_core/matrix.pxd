from .vectors cimport Vector, intp


cdef class Pattern:
    cdef readonly intp size
    cdef readonly const intp[::1] start, row

    cdef intp find(self, intp row, intp column) noexcept nogil


cdef class BlockMatrix:
    cdef readonly Pattern pattern
    cdef readonly Vector values

    cdef intp entry(self, intp a, intp b) noexcept nogil
    cdef void add(self, intp a, intp b, double value) noexcept nogil
