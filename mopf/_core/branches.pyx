"""The branches' share of the balance equations, found for four branches at a time."""

cimport cython
from cpython.buffer cimport PyBUF_WRITABLE, PyBuffer_Release, PyObject_GetBuffer
from libc.math cimport cos, sin
from libc.string cimport memcpy, memset

from .blocks cimport clear_block
from .flows cimport (
    Hessian, Jacobian, Pi, add_flows, add_square, convexify, find_flows, find_gradient,
    find_hessian, find_jacobian, flows_of, hessian_product, local_of, multiply_flows, scale_flows,
    set_angle, sum_flows,
)
from .groups cimport (
    ByEnd, add_to_rows, at_buses, by_flow, load_flows, load_pi, rating_gradients, read_rows,
)
from .lanes cimport (
    Pairs, add, by_lane, exceeding, in_lane, lanes, load, magnitude, negated, pair_in_lane,
    pair_store, prefetch_block, prefetch_line, splat, store, subtract, times, transpose,
    where_negative,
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
        cdef intp k, padded = (links.shape[1] + 3) & ~3
        cdef Group* group
        self.count, self.groups, self.storage = links.shape[1], padded // 4, []
        self.branch = <Branch*>self.allocate(self.count * sizeof(Branch))
        self.group = <Group*>self.allocate(self.groups * sizeof(Group))
        self.shift = <double*>self.allocate(padded * sizeof(double))
        self.flows = <Flows*>self.allocate(padded * sizeof(Flows))
        self.flow_storage = self.storage[len(self.storage) - 1]
        self.flow_weight = <double*>self.allocate(4 * padded * sizeof(double))
        self.ratings = <GroupRatings*>self.allocate(self.groups * sizeof(GroupRatings))
        self.monitored = <unsigned char*>self.allocate(self.groups)
        controlled = []
        for k in range(self.count):
            self.branch[k].ends = Ends(2 * links[0, k], 2 * links[1, k], links[2, k], links[3, k])
            self.branch[k].ratio, self.branch[k].shift = 1 / data[4, k], data[5, k]
            self.set_admittance(k, Admittance(data[0, k], data[1, k], data[2, k], data[3, k]))
            group = &self.group[k >> 2]
            group.start[k & 3], group.end[k & 3] = 2 * links[0, k], 2 * links[1, k]
            group.ratio[k & 3], self.shift[k] = self.branch[k].ratio, self.branch[k].shift
            self.balances = max(self.balances, 2 * links[0, k] + 2, 2 * links[1, k] + 2)
            if links[2, k] >= 0 or links[3, k] >= 0:
                controlled.append(k)
        for k in range(self.count, padded):
            self.group[k >> 2].ratio[k & 3] = 1
        self.controlled = np.array(controlled, np.intp)
        self.multiplier = <double*>self.allocate(self.balances * sizeof(double))

    cdef void* allocate(self, intp size) except NULL:
        cdef Py_buffer view
        memory = aligned_zeros(size // sizeof(double) + 1)
        self.storage.append(memory)
        PyObject_GetBuffer(memory, &view, PyBUF_WRITABLE)
        cdef void* address = view.buf
        PyBuffer_Release(&view)
        return address

    cdef inline void set_admittance(self, intp k, Admittance y) noexcept:
        cdef Group* group = &self.group[k >> 2]
        self.branch[k].admittance = y
        group.g[k & 3], group.b[k & 3] = y.g, y.b
        group.b_from[k & 3], group.b_to[k & 3] = y.b + y.charging_from, y.b + y.charging_to

    def swap_admittance(self, intp k, admittance):
        """Give a branch another (g, b, charging at each end), and return what it had."""
        if not 0 <= k < self.count:
            raise IndexError(f"no branch {k}")
        cdef Admittance old = self.branch[k].admittance
        g, b, charging_from, charging_to = admittance
        self.set_admittance(k, Admittance(g, b, charging_from, charging_to))
        return old.g, old.b, old.charging_from, old.charging_to

    @property
    def values(self):
        """A view of each branch's pf, qf, pt and qt, as last evaluated."""
        return self.flow_storage[:4 * self.count].reshape(-1, 4)

    @property
    def jacobians(self):
        """Their derivatives, by branch, flow and local coordinate."""
        cdef intp k
        cdef int i
        cdef Jacobian by
        cdef lanes[4][4] column
        cdef double[:, :, ::1] found = np.zeros((self.count, 4, 4))
        for k in range(0, self.count, 4):
            by = find_jacobian(load_pi(&self.group[k >> 2]))
            by_lane(column[ANGLE], by.angle.pf, by.angle.qf, by.angle.pt, by.angle.qt)
            by_lane(column[VF], by.vf.pf, by.vf.qf, by.vf.pt, by.vf.qt)
            by_lane(column[VT], by.vt.pf, by.vt.qf, by.vt.pt, by.vt.qt)
            by_lane(column[TAP], by.tap.pf, by.tap.qf, by.tap.pt, by.tap.qt)
            for i in range(min(self.count - k, 4)):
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
        self.entries = <Entries*>self.allocate((4 * self.groups + AHEAD) * sizeof(Entries))
        self.origins = <Entries*>self.allocate(4 * self.groups * sizeof(Entries))
        self.orientation = <double*>self.allocate(4 * self.groups * sizeof(double))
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
        cdef intp i, k, n
        cdef Pi pi
        cdef ByFlow value
        for i in range(self.controlled.shape[0]):
            k = self.controlled[i]
            if self.branch[k].ends.tap >= 0:
                self.group[k >> 2].ratio[k & 3] = 1 / x[self.branch[k].ends.tap]
            if self.branch[k].ends.shift >= 0:
                self.shift[k] = x[self.branch[k].ends.shift]
        for n in range(self.groups):  # two loops, as one would wait for its own results
            set_state(&self.group[n], &x[0], load(self.shift + 4 * n))
        for n in range(self.groups):
            pi = load_pi(&self.group[n])
            value = find_flows(pi)
            for i in range(4):
                pair_store(self.flows[4 * n + i].value, pair_in_lane(value.pf, value.qf, i))
                pair_store(self.flows[4 * n + i].value + 2, pair_in_lane(value.pt, value.qt, i))
            add_to_rows(&c[0], &self.group[n], value)

    cdef void multiply_jacobian(self, Vector dx, Vector dc) noexcept nogil:
        cdef intp n
        cdef Jacobian by
        cdef Local step
        for n in range(self.groups):
            by, step = find_jacobian(load_pi(&self.group[n])), gather_group(self, n, &dx[0])
            add_to_rows(&dc[0], &self.group[n], add_flows(
                add_flows(scale_flows(step.angle, by.angle), scale_flows(step.vf, by.vf)),
                add_flows(scale_flows(step.vt, by.vt), scale_flows(step.tap, by.tap)),
            ))

    cdef void multiply_transposed(self, Vector y, Vector out) noexcept nogil:
        cdef intp n
        cdef Pi pi
        for n in range(self.groups):
            pi = load_pi(&self.group[n])
            scatter_group(
                &out[0], self, n, find_gradient(pi, sum_flows(pi, read_rows(&y[0], &self.group[n])))
            )

    cdef void evaluate_hessian(self, Vector y, Vector diagonal) noexcept nogil:
        memcpy(self.multiplier, &y[0], self.balances * sizeof(double))
        if self.has_flow_weights:
            memset(self.flow_weight, 0, 4 * self.count * sizeof(double))
        self.has_flow_weights = False

    cdef void multiply_hessian(self, Vector dx, Vector out) noexcept nogil:
        cdef intp n
        cdef Pi pi
        cdef Hessian h
        for n in range(self.groups):
            pi = load_pi(&self.group[n])
            h = local_hessian(self, n, pi, find_jacobian(pi), False)
            scatter_group(&out[0], self, n, hessian_product(h, gather_group(self, n, &dx[0])))

    cdef void assemble(self, Vector barrier_weight, Vector diagonal) noexcept nogil:
        """As the first part, this one sets the matrix, all but the balances' own corner of each
        bus. Branches come in the file's order, and their blocks lie all over the matrix."""
        cdef intp k, n
        cdef double* values = &self.matrix.values[0]
        cdef Pi pi
        cdef Jacobian by
        for k in range(self.other_blocks.shape[0]):
            clear_block(values + 16 * self.other_blocks[k])
        for n in range(self.groups):
            for k in range(4 * n + AHEAD, 4 * n + AHEAD + 4):
                prefetch_line(values + self.entries[k].start)
                prefetch_line(values + self.entries[k].end)
                prefetch_block(values + self.entries[k].across)
            pi = load_pi(&self.group[n])
            by = find_jacobian(pi)
            add_to_blocks(values, self, n, local_hessian(self, n, pi, by, True), by)
        for k in range(self.controlled.shape[0]):
            if k == 0 or self.controlled[k] >> 2 != self.controlled[k - 1] >> 2:
                self.assemble_controls(self.controlled[k] >> 2)

    cdef void assemble_controls(self, intp n) noexcept nogil:
        cdef Pi pi = load_pi(&self.group[n])
        cdef Jacobian by = find_jacobian(pi)
        cdef Hessian h = local_hessian(self, n, pi, by, True)
        cdef Local tap = local_of(h.tap_angle, h.tap_vf, h.tap_vt, h.tap)
        cdef Local angle = local_of(h.angle, h.angle_vf, h.angle_vt, h.tap_angle)
        cdef Ends ends
        cdef int i
        for i in range(min(self.count - 4 * n, 4)):
            ends = self.branch[4 * n + i].ends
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
        cdef lanes[2][4] column
        cdef double[4] entry
        by_lane(column[0], hessian.angle, hessian.vf, jacobian.pf, jacobian.qf)
        by_lane(column[1], negated(hessian.angle), hessian.vt, jacobian.pt, jacobian.qt)
        cdef intp side, i, node, first, stride, own = self.slot[variable]
        for side in range(2):
            node = self.slot[ends.end if side else ends.start]
            first, stride = self.matrix.entry(own, node), 4 if own > node else 1
            store(entry, column[side][lane])
            for i in range(4):
                self.matrix.values[first + i * stride] += sign * entry[i]


cdef inline int origin(unsigned char* is_set, int entry, int zeros) noexcept:
    cdef int found = entry if is_set[entry >> 4] else zeros
    is_set[entry >> 4] = True
    return found


cdef inline void set_state(Group* group, const double* x, lanes shift) noexcept nogil:
    cdef Pairs near = at_buses(x, group.start), far = at_buses(x, group.end)
    cdef lanes d = subtract(subtract(near.first, far.first), shift)
    cdef int i, is_wide = exceeding(magnitude(d), splat(SERIES_ANGLE))
    cdef Pi pi
    set_angle(&pi, d)
    store(group.u, times(near.second, load(group.ratio)))
    store(group.w, far.second)
    store(group.cosine, pi.cosine)
    store(group.sine, pi.sine)
    for i in range(4 if is_wide else 0):
        if is_wide >> i & 1:
            group.cosine[i], group.sine[i] = cos(in_lane(d, i)), sin(in_lane(d, i))


cdef inline Local gather_group(Branches branches, intp n, const double* dx) noexcept nogil:
    cdef Pairs near = at_buses(dx, branches.group[n].start)
    cdef Pairs far = at_buses(dx, branches.group[n].end)
    if not branches.controlled.shape[0]:
        return local_of(subtract(near.first, far.first), near.second, far.second, splat(0))
    cdef lanes[4] local
    cdef double[4] one
    cdef int i
    for i in range(4):
        gather(one, branches.branch[min(4 * n + i, branches.count - 1)].ends, dx)
        local[i] = load(one)
    transpose(local)
    return local_of(local[0], local[1], local[2], local[3])


cdef inline void scatter_group(double* out, Branches branches, intp n, Local a) noexcept nogil:
    cdef int i
    add_to_rows(out, &branches.group[n], flows_of(a.angle, a.vf, negated(a.angle), a.vt))
    for i in range(min(branches.count - 4 * n, 4) if branches.controlled.shape[0] else 0):
        scatter_controls(
            out, branches.branch[4 * n + i].ends, in_lane(a.angle, i), in_lane(a.tap, i)
        )


cdef inline Hessian local_hessian(
    Branches branches, intp n, Pi pi, Jacobian by, bint with_barrier
) noexcept nogil:
    """The Hessian of the Lagrangian in local coordinates, to which `with_barrier` adds the
    ratings' J' diag(barrier_weight) J."""
    cdef GroupRatings* ratings = &branches.ratings[n]
    cdef const double* given = branches.flow_weight + 16 * n
    cdef ByFlow square, weight = read_rows(branches.multiplier, &branches.group[n])
    cdef ByEnd gradient
    cdef bint is_monitored = branches.monitored[n]
    if branches.has_flow_weights:
        weight = add_flows(weight, load_flows(given, given + 4, given + 8, given + 12))
    if is_monitored:
        square = by_flow(ratings.square[0], ratings.square[1], branches.rating_kind)
        weight = add_flows(weight, multiply_flows(square, find_flows(pi)))
    cdef Hessian h = find_hessian(pi, sum_flows(pi, weight))
    if branches.convexification:
        convexify(&h, pi, branches.convexification)
    if is_monitored:
        add_square(&h, square.pf, local_of(by.angle.pf, by.vf.pf, by.vt.pf, by.tap.pf))
        add_square(&h, square.qf, local_of(by.angle.qf, by.vf.qf, by.vt.qf, by.tap.qf))
        add_square(&h, square.pt, local_of(by.angle.pt, by.vf.pt, by.vt.pt, by.tap.pt))
        add_square(&h, square.qt, local_of(by.angle.qt, by.vf.qt, by.vt.qt, by.tap.qt))
    if is_monitored and with_barrier:
        gradient = rating_gradients(pi, by, ratings, branches.rating_kind)
        add_square(&h, load(ratings.barrier_weight[0]), gradient.near)
        add_square(&h, load(ratings.barrier_weight[1]), gradient.far)
    return h


cdef inline void add_to_blocks(
    double* values, Branches branches, intp n, Hessian h, Jacobian by
) noexcept nogil:
    """Add the local derivatives to the blocks of the two buses, and to the block between them."""
    cdef lanes zero = splat(0), side = load(branches.orientation + 4 * n)
    cdef lanes[8][4] column  # two for each bus, and four across
    cdef Entries at, given
    cdef int i, c
    by_lane(column[0], h.angle, h.angle_vf, by.angle.pf, by.angle.qf)
    by_lane(column[1], zero, h.vf, by.vf.pf, by.vf.qf)
    by_lane(column[2], h.angle, negated(h.angle_vt), negated(by.angle.pt), negated(by.angle.qt))
    by_lane(column[3], zero, h.vt, by.vt.pt, by.vt.qt)
    # Each bus's P and Q by the other's angle, then by its voltage. Those of the row's bus lie below
    # the Hessian; those of the column's bus lie beside it, transposed.
    cdef lanes[4] near, far, below, beside
    near[0], near[1] = negated(by.angle.pf), negated(by.angle.qf)
    near[2], near[3] = by.vt.pf, by.vt.qf
    far[0], far[1], far[2], far[3] = by.angle.pt, by.angle.qt, by.vf.pt, by.vf.qt
    for c in range(4):
        below[c] = where_negative(side, near[c], far[c])
        beside[c] = where_negative(side, far[c], near[c])
    cdef lanes lower = where_negative(side, negated(h.angle_vf), h.angle_vt)
    cdef lanes upper = where_negative(side, h.angle_vt, negated(h.angle_vf))
    by_lane(column[4], negated(h.angle), lower, below[0], below[1])
    by_lane(column[5], upper, h.vf_vt, below[2], below[3])
    by_lane(column[6], beside[0], beside[2], zero, zero)
    by_lane(column[7], beside[1], beside[3], zero, zero)
    for i in range(4):
        at, given = branches.entries[4 * n + i], branches.origins[4 * n + i]
        for c in range(2):
            add_column(values + 4 * c, at.start, given.start, column[c][i])
            add_column(values + 4 * c, at.end, given.end, column[2 + c][i])
        for c in range(4):
            add_column(values + 4 * c, at.across, given.across, column[4 + c][i])


cdef inline void add_column(double* values, int target, int given, lanes column) noexcept nogil:
    store(values + target, add(load(values + given), column))
