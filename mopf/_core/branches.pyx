"""The branches' share of the balance equations."""

cimport cython
from libc.string cimport memcpy, memset

from .flows cimport (
    add_flows, convexify, find_flows, find_hessian, flows_of, load_flows, multiply_flows,
    scale_flows, store_flows,
)
from .lanes cimport (
    pair_add, pair_first, pair_load, pair_scale, pair_second, pair_times, pair_total,
    prefetch_block, prefetch_line, subtract_pair,
)
from .matrix cimport BlockMatrix

import numpy as np

from mopf._core.memory import aligned_zeros

cdef enum:
    AHEAD = 12  # how many branches ahead to prefetch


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
        self.entries = <Entries*>self.allocate(self.count * sizeof(Entries))
        self.flows = <Flows*>self.allocate(self.count * sizeof(Flows))
        self.flow_storage = np.asarray(self.storage[len(self.storage) - 1])
        self.flow_weight = <double*>self.allocate(4 * self.count * sizeof(double))
        self.rating_weights = <RatingWeights*>self.allocate(self.count * sizeof(RatingWeights))
        self.rating_jacobian = <ByEnd**>self.allocate(self.count * sizeof(ByEnd*))
        for k in range(self.count):
            self.branch[k].ends = Ends(2 * links[0, k], 2 * links[1, k], links[2, k], links[3, k])
            self.branch[k].admittance = Admittance(data[0, k], data[1, k], data[2, k], data[3, k])
            self.branch[k].ratio, self.branch[k].shift = 1 / data[4, k], data[5, k]
            self.balances = max(self.balances, 2 * links[0, k] + 2, 2 * links[1, k] + 2)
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
        cdef Jacobian by
        cdef double[:, :, ::1] found = np.zeros((self.count, 4, 4))
        for k in range(self.count):
            by = flow_jacobian(self, k)
            store_flows(&found[k, ANGLE, 0], by.angle)
            store_flows(&found[k, VF, 0], by.vf)
            store_flows(&found[k, VT, 0], by.vt)
            if self.branch[k].ends.tap >= 0:
                store_flows(&found[k, TAP, 0], by.tap)
        return np.asarray(found).swapaxes(1, 2)

    cdef attach(self, BlockMatrix matrix, const intp[::1] slot):
        cdef intp k, start, end
        Part.attach(self, matrix, slot)
        for k in range(self.count):
            start, end = slot[self.branch[k].ends.start], slot[self.branch[k].ends.end]
            self.entries[k] = Entries(
                matrix.entry(start, start), matrix.entry(end, end), matrix.entry(start, end),
                start > end,
            )

    cdef void evaluate(self, Vector x, Vector c) noexcept nogil:
        cdef intp k
        cdef Ends ends
        cdef Branch* branch
        cdef double shift
        for k in range(self.count):
            branch = &self.branch[k]
            ends = branch.ends
            if ends.tap >= 0:
                branch.ratio = 1 / x[ends.tap]
            shift = x[ends.shift] if ends.shift >= 0 else branch.shift
            add_to_rows(&c[0], ends, find_flows(
                &self.flows[k], branch.admittance, x[ends.start] - x[ends.end] - shift,
                x[ends.start + 1] * branch.ratio, x[ends.end + 1],
            ))

    cdef void multiply_jacobian(self, Vector dx, Vector dc) noexcept nogil:
        cdef intp k
        cdef double[4] local
        cdef Jacobian by
        for k in range(self.count):
            by = flow_jacobian(self, k)
            gather(local, self.branch[k].ends, &dx[0])
            add_to_rows(&dc[0], self.branch[k].ends, add_flows(
                add_flows(scale_flows(local[ANGLE], by.angle), scale_flows(local[VF], by.vf)),
                add_flows(scale_flows(local[VT], by.vt), scale_flows(local[TAP], by.tap)),
            ))

    cdef void multiply_transposed(self, Vector y, Vector out) noexcept nogil:
        cdef intp k
        cdef double[4] local
        for k in range(self.count):
            flow_gradient(local, self, k, read_rows(&y[0], self.branch[k].ends))
            scatter(&out[0], self.branch[k].ends, local)

    cdef void evaluate_hessian(self, Vector y, Vector diagonal) noexcept nogil:
        memcpy(self.multiplier, &y[0], self.balances * sizeof(double))
        if self.has_flow_weights:
            memset(self.flow_weight, 0, 4 * self.count * sizeof(double))
        self.has_flow_weights = False

    cdef void multiply_hessian(self, Vector dx, Vector out) noexcept nogil:
        cdef intp k
        cdef double[4] local, change
        cdef Hessian h
        for k in range(self.count):
            h = local_hessian(self, k, flow_jacobian(self, k), False)
            gather(local, self.branch[k].ends, &dx[0])
            change[ANGLE] = row_times(h.angle, h.angle_vf, h.angle_vt, h.tap_angle, local)
            change[VF] = row_times(h.angle_vf, h.vf, h.vf_vt, h.tap_vf, local)
            change[VT] = row_times(h.angle_vt, h.vf_vt, h.vt, h.tap_vt, local)
            change[TAP] = row_times(h.tap_angle, h.tap_vf, h.tap_vt, h.tap, local)
            scatter(&out[0], self.branch[k].ends, change)

    cdef void assemble(self, Vector barrier_weight, Vector diagonal) noexcept nogil:
        """Branches come in the file's order, and their blocks lie all over the matrix. The tap's
        derivatives are not used in this loop, so the compiler drops them."""
        cdef intp k
        cdef double* values = &self.matrix.values[0]
        cdef Entries ahead
        cdef Jacobian by
        for k in range(self.count):
            ahead = self.entries[min(k + AHEAD, self.count - 1)]
            prefetch_line(values + ahead.start)
            prefetch_line(values + ahead.end)
            prefetch_block(values + ahead.across)
            by = flow_jacobian(self, k)
            add_to_blocks(values, self.entries[k], local_hessian(self, k, by, True), by)
            if self.branch[k].ends.tap >= 0 or self.branch[k].ends.shift >= 0:
                self.assemble_controls(k)

    cdef void assemble_controls(self, intp k) noexcept nogil:
        cdef Ends ends = self.branch[k].ends
        cdef Jacobian by = flow_jacobian(self, k)
        cdef Hessian h = local_hessian(self, k, by, True)
        cdef double[3] tap = [h.tap_angle, h.tap_vf, h.tap_vt]
        cdef double[3] angle = [h.angle, h.angle_vf, h.angle_vt]
        if ends.tap >= 0:
            self.assemble_control(k, ends.tap, 1, tap, by.tap)
            self.matrix.add(self.slot[ends.tap], self.slot[ends.tap], h.tap)
        if ends.shift >= 0:
            self.assemble_control(k, ends.shift, -1, angle, by.angle)
            self.matrix.add(self.slot[ends.shift], self.slot[ends.shift], h.angle)
        if ends.tap >= 0 and ends.shift >= 0:
            self.matrix.add(self.slot[ends.shift], self.slot[ends.tap], -h.tap_angle)

    cdef void assemble_control(
        self, intp k, intp variable, double sign, const double* hessian, ByFlow jacobian
    ) noexcept nogil:
        """The entries between a tap or a shift and the four components of each bus."""
        cdef Ends ends = self.branch[k].ends
        cdef double[2][4] column = [
            [hessian[ANGLE], hessian[VF], pair_first(jacobian.near), pair_second(jacobian.near)],
            [-hessian[ANGLE], hessian[VT], pair_first(jacobian.far), pair_second(jacobian.far)],
        ]
        cdef intp side, i, node, first, stride, own = self.slot[variable]
        for side in range(2):
            node = self.slot[ends.end if side else ends.start]
            first, stride = self.matrix.entry(own, node), 4 if own > node else 1
            for i in range(4):
                self.matrix.values[first + i * stride] += sign * column[side][i]


