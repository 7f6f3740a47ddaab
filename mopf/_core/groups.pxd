# Branches in groups of four, one in each lane: branch k is lane k % 4 of group k // 4.
#
# The last group is filled up with branches of no admittance, which add zeros to the first bus.

from .flows cimport (
    ByFlow, Jacobian, Local, Pi, at_from_end, at_to_end, find_flows, flows_of, multiply_flows,
)
from .lanes cimport (
    Pairs, add_pair, divide, lanes, lanes_of, load, load_pairs, minus_product, negated,
    pair_in_lane, pair_of, splat, times,
)
from .vectors cimport intp


cdef struct Group:
    int start[4]  # the angle variable, and P row, of each bus
    int end[4]
    double g[4]  # from here on as in `Pi`, and as last evaluated
    double b[4]
    double b_from[4]
    double b_to[4]
    double ratio[4]
    double u[4]
    double w[4]
    double cosine[4]
    double sine[4]


cdef struct GroupRatings:  # by end and lane
    double inverse[2][4]  # of the limit, or zero at an end that has none
    double square[2][4]  # the Lagrangian's second derivative by each flow that counts
    double barrier_weight[2][4]  # both weights are zero unless the rating is monitored
    double limit[4]


cdef struct RatingKind:
    double counts_q
    bint on_current


cdef struct ByEnd:
    Local near, far


cdef inline Pi load_pi(const Group* group) noexcept nogil:
    cdef Pi pi
    pi.g, pi.b, pi.ratio = load(group.g), load(group.b), load(group.ratio)
    pi.b_from, pi.b_to = load(group.b_from), load(group.b_to)
    pi.u, pi.w = load(group.u), load(group.w)
    pi.cosine, pi.sine = load(group.cosine), load(group.sine)
    return pi


cdef inline Pi listed_pi(const Group* groups, const intp* k) noexcept nogil:
    """Of any four branches."""
    cdef Pi pi
    pi.g, pi.b, pi.ratio = listed(groups.g, k), listed(groups.b, k), listed(groups.ratio, k)
    pi.b_from, pi.b_to = listed(groups.b_from, k), listed(groups.b_to, k)
    pi.u, pi.w = listed(groups.u, k), listed(groups.w, k)
    pi.cosine, pi.sine = listed(groups.cosine, k), listed(groups.sine, k)
    return pi


cdef inline lanes listed(const double* field, const intp* k) noexcept nogil:
    """`field` is that of the first group."""
    cdef double[4] value
    cdef int i
    for i in range(4):
        value[i] = (<const double*>(<const char*>field + (k[i] >> 2) * sizeof(Group)))[k[i] & 3]
    return lanes_of(pair_of(value[0], value[1]), pair_of(value[2], value[3]))


cdef inline ByFlow load_flows(
    const double* a, const double* b, const double* c, const double* d
) noexcept nogil:
    """From the four numbers of each lane."""
    cdef Pairs near = load_pairs(a, b, c, d), far = load_pairs(a + 2, b + 2, c + 2, d + 2)
    return flows_of(near.first, near.second, far.first, far.second)


cdef inline Pairs at_buses(const double* x, const int* first) noexcept nogil:
    """Two entries of each bus: its angle and voltage, or its balances."""
    return load_pairs(x + first[0], x + first[1], x + first[2], x + first[3])


cdef inline ByFlow read_rows(const double* y, const Group* group) noexcept nogil:
    cdef Pairs near = at_buses(y, group.start), far = at_buses(y, group.end)
    return flows_of(near.first, near.second, far.first, far.second)


cdef inline void add_to_rows(double* out, const Group* group, ByFlow a) noexcept nogil:
    cdef int i
    for i in range(4):
        add_pair(out + group.start[i], pair_in_lane(a.pf, a.qf, i))
        add_pair(out + group.end[i], pair_in_lane(a.pt, a.qt, i))


cdef inline ByFlow by_flow(const double* near, const double* far, RatingKind kind) noexcept nogil:
    """Each end's number for its p, and for its q if that counts."""
    cdef lanes q = splat(kind.counts_q)
    return flows_of(load(near), times(q, load(near)), load(far), times(q, load(far)))


cdef inline ByEnd rating_gradients(
    Pi pi, Jacobian by, const GroupRatings* ratings, RatingKind kind
) noexcept nogil:
    """Of the rows that ratings.pyx defines."""
    cdef ByFlow weight = multiply_flows(
        find_flows(pi), by_flow(ratings.inverse[0], ratings.inverse[1], kind)
    )
    cdef ByEnd of
    of.near.angle, of.far.angle = at_from_end(weight, by.angle), at_to_end(weight, by.angle)
    of.near.vf, of.far.vf = at_from_end(weight, by.vf), at_to_end(weight, by.vf)
    of.near.vt, of.far.vt = at_from_end(weight, by.vt), at_to_end(weight, by.vt)
    of.near.tap, of.far.tap = times(negated(pi.u), of.near.vf), times(negated(pi.u), of.far.vf)
    if kind.on_current:
        of.near.vf = minus_product(of.near.vf, load(ratings.limit), divide(pi.u, pi.ratio))
        of.far.vt = minus_product(of.far.vt, load(ratings.limit), pi.w)
    return of
