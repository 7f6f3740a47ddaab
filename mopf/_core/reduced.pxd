from .factorisation cimport Factorisation
from .matrix cimport BlockMatrix
from .problem cimport Problem
from .vectors cimport Vector, intp


cdef class ReducedSystem:
    cdef Problem problem
    cdef Factorisation factorisation
    cdef BlockMatrix matrix
    cdef const intp[::1] slot, sparse_row, row_slot
    cdef int[::1] bus_slot  # that of each bus's angle, in a form that is quicker to read
    cdef intp[::1] linked, diagonal_entry, unused_entry
    cdef Vector primal_reg_weight, dual_reg, barrier_weight, damping, diagonal
    cdef Vector inverse_pivot, rhs, weighted_ry, nodes

    cdef weigh_primal_reg(self)
    cdef locate_diagonal(self)
    cdef intp factor(self, double primal_reg) noexcept nogil
    cdef void find_barrier_weights(self) noexcept nogil
    cdef void assemble(self, double primal_reg) noexcept nogil
    cdef intp condense_injections(self) noexcept nogil
    cdef void solve(self, Vector rx, Vector ry, Vector dx, Vector dy) noexcept nogil
    cdef void solve_weighted(self, Vector rx, Vector ry, Vector dx, Vector dy) noexcept nogil
    cdef void condense_limits(self, Vector rx, Vector ry) noexcept nogil
    cdef void pack(self, Vector ry) noexcept nogil
    cdef void unpack(self, Vector dx, Vector dy) noexcept nogil
    cdef void multiply_limits(self, Vector rx, Vector ry, Vector dx, Vector dy) noexcept nogil
    cdef void recover_multipliers(self, Vector dy, intp end) noexcept nogil