cdef inline void add_to_rows(double* c, Ends ends, ByFlow flow) noexcept nogil:
    add_pair(c + ends.start, flow.near)
    add_pair(c + ends.end, flow.far)


cdef inline ByFlow read_rows(const double* y, Ends ends) noexcept nogil:
    return flows_of(pair_load(y + ends.start), pair_load(y + ends.end))


cdef inline double row_times(
    double a, double b, double c, double d, const double* x
) noexcept nogil:
    return (a * x[0] + b * x[1]) + (c * x[2] + d * x[3])


cdef inline Hessian local_hessian(
    Branches branches, intp k, Jacobian by, bint with_barrier
) noexcept nogil:
    """The Hessian of the Lagrangian in the local coordinates of branch k, to which `with_barrier`
    adds its ratings' J' diag(barrier_weight) J."""
    cdef const Branch* branch = &branches.branch[k]
    cdef const Flows* flows = &branches.flows[k]
    cdef const ByEnd* rating = branches.rating_jacobian[k]
    cdef const RatingWeights* rated = &branches.rating_weights[k]
    cdef ByFlow weight = read_rows(branches.multiplier, branch.ends)
    if branches.has_flow_weights:
        weight = add_flows(weight, load_flows(branches.flow_weight + 4 * k))
    if rating:
        weight = add_flows(
            weight, multiply_flows(load_flows(rated.square), load_flows(flows.value))
        )
    cdef Hessian h = find_hessian(flows, sum_flows(flows, branch.admittance, weight), branch.ratio)
    if branches.convexification:
        convexify(&h, flows.u, branch.ratio, branches.convexification)
    if rating:
        add_squares(
            &h, by, rating[0], load_flows(rated.square),
            pair_load(rated.barrier_weight) if with_barrier else pair_of(0, 0),
        )
    return h


