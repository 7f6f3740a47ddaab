from .flows cimport ANGLE, TAP, VF, VT, ByFlow, Local
from .groups cimport Group, GroupRatings, RatingKind
from .lanes cimport add_pair, pair_of
from .part cimport Part
from .vectors cimport Vector, intp


cdef struct Ends:
    int start, end  # the angle variable, and P row, of each bus
    int tap, shift  # variables, or -1 where fixed


cdef struct Admittance:
    double g, b, charging_from, charging_to


cdef struct Branch:
    Ends ends
    Admittance admittance
    double ratio, shift  # ratio = 1 / tap; both as given, even if they are variables


cdef struct Flows:
    double value[4]


cdef struct Entries:
    int start, end, across  # where the two diagonal blocks and the block between them begin


cdef class Branches(Part):
    cdef readonly intp count
    cdef double convexification  # the most that is added to a branch's Hessian to make it convex
    cdef list storage
    cdef object flow_storage
    cdef intp balances, groups
    cdef Branch* branch
    cdef const intp[::1] controlled  # those with a variable tap or shift
    cdef Group* group
    cdef double* shift  # as last evaluated
    cdef Flows* flows
    cdef double* multiplier  # of each balance
    cdef double* flow_weight  # the four flows' weights in the indices and the sparse rows
    cdef bint has_flow_weights

    cdef RatingKind rating_kind
    cdef GroupRatings* ratings
    cdef unsigned char* monitored  # whether any rating of a group is

    cdef Entries* entries
    cdef Entries* origins  # what each adds to: the block itself, or zeros if it is the first
    cdef double* orientation  # negative if the from bus is the row of the block across
    cdef const intp[::1] other_blocks

    cdef void* allocate(self, intp size) except NULL
    cdef void set_admittance(self, intp k, Admittance y) noexcept
    cdef void assemble_controls(self, intp n) noexcept nogil
    cdef void assemble_control(
        self, Ends ends, intp variable, double sign, Local hessian, ByFlow jacobian, int lane
    ) noexcept nogil


cdef inline void gather(double* local, Ends ends, const double* dx) noexcept nogil:
    """A step in the variables, in a branch's local coordinates."""
    local[ANGLE] = dx[ends.start] - dx[ends.end] - (dx[ends.shift] if ends.shift >= 0 else 0)
    local[VF], local[VT] = dx[ends.start + 1], dx[ends.end + 1]
    local[TAP] = dx[ends.tap] if ends.tap >= 0 else 0


cdef inline void scatter(double* out, Ends ends, const double* local) noexcept nogil:
    """Add a gradient in local coordinates to the variables: the transpose of `gather`."""
    add_pair(out + ends.start, pair_of(local[ANGLE], local[VF]))
    add_pair(out + ends.end, pair_of(-local[ANGLE], local[VT]))
    scatter_controls(out, ends, local[ANGLE], local[TAP])


cdef inline void scatter_controls(double* out, Ends ends, double angle, double tap) noexcept nogil:
    if ends.tap >= 0:
        out[ends.tap] += tap
    if ends.shift >= 0:
        out[ends.shift] -= angle
