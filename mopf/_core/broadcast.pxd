cimport cython

from .vectors cimport intp


@cython.final
cdef class Broadcast:
    cdef const double[:] each
    cdef double common
    cdef intp size

    cdef inline double at(self, intp k) except? -1:
        if self.size < 0:
            return self.common
        if not 0 <= k < self.size:
            raise IndexError(f"no entry {k} among {self.size}")
        return self.each[k]