cdef inline void add_squares(
    Hessian* h, Jacobian by, ByEnd rating, ByFlow square, pair barrier_weight
) noexcept nogil:
    """Add weight * a a' for the gradient a of each flow, and of each rating."""
    cdef ByFlow flows = multiply_flows(square, by.angle)
    cdef pair ends = pair_times(barrier_weight, rating.angle)
    h.angle += inner(flows, by.angle, ends, rating.angle)
    h.angle_vf += inner(flows, by.vf, ends, rating.vf)
    h.angle_vt += inner(flows, by.vt, ends, rating.vt)
    h.tap_angle += inner(flows, by.tap, ends, rating.tap)
    flows, ends = multiply_flows(square, by.vf), pair_times(barrier_weight, rating.vf)
    h.vf += inner(flows, by.vf, ends, rating.vf)
    h.vf_vt += inner(flows, by.vt, ends, rating.vt)
    h.tap_vf += inner(flows, by.tap, ends, rating.tap)
    flows, ends = multiply_flows(square, by.vt), pair_times(barrier_weight, rating.vt)
    h.vt += inner(flows, by.vt, ends, rating.vt)
    h.tap_vt += inner(flows, by.tap, ends, rating.tap)
    flows, ends = multiply_flows(square, by.tap), pair_times(barrier_weight, rating.tap)
    h.tap += inner(flows, by.tap, ends, rating.tap)


cdef inline double inner(ByFlow a, ByFlow b, pair c, pair d) noexcept nogil:
    """a' b + c' d."""
    cdef ByFlow product = multiply_flows(a, b)
    return pair_total(pair_add(pair_add(product.near, product.far), pair_times(c, d)))


cdef inline void add_to_blocks(double* values, Entries at, Hessian h, Jacobian by) noexcept nogil:
    """Add the local derivatives to the blocks of the two buses, and to the block between them."""
    cdef double* start = values + at.start
    cdef double* end = values + at.end
    cdef double* across = values + at.across
    add_pair(start, pair_of(h.angle, h.angle_vf))
    add_pair(start + 2, by.angle.near)
    start[5] += h.vf
    add_pair(start + 6, by.vf.near)
    add_pair(end, pair_of(h.angle, -h.angle_vt))
    subtract_pair(end + 2, by.angle.far)
    end[5] += h.vt
    add_pair(end + 6, by.vt.far)
    cdef pair near_angle = pair_scale(-1, by.angle.near)  # by the angle of the to bus
    if at.start_is_row:
        add_across(
            across, pair_of(-h.angle, -h.angle_vf), pair_of(h.angle_vt, h.vf_vt),
            near_angle, by.vt.near, by.angle.far, by.vf.far,
        )
    else:
        add_across(
            across, pair_of(-h.angle, h.angle_vt), pair_of(-h.angle_vf, h.vf_vt),
            by.angle.far, by.vf.far, near_angle, by.vt.near,
        )


cdef inline void add_across(
    double* block, pair hessian_angle, pair hessian_voltage, pair row_angle, pair row_voltage,
    pair column_angle, pair column_voltage,
) noexcept nogil:
    """The Jacobian of the row's bus lies below the Hessian; that of the column's bus lies beside
    it, transposed."""
    add_pair(block, hessian_angle)
    add_pair(block + 2, row_angle)
    add_pair(block + 4, hessian_voltage)
    add_pair(block + 6, row_voltage)
    add_pair(block + 8, pair_of(pair_first(column_angle), pair_first(column_voltage)))
    add_pair(block + 12, pair_of(pair_second(column_angle), pair_second(column_voltage)))
