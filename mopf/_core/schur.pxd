from .vectors cimport Vector, intp


cdef class SchurShares:
    cdef intp order
    cdef intp[:, ::1] origins  # by share and column, as in panels.pxd
    cdef intp[::1] first  # where each share begins in the storage
    cdef Vector storage

    cdef inline double* values(self, intp share) noexcept nogil:
        return &self.storage[self.first[share]]

    cdef inline double* block(self, intp share, intp i, intp j) noexcept nogil:
        return self.values(share) + self.origins[share, j] + 16 * i

    cdef void reset(self, intp share) noexcept nogil
    cdef void add_up(self) noexcept nogil
