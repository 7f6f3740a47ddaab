from .matrix cimport BlockMatrix
from .vectors cimport Index, Vector


cdef class Part:
    cdef BlockMatrix matrix
    cdef const Index[::1] slot

    cdef attach(self, BlockMatrix matrix, const Index[::1] slot)
    cdef void evaluate(self, Vector x, Vector c) noexcept nogil
    cdef void multiply(self, Vector dx, Vector dc) noexcept nogil
    cdef void multiply_transposed(self, Vector y, Vector out) noexcept nogil
    cdef void curve(self, Vector y, Vector diagonal) noexcept nogil
    cdef void multiply_curvature(self, Vector dx, Vector out) noexcept nogil
    cdef void assemble(self, Vector stiffness, Vector diagonal) noexcept nogil
