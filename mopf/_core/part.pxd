from .matrix cimport BlockMatrix
from .vectors cimport Vector, intp


cdef class Part:
    cdef BlockMatrix matrix
    cdef const intp[::1] slot

    cdef attach(self, BlockMatrix matrix, const intp[::1] slot)
    cdef void evaluate(self, Vector x, Vector c) noexcept nogil
    cdef void multiply_jacobian(self, Vector dx, Vector dc) noexcept nogil
    cdef void multiply_transposed(self, Vector y, Vector out) noexcept nogil
    cdef void evaluate_hessian(self, Vector y, Vector diagonal) noexcept nogil
    cdef void multiply_hessian(self, Vector dx, Vector out) noexcept nogil
    cdef void assemble(self, Vector barrier_weight, Vector diagonal) noexcept nogil
