from .factorisation cimport Factorisation
from .matrix cimport BlockMatrix
from .problem cimport Problem
from .vectors cimport Index, Vector


cdef class ReducedSystem:
    cdef Problem problem
    cdef Factorisation factorisation
    cdef BlockMatrix matrix
    cdef const Index[::1] slot
    cdef Index[::1] linked, diagonal_entry, spare_entry
    cdef Vector shift_weight, softness, stiffness, damping, diagonal, compliance, force, pull, nodes

    cdef weigh_shifts(self)
    cdef locate_diagonal(self)
    cdef Index factor(self, double shift) noexcept nogil
    cdef void find_stiffness(self) noexcept nogil
    cdef void assemble(self, double shift) noexcept nogil
    cdef Index condense_injections(self) noexcept nogil
    cdef void solve(self, Vector rx, Vector ry, Vector dx, Vector dy) noexcept nogil
    cdef void condense_limits(self, Vector rx, Vector ry) noexcept nogil
    cdef void pack(self, Vector ry) noexcept nogil
    cdef void unpack(self, Vector dx, Vector dy) noexcept nogil
    cdef void recover_limits(self, Vector rx, Vector ry, Vector dx, Vector dy) noexcept nogil
