from .factorisation cimport Factorisation
from .indices cimport Indices
from .reduced cimport ReducedSystem
from .vectors cimport Vector, intp


cdef class Border:
    cdef ReducedSystem reduced
    cdef Indices indices
    cdef Factorisation schur
    cdef double[:, ::1] gradient, response_x, response_y
    cdef Vector zeros, step

    cdef intp factor(self) noexcept nogil
    cdef void correct(self, Vector ry, Vector dx, Vector dy) noexcept nogil
