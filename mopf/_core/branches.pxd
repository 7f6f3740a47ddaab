from .flows cimport ANGLE, TAP, VF, VT, ByFlow, Local, Pi
from .lanes cimport Pairs, add, add_pair, lanes, load_pairs, pair_of, splat, times, transpose
from .part cimport Part
from .vectors cimport Vector, intp


cdef struct Ends:
    int start, end  # the angle variable, and P row, of each bus
    int tap, shift  # variables, or -1 where fixed


cdef struct Admittance:
    double g, b, charging_from, charging_to


cdef struct Branch:  # one cache line
    Ends ends
    Admittance admittance
    double ratio, shift  # ratio = 1 / tap; variable ones are as last evaluated


cdef struct Flows:  # one cache line
    double value[4]
    double u, w, cosine, sine


cdef struct Entries:
    int start, end, across  # where the two diagonal blocks and the block between them begin


cdef struct Rating:  # one cache line; each pair is for the two ends
    int start, end, branch
    int row  # the first of two, among those of the ratings
    double angle[2]  # its gradient, in local coordinates
    double vf[2]
    double vt[2]


cdef struct RatingWeights:  # zero unless monitored
    double square[2]  # the Lagrangian's second derivative by each flow that counts
    double barrier_weight[2]


cdef struct Four:  # branches, one in each lane
    intp k[4]
    int count  # the other lanes repeat the last


cdef class Branches(Part):
    cdef readonly intp count
    cdef double convexification  # the most that is added to a branch's Hessian to make it convex
    cdef list storage
    cdef object flow_storage
    cdef intp balances
    cdef Branch* branch
    cdef const intp[::1] controlled  # those with a variable tap or shift
    cdef Flows* flows
    cdef double* multiplier  # of each balance
    cdef double* flow_weight  # the four flows' weights in the indices and the sparse rows
    cdef bint has_flow_weights

    cdef Rating** rating  # `unmonitored`, which is all zeros, unless the branch has another
    cdef Rating* unmonitored
    cdef RatingWeights* rating_weights
    cdef double* rating_by_tap  # the rest of the gradient, where there are controls
    cdef double counts_q

    cdef Entries* entries
    cdef Entries* origins  # what each adds to: the block itself, or zeros if it is the first
    cdef double* orientation  # negative if the from bus is the row of the block across
    cdef const intp[::1] other_blocks

    cdef void* allocate(self, intp size) except NULL
    cdef void assemble_controls(self, Four four) noexcept nogil
    cdef void assemble_control(
        self, Ends ends, intp variable, double sign, Local hessian, ByFlow jacobian, int lane
    ) noexcept nogil


cdef inline Four four_from(intp first, intp end) noexcept nogil:
    cdef Four four
    cdef int i
    four.count = min(end - first, 4)
    for i in range(4):
        four.k[i] = min(first + i, end - 1)
    return four


cdef inline Four four_listed(const intp* listed, Four places) noexcept nogil:
    cdef int i
    for i in range(4):
        places.k[i] = listed[places.k[i]]
    return places


cdef inline Pairs pairs_at(const double* first, size_t size, Four four) noexcept nogil:
    """From an array of records of this size, the pair that is `first` in record 0."""
    cdef intp stride = size // sizeof(double)
    return load_pairs(
        first + stride * four.k[0], first + stride * four.k[1],
        first + stride * four.k[2], first + stride * four.k[3],
    )


cdef inline ByFlow flows_at(const double* first, size_t size, Four four) noexcept nogil:
    cdef Pairs near = pairs_at(first, size, four), far = pairs_at(first + 2, size, four)
    return ByFlow(near.first, near.second, far.first, far.second)


cdef inline Pi load_pi(Branches branches, Four four) noexcept nogil:
    """As last evaluated."""
    cdef Pairs series = pairs_at(&branches.branch.admittance.g, sizeof(Branch), four)
    cdef Pairs charging = pairs_at(&branches.branch.admittance.charging_from, sizeof(Branch), four)
    cdef Pairs voltage = pairs_at(&branches.flows.u, sizeof(Flows), four)
    cdef Pairs angle = pairs_at(&branches.flows.cosine, sizeof(Flows), four)
    return Pi(
        series.first, series.second,
        add(series.second, charging.first), add(series.second, charging.second),
        pairs_at(&branches.branch.ratio, sizeof(Branch), four).first,
        voltage.first, voltage.second, angle.first, angle.second,
    )


cdef inline ByFlow by_flow(Pairs by_end, double counts_q) noexcept nogil:
    """Each end's number for its p, and for its q if that counts."""
    cdef lanes q = splat(counts_q)
    return ByFlow(by_end.first, times(q, by_end.first), by_end.second, times(q, by_end.second))


cdef inline void by_lane(lanes* out, lanes a, lanes b, lanes c, lanes d) noexcept nogil:
    """out[i] is (a, b, c, d) of lane i."""
    out[0], out[1], out[2], out[3] = a, b, c, d
    transpose(out)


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
