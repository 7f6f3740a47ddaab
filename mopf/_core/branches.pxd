from .flows cimport ANGLE, TAP, VF, VT, Admittance, Flows
from .part cimport Part
from .vectors cimport Vector, intp


cdef struct Ends:
    int start, end  # the angle variable, and P row, of each bus
    int tap, shift  # variables, or -1 where fixed


cdef struct Branch:
    Ends ends
    Admittance admittance
    double ratio, shift


cdef struct Entries:
    int start, end, across  # where the two diagonal blocks and the block between them begin
    int start_stride, end_stride  # in that block, from one component of each bus to its next


cdef struct Weights:
    double flow[4]  # the Lagrangian's derivative by each flow
    double square[4]  # and its second derivative, if the branch is rated
    double barrier_weight[2]  # of the rating at each end


cdef class Branches(Part):
    cdef readonly intp count
    cdef double convexification  # the most that is added to a branch's Hessian to make it convex
    cdef list storage
    cdef object flow_storage
    cdef Branch* branch
    cdef Entries* entries
    cdef Flows* flows
    cdef Weights* weights
    cdef double** rating_jacobian  # of both ends, in local coordinates; NULL unless monitored

    cdef void* allocate(self, intp size) except NULL
    cdef view(self, const double* first, intp size)
    cdef void find_local_hessian(self, intp k, double* block) noexcept nogil
    cdef void prefetch_entries(self, intp k) noexcept nogil
    cdef void assemble_block(self, intp k, const double* block) noexcept nogil
    cdef void assemble_jacobian(self, intp k) noexcept nogil
    cdef void assemble_control_block(self, intp k, const double* block) noexcept nogil
    cdef void assemble_control_jacobian(
        self, intp k, intp variable, int coordinate, double sign
    ) noexcept nogil


cdef inline void gather(double* local, Ends ends, const double* dx) noexcept nogil:
    """A step in the variables, in a branch's local coordinates."""
    local[ANGLE] = dx[ends.start] - dx[ends.end] - (dx[ends.shift] if ends.shift >= 0 else 0)
    local[VF], local[VT] = dx[ends.start + 1], dx[ends.end + 1]
    local[TAP] = dx[ends.tap] if ends.tap >= 0 else 0


cdef inline void scatter(double* out, Ends ends, const double* local) noexcept nogil:
    """Add a gradient in local coordinates to the variables: the transpose of `gather`."""
    out[ends.start] += local[ANGLE]
    out[ends.start + 1] += local[VF]
    out[ends.end] -= local[ANGLE]
    out[ends.end + 1] += local[VT]
    if ends.tap >= 0:
        out[ends.tap] += local[TAP]
    if ends.shift >= 0:
        out[ends.shift] -= local[ANGLE]
