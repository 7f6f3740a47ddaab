from .flows cimport (
    ANGLE, TAP, VF, VT, Admittance, ByFlow, Flows, Hessian, Jacobian, find_gradient, find_jacobian,
    sum_flows,
)
from .lanes cimport add_pair, pair, pair_of
from .part cimport Part
from .vectors cimport Vector, intp


cdef struct Ends:
    int start, end  # the angle variable, and P row, of each bus
    int tap, shift  # variables, or -1 where fixed


cdef struct Branch:  # one cache line
    Ends ends
    Admittance admittance
    double ratio, shift  # ratio = 1 / tap; a variable one is as last evaluated


cdef struct Entries:
    int start, end, across  # where the two diagonal blocks and the block between them begin
    bint start_is_row  # of the block between them, which is stored below the diagonal


cdef struct ByEnd:  # the gradients of the ratings at the two ends, in local coordinates
    pair angle, vf, vt, tap


cdef struct RatingWeights:
    double square[4]  # the Lagrangian's second derivative by each flow
    double barrier_weight[2]  # of the rating at each end


cdef class Branches(Part):
    cdef readonly intp count
    cdef double convexification  # the most that is added to a branch's Hessian to make it convex
    cdef list storage
    cdef object flow_storage
    cdef intp balances
    cdef Branch* branch
    cdef Entries* entries
    cdef Flows* flows
    cdef double* multiplier  # of each balance
    cdef double* flow_weight  # the four flows' weights in the indices and the sparse rows
    cdef bint has_flow_weights
    cdef RatingWeights* rating_weights
    cdef ByEnd** rating_jacobian  # NULL unless monitored

    cdef void* allocate(self, intp size) except NULL
    cdef void assemble_controls(self, intp k) noexcept nogil
    cdef void assemble_control(
        self, intp k, intp variable, double sign, const double* hessian, ByFlow jacobian
    ) noexcept nogil


cdef inline Jacobian flow_jacobian(Branches branches, intp k) noexcept nogil:
    cdef const Branch* branch = &branches.branch[k]
    return find_jacobian(&branches.flows[k], branch.admittance, branch.ratio)


cdef inline void flow_gradient(
    double* local, Branches branches, intp k, ByFlow weight
) noexcept nogil:
    """Of a weighted sum of the flows of branch k."""
    cdef const Branch* branch = &branches.branch[k]
    cdef const Flows* flows = &branches.flows[k]
    find_gradient(local, flows, sum_flows(flows, branch.admittance, weight), branch.ratio)


cdef inline void gather(double* local, Ends ends, const double* dx) noexcept nogil:
    """A step in the variables, in a branch's local coordinates."""
    local[ANGLE] = dx[ends.start] - dx[ends.end] - (dx[ends.shift] if ends.shift >= 0 else 0)
    local[VF], local[VT] = dx[ends.start + 1], dx[ends.end + 1]
    local[TAP] = dx[ends.tap] if ends.tap >= 0 else 0


cdef inline void scatter(double* out, Ends ends, const double* local) noexcept nogil:
    """Add a gradient in local coordinates to the variables: the transpose of `gather`."""
    add_pair(out + ends.start, pair_of(local[ANGLE], local[VF]))
    add_pair(out + ends.end, pair_of(-local[ANGLE], local[VT]))
    if ends.tap >= 0:
        out[ends.tap] += local[TAP]
    if ends.shift >= 0:
        out[ends.shift] -= local[ANGLE]
