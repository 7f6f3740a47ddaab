"""The branches' share of the balance equations, found for four branches at a time."""

cimport cython
from libc.math cimport cos, sin
from libc.string cimport memcpy, memset

from .blocks cimport clear_block
from .flows cimport (
    Hessian, Jacobian, add_flows, add_square, convexify, find_flows, find_gradient, find_hessian,
    find_jacobian, hessian_product, multiply_flows, scale_flows, set_angle, sum_flows,
)
from .lanes cimport (
    exceeding, in_lane, load, magnitude, negated, pair_in_lane, pair_store, prefetch_block,
    prefetch_line, store, subtract, where_negative,
)
from .matrix cimport BlockMatrix

import numpy as np

from mopf._core.memory import aligned_zeros

cdef enum:
    AHEAD = 12  # how many branches ahead to prefetch

cdef double SERIES_ANGLE = 0.8  # radians; up to here `set_angle` is exact


@cython.final
cdef class Branches(Part):
    """`links` has the rows from bus, to bus, tap variable and shift variable (-1 where fixed);
    `data` has g, b, the charging at each end, tap and shift.

    Ratings and indices depend on the flows too. After `evaluate_hessian` has run they leave their
    derivatives by each flow here, so one Hessian for each branch serves them all.
    """

    def __init__(self, const intp[:, :] links, const double[:, :] data):
        cdef intp k
        self.count, self.storage = links.shape[1], []
        self.branch = <Branch*>self.allocate(self.count * sizeof(Branch))
        self.flows = <Flows*>self.allocate(self.count * sizeof(Flows))
        self.flow_storage = np.asarray(self.storage[len(self.storage) - 1])
        self.flow_weight = <double*>self.allocate(4 * self.count * sizeof(double))
        self.rating_weights = <RatingWeights*>self.allocate(self.count * sizeof(RatingWeights))
        self.rating_by_tap = <double*>self.allocate(2 * self.count * sizeof(double))
        self.rating = <Rating**>self.allocate(self.count * sizeof(Rating*))
        self.unmonitored = <Rating*>self.allocate(sizeof(Rating))
        controlled = []
        for k in range(self.count):
            self.branch[k].ends = Ends(2 * links[0, k], 2 * links[1, k], links[2, k], links[3, k])
            self.branch[k].admittance = Admittance(data[0, k], data[1, k], data[2, k], data[3, k])
            self.branch[k].ratio, self.branch[k].shift = 1 / data[4, k], data[5, k]
            self.balances = max(self.balances, 2 * links[0, k] + 2, 2 * links[1, k] + 2)
            self.rating[k] = self.unmonitored
            if links[2, k] >= 0 or links[3, k] >= 0:
                controlled.append(k)
        self.controlled = np.array(controlled, np.intp)
        self.multiplier = <double*>self.allocate(self.balances * sizeof(double))

    cdef void* allocate(self, intp size) except NULL:
        cdef Vector memory = aligned_zeros(size // sizeof(double) + 1)
        self.storage.append(memory)
        return &memory[0]

    def swap_admittance(self, intp k, admittance):
        """Give a branch another (g, b, charging at each end), and return what it had."""
        if not 0 <= k < self.count:
            raise IndexError(f"no branch {k}")
        cdef Admittance old = self.branch[k].admittance
        self.branch[k].admittance = Admittance(
            admittance[0], admittance[1], admittance[2], admittance[3]
        )
        return old.g, old.b, old.charging_from, old.charging_to

    @property
    def values(self):
        """A view of each branch's pf, qf, pt and qt, as last evaluated."""
        cdef intp stride = sizeof(Flows) // sizeof(double)
        return self.flow_storage[:self.count * stride].reshape(-1, stride)[:, :4]

    @property
    def jacobians(self):
        """Their derivatives, by branch, flow and local coordinate."""
        cdef intp k
        cdef int i
        cdef Four four
        cdef Jacobian by
        cdef lanes[4][4] column
        cdef double[:, :, ::1] found = np.zeros((self.count, 4, 4))
        for k in range(0, self.count, 4):
            four = four_from(k, self.count)
            by = find_jacobian(load_pi(self, four))
            by_lane(column[ANGLE], by.angle.pf, by.angle.qf, by.angle.pt, by.angle.qt)
            by_lane(column[VF], by.vf.pf, by.vf.qf, by.vf.pt, by.vf.qt)
            by_lane(column[VT], by.vt.pf, by.vt.qf, by.vt.pt, by.vt.qt)
            by_lane(column[TAP], by.tap.pf, by.tap.qf, by.tap.pt, by.tap.qt)
            for i in range(four.count):
                store(&found[k + i, ANGLE, 0], column[ANGLE][i])
                store(&found[k + i, VF, 0], column[VF][i])
                store(&found[k + i, VT, 0], column[VT][i])
                if self.branch[k + i].ends.tap >= 0:
                    store(&found[k + i, TAP, 0], column[TAP][i])
        return np.asarray(found).swapaxes(1, 2)

    cdef attach(self, BlockMatrix matrix, const intp[::1] slot):
        cdef intp k, start, end, zeros = matrix.values.shape[0]
        cdef unsigned char[::1] is_set = np.zeros(matrix.pattern.row.shape[0], np.uint8)
        cdef Entries at
        Part.attach(self, matrix, slot)
        self.entries = <Entries*>self.allocate((self.count + AHEAD) * sizeof(Entries))
        self.origins = <Entries*>self.allocate(self.count * sizeof(Entries))
        self.orientation = <double*>self.allocate((self.count + 3) * sizeof(double))
        for k in range(self.count):
            start, end = slot[self.branch[k].ends.start], slot[self.branch[k].ends.end]
            self.entries[k] = at = Entries(
                16 * matrix.pattern.start[start >> 2], 16 * matrix.pattern.start[end >> 2],
                matrix.entry(start, end),
            )
            self.orientation[k] = end - start
            self.origins[k].start = origin(&is_set[0], at.start, zeros)
            self.origins[k].end = origin(&is_set[0], at.end, zeros)
            self.origins[k].across = origin(&is_set[0], at.across, zeros)
        self.other_blocks = (is_set.base == 0).nonzero()[0]

    cdef void evaluate(self, Vector x, Vector c) noexcept nogil:
        cdef intp k
        cdef int i
        cdef Branch* branch
        cdef Four four
        cdef Pi pi
        cdef ByFlow value
        for k in range(self.controlled.shape[0]):
            branch = &self.branch[self.controlled[k]]
            if branch.ends.tap >= 0:
                branch.ratio = 1 / x[branch.ends.tap]
            if branch.ends.shift >= 0:
                branch.shift = x[branch.ends.shift]
        for k in range(0, self.count, 4):
            four = four_from(k, self.count)
            pi = pi_at(self, four, &x[0])
            value = find_flows(pi)
            for i in range(4):
                pair_store(self.flows[four.k[i]].value, pair_in_lane(value.pf, value.qf, i))
                pair_store(self.flows[four.k[i]].value + 2, pair_in_lane(value.pt, value.qt, i))
                pair_store(&self.flows[four.k[i]].u, pair_in_lane(pi.u, pi.w, i))
                pair_store(&self.flows[four.k[i]].cosine, pair_in_lane(pi.cosine, pi.sine, i))
            add_to_buses(&c[0], self, four, value)

    cdef void multiply_jacobian(self, Vector dx, Vector dc) noexcept nogil:
        cdef intp k
        cdef Four four
        cdef Jacobian by
        cdef Local step
        for k in range(0, self.count, 4):
            four = four_from(k, self.count)
            by, step = find_jacobian(load_pi(self, four)), gather_four(self, four, &dx[0])
            add_to_buses(&dc[0], self, four, add_flows(
                add_flows(scale_flows(step.angle, by.angle), scale_flows(step.vf, by.vf)),
                add_flows(scale_flows(step.vt, by.vt), scale_flows(step.tap, by.tap)),
            ))

    cdef void multiply_transposed(self, Vector y, Vector out) noexcept nogil:
        cdef intp k
        cdef Four four
        cdef Pi pi
        for k in range(0, self.count, 4):
            four = four_from(k, self.count)
            pi = load_pi(self, four)
            scatter_four(
                &out[0], self, four, find_gradient(pi, sum_flows(pi, at_buses(self, four, &y[0])))
            )

    cdef void evaluate_hessian(self, Vector y, Vector diagonal) noexcept nogil:
        memcpy(self.multiplier, &y[0], self.balances * sizeof(double))
        if self.has_flow_weights:
            memset(self.flow_weight, 0, 4 * self.count * sizeof(double))
        self.has_flow_weights = False

    cdef void multiply_hessian(self, Vector dx, Vector out) noexcept nogil:
        cdef intp k
        cdef Four four
        cdef Pi pi
        cdef Hessian h
        for k in range(0, self.count, 4):
            four = four_from(k, self.count)
            pi = load_pi(self, four)
            h = local_hessian(self, four, pi, find_jacobian(pi), False)
            scatter_four(&out[0], self, four, hessian_product(h, gather_four(self, four, &dx[0])))

    cdef void assemble(self, Vector barrier_weight, Vector diagonal) noexcept nogil:
        """As the first part, this one sets the matrix, all but the balances' own corner of each
        bus. Branches come in the file's order, and their blocks lie all over the matrix."""
        cdef intp i, k, controls = self.controlled.shape[0]
        cdef double* values = &self.matrix.values[0]
        cdef Four four
        cdef Pi pi
        cdef Jacobian by
        for k in range(self.other_blocks.shape[0]):
            clear_block(values + 16 * self.other_blocks[k])
        for k in range(0, self.count, 4):
            four = four_from(k, self.count)
            for i in range(4):
                prefetch_line(values + self.entries[four.k[i] + AHEAD].start)
                prefetch_line(values + self.entries[four.k[i] + AHEAD].end)
                prefetch_block(values + self.entries[four.k[i] + AHEAD].across)
            pi = load_pi(self, four)
            by = find_jacobian(pi)
            add_to_blocks(values, self, four, local_hessian(self, four, pi, by, True), by)
        for k in range(0, controls, 4):
            self.assemble_controls(four_listed(&self.controlled[0], four_from(k, controls)))

    cdef void assemble_controls(self, Four four) noexcept nogil:
        cdef Pi pi = load_pi(self, four)
        cdef Jacobian by = find_jacobian(pi)
        cdef Hessian h = local_hessian(self, four, pi, by, True)
        cdef Local tap = Local(h.tap_angle, h.tap_vf, h.tap_vt, h.tap)
        cdef Local angle = Local(h.angle, h.angle_vf, h.angle_vt, h.tap_angle)
        cdef Ends ends
        cdef int i
        for i in range(four.count):
            ends = self.branch[four.k[i]].ends
            if ends.tap >= 0:
                self.assemble_control(ends, ends.tap, 1, tap, by.tap, i)
                self.matrix.add(self.slot[ends.tap], self.slot[ends.tap], in_lane(h.tap, i))
            if ends.shift >= 0:
                self.assemble_control(ends, ends.shift, -1, angle, by.angle, i)
                self.matrix.add(self.slot[ends.shift], self.slot[ends.shift], in_lane(h.angle, i))
            if ends.tap >= 0 and ends.shift >= 0:
                self.matrix.add(self.slot[ends.shift], self.slot[ends.tap], -in_lane(angle.tap, i))

    cdef void assemble_control(
        self, Ends ends, intp variable, double sign, Local hessian, ByFlow jacobian, int lane
    ) noexcept nogil:
        """The entries between a tap or a shift and the four components of each bus."""
        cdef lanes[2][4] column = [
            [hessian.angle, hessian.vf, jacobian.pf, jacobian.qf],
            [negated(hessian.angle), hessian.vt, jacobian.pt, jacobian.qt],
        ]
        cdef intp side, i, node, first, stride, own = self.slot[variable]
        for side in range(2):
            node = self.slot[ends.end if side else ends.start]
            first, stride = self.matrix.entry(own, node), 4 if own > node else 1
            for i in range(4):
                self.matrix.values[first + i * stride] += sign * in_lane(column[side][i], lane)


cdef inline int origin(unsigned char* is_set, int entry, int zeros) noexcept:
    cdef int found = entry if is_set[entry >> 4] else zeros
    is_set[entry >> 4] = True
    return found


cdef inline ByFlow at_buses(Branches branches, Four four, const double* x) noexcept nogil:
    """The two entries of each bus: those of its balances, or of its angle and voltage."""
    cdef const double* start[4]
    cdef const double* end[4]
    cdef int i
    for i in range(4):
        start[i] = x + branches.branch[four.k[i]].ends.start
        end[i] = x + branches.branch[four.k[i]].ends.end
    cdef Pairs near = load_pairs(start[0], start[1], start[2], start[3])
    cdef Pairs far = load_pairs(end[0], end[1], end[2], end[3])
    return ByFlow(near.first, near.second, far.first, far.second)


cdef inline void add_to_buses(double* out, Branches branches, Four four, ByFlow a) noexcept nogil:
    """The transpose of `at_buses`."""
    cdef int i
    for i in range(4):
        if i < four.count:
            add_pair(out + branches.branch[four.k[i]].ends.start, pair_in_lane(a.pf, a.qf, i))
            add_pair(out + branches.branch[four.k[i]].ends.end, pair_in_lane(a.pt, a.qt, i))


cdef inline Pi pi_at(Branches branches, Four four, const double* x) noexcept nogil:
    cdef Pi pi = load_pi(branches, four)
    cdef ByFlow bus = at_buses(branches, four, x)
    cdef lanes shift = pairs_at(&branches.branch.ratio, sizeof(Branch), four).second
    cdef lanes d = subtract(subtract(bus.pf, bus.pt), shift)
    cdef int i, is_wide = exceeding(magnitude(d), splat(SERIES_ANGLE))
    cdef double[4] cosine, sine
    pi.u, pi.w = times(bus.qf, pi.ratio), bus.qt
    set_angle(&pi, d)
    if is_wide:
        store(cosine, pi.cosine)
        store(sine, pi.sine)
        for i in range(4):
            if is_wide >> i & 1:
                cosine[i], sine[i] = cos(in_lane(d, i)), sin(in_lane(d, i))
        pi.cosine, pi.sine = load(cosine), load(sine)
    return pi


cdef inline Local gather_four(Branches branches, Four four, const double* dx) noexcept nogil:
    cdef ByFlow bus = at_buses(branches, four, dx)
    cdef lanes[4] local = [subtract(bus.pf, bus.pt), bus.qf, bus.qt, splat(0)]
    cdef double[4] one
    cdef int i
    if branches.controlled.shape[0]:
        for i in range(4):
            gather(one, branches.branch[four.k[i]].ends, dx)
            local[i] = load(one)
        transpose(local)
    return Local(local[0], local[1], local[2], local[3])


cdef inline void scatter_four(double* out, Branches branches, Four four, Local a) noexcept nogil:
    cdef Ends ends
    cdef int i
    add_to_buses(out, branches, four, ByFlow(a.angle, a.vf, negated(a.angle), a.vt))
    for i in range(four.count if branches.controlled.shape[0] else 0):
        ends = branches.branch[four.k[i]].ends
        scatter_controls(out, ends, in_lane(a.angle, i), in_lane(a.tap, i))


cdef inline Hessian local_hessian(
    Branches branches, Four four, Pi pi, Jacobian by, bint with_barrier
) noexcept nogil:
    """The Hessian of the Lagrangian in local coordinates, to which `with_barrier` adds the
    ratings' J' diag(barrier_weight) J."""
    cdef ByFlow square, weight = at_buses(branches, four, branches.multiplier)
    cdef Pairs by_end
    cdef int i, monitored = 0
    for i in range(4):
        monitored += branches.rating[four.k[i]] != branches.unmonitored
    if branches.has_flow_weights:
        weight = add_flows(weight, flows_at(branches.flow_weight, 4 * sizeof(double), four))
    if monitored:
        by_end = pairs_at(branches.rating_weights.square, sizeof(RatingWeights), four)
        square = by_flow(by_end, branches.counts_q)
        weight = add_flows(
            weight, multiply_flows(square, flows_at(branches.flows.value, sizeof(Flows), four))
        )
    cdef Hessian h = find_hessian(pi, sum_flows(pi, weight))
    if branches.convexification:
        convexify(&h, pi, branches.convexification)
    if monitored:
        add_square(&h, square.pf, Local(by.angle.pf, by.vf.pf, by.vt.pf, by.tap.pf))
        add_square(&h, square.qf, Local(by.angle.qf, by.vf.qf, by.vt.qf, by.tap.qf))
        add_square(&h, square.pt, Local(by.angle.pt, by.vf.pt, by.vt.pt, by.tap.pt))
        add_square(&h, square.qt, Local(by.angle.qt, by.vf.qt, by.vt.qt, by.tap.qt))
        if with_barrier:
            add_barrier(&h, branches, four)
    return h


cdef inline void add_barrier(Hessian* h, Branches branches, Four four) noexcept nogil:
    cdef Rating* a = branches.rating[four.k[0]]
    cdef Rating* b = branches.rating[four.k[1]]
    cdef Rating* c = branches.rating[four.k[2]]
    cdef Rating* d = branches.rating[four.k[3]]
    cdef Pairs angle = load_pairs(a.angle, b.angle, c.angle, d.angle)
    cdef Pairs vf = load_pairs(a.vf, b.vf, c.vf, d.vf), vt = load_pairs(a.vt, b.vt, c.vt, d.vt)
    cdef Pairs tap = pairs_at(branches.rating_by_tap, 2 * sizeof(double), four)
    cdef Pairs weight = pairs_at(
        branches.rating_weights.barrier_weight, sizeof(RatingWeights), four
    )
    add_square(h, weight.first, Local(angle.first, vf.first, vt.first, tap.first))
    add_square(h, weight.second, Local(angle.second, vf.second, vt.second, tap.second))


cdef inline void add_to_blocks(
    double* values, Branches branches, Four four, Hessian h, Jacobian by
) noexcept nogil:
    """Add the local derivatives to the blocks of the two buses, and to the block between them."""
    cdef lanes zero = splat(0), side = load(branches.orientation + four.k[0])
    cdef lanes[8][4] column  # two for each bus, and four across
    cdef Entries at, given
    cdef int i, c
    by_lane(column[0], h.angle, h.angle_vf, by.angle.pf, by.angle.qf)
    by_lane(column[1], zero, h.vf, by.vf.pf, by.vf.qf)
    by_lane(column[2], h.angle, negated(h.angle_vt), negated(by.angle.pt), negated(by.angle.qt))
    by_lane(column[3], zero, h.vt, by.vt.pt, by.vt.qt)
    # Each bus's P and Q by the other's angle, then by its voltage. Those of the row's bus lie below
    # the Hessian; those of the column's bus lie beside it, transposed.
    cdef lanes[4] near = [negated(by.angle.pf), negated(by.angle.qf), by.vt.pf, by.vt.qf]
    cdef lanes[4] far = [by.angle.pt, by.angle.qt, by.vf.pt, by.vf.qt]
    cdef lanes[4] below, beside
    for c in range(4):
        below[c] = where_negative(side, near[c], far[c])
        beside[c] = where_negative(side, far[c], near[c])
    cdef lanes lower = where_negative(side, negated(h.angle_vf), h.angle_vt)
    cdef lanes upper = where_negative(side, h.angle_vt, negated(h.angle_vf))
    by_lane(column[4], negated(h.angle), lower, below[0], below[1])
    by_lane(column[5], upper, h.vf_vt, below[2], below[3])
    by_lane(column[6], beside[0], beside[2], zero, zero)
    by_lane(column[7], beside[1], beside[3], zero, zero)
    for i in range(four.count):
        at, given = branches.entries[four.k[0] + i], branches.origins[four.k[0] + i]
        for c in range(2):
            add_column(values + 4 * c, at.start, given.start, column[c][i])
            add_column(values + 4 * c, at.end, given.end, column[2 + c][i])
        for c in range(4):
            add_column(values + 4 * c, at.across, given.across, column[4 + c][i])


cdef inline void add_column(double* values, int target, int given, lanes column) noexcept nogil:
    store(values + target, add(load(values + given), column))
