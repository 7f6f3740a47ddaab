"""The branches' share of the balance equations."""

cimport cython
from libc.string cimport memcpy, memset

from .blocks cimport product, transposed_product
from .flows cimport PF, PT, QF, QT, convexify, find_flows, find_hessian
from .lanes cimport load, prefetch_block, store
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
        self.rating_jacobian = <double**>self.allocate(self.count * sizeof(double*))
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
        cdef double[:, :, ::1] found = np.empty((self.count, 4, 4))
        for k in range(self.count):
            flow_jacobian(&found[k, 0, 0], self, k)
        return np.asarray(found)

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
        cdef Flows flows
        cdef double shift
        for k in range(self.count):
            branch = &self.branch[k]
            ends = branch.ends
            if ends.tap >= 0:
                branch.ratio = 1 / x[ends.tap]
            shift = x[ends.shift] if ends.shift >= 0 else branch.shift
            find_flows(
                &flows, branch.admittance, x[ends.start] - x[ends.end] - shift,
                x[ends.start + 1] * branch.ratio, x[ends.end + 1],
            )
            self.flows[k] = flows
            add_to_rows(&c[0], ends, flows.value)

    cdef void multiply_jacobian(self, Vector dx, Vector dc) noexcept nogil:
        cdef intp k
        cdef double[4] local, change
        cdef double[16] jacobian
        for k in range(self.count):
            flow_jacobian(jacobian, self, k)
            gather(local, self.branch[k].ends, &dx[0])
            store(change, transposed_product(jacobian, load(local)))
            add_to_rows(&dc[0], self.branch[k].ends, change)

    cdef void multiply_transposed(self, Vector y, Vector out) noexcept nogil:
        cdef intp k
        cdef double[4] multiplier, local
        for k in range(self.count):
            read_rows(multiplier, self.branch[k].ends, &y[0])
            flow_gradient(local, self, k, multiplier)
            scatter(&out[0], self.branch[k].ends, local)

    cdef void evaluate_hessian(self, Vector y, Vector diagonal) noexcept nogil:
        memcpy(self.multiplier, &y[0], self.balances * sizeof(double))
        if self.has_flow_weights:
            memset(self.flow_weight, 0, 4 * self.count * sizeof(double))
        self.has_flow_weights = False

    cdef inline void find_local_hessian(
        self, intp k, double* block, const double* jacobian, bint tapped
    ) noexcept nogil:
        """The Hessian of the Lagrangian in the branch's local coordinates."""
        cdef const Branch* branch = &self.branch[k]
        cdef const Flows* flows = &self.flows[k]
        cdef const double* square = self.rating_weights[k].square
        cdef double[4] weight
        cdef int i
        read_rows(weight, branch.ends, self.multiplier)
        if self.has_flow_weights:
            for i in range(4):
                weight[i] += self.flow_weight[4 * k + i]
        if self.rating_jacobian[k]:
            for i in range(4):
                weight[i] += square[i] * flows.value[i]
        find_hessian(block, flows, sum_flows(flows, branch.admittance, weight), branch.ratio, tapped)
        if self.convexification:
            convexify(block, flows, branch.ratio, tapped, self.convexification)
        if self.rating_jacobian[k]:
            add_squares(block, jacobian, square)
            add_squares(block, jacobian + 8, square + 2)

    cdef void multiply_hessian(self, Vector dx, Vector out) noexcept nogil:
        cdef intp k
        cdef double[4] local, change
        cdef double[16] block, jacobian
        for k in range(self.count):
            flow_jacobian(jacobian, self, k)
            self.find_local_hessian(k, block, jacobian, self.branch[k].ends.tap >= 0)
            gather(local, self.branch[k].ends, &dx[0])
            store(change, product(block, local))
            scatter(&out[0], self.branch[k].ends, change)

    cdef void assemble(self, Vector barrier_weight, Vector diagonal) noexcept nogil:
        """Branches come in the file's order, and their blocks lie all over the matrix."""
        cdef intp k
        cdef Entries ahead
        for k in range(self.count):
            ahead = self.entries[min(k + AHEAD, self.count - 1)]
            prefetch_block(&self.matrix.values[ahead.start])
            prefetch_block(&self.matrix.values[ahead.end])
            prefetch_block(&self.matrix.values[ahead.across])
            if self.branch[k].ends.tap >= 0 or self.branch[k].ends.shift >= 0:
                self.assemble_branch(k, True)
            else:
                self.assemble_branch(k, False)

    cdef inline void assemble_branch(self, intp k, bint controlled) noexcept nogil:
        """With `controlled` a constant, the compiler drops the tap's row where it is not used."""
        cdef const Branch* branch = &self.branch[k]
        cdef Ends ends = branch.ends
        cdef bint tapped = controlled and ends.tap >= 0
        cdef double[16] block, jacobian
        find_jacobian(jacobian, &self.flows[k], branch.admittance, branch.ratio, tapped)
        self.find_local_hessian(k, block, jacobian, tapped)
        if self.rating_jacobian[k]:
            add_squares(block, self.rating_jacobian[k], self.rating_weights[k].barrier_weight)
        add_to_blocks(&self.matrix.values[0], self.entries[k], block, jacobian)
        if controlled:
            self.assemble_control_block(k, block)
            if ends.tap >= 0:
                self.assemble_control_jacobian(k, ends.tap, &jacobian[TAP], 1)
            if ends.shift >= 0:
                self.assemble_control_jacobian(k, ends.shift, &jacobian[ANGLE], -1)

    cdef void assemble_control_block(self, intp k, const double* block) noexcept nogil:
        cdef Ends ends = self.branch[k].ends
        cdef intp[6] variable = [
            ends.start, ends.start + 1, ends.end, ends.end + 1, ends.tap, ends.shift
        ]
        cdef int[6] coordinate = [ANGLE, VF, ANGLE, VT, TAP, ANGLE]
        cdef double[6] sign = [1, 1, -1, 1, 1, -1]
        cdef int i, j
        for i in range(4, 6):
            for j in range(i + 1):
                if variable[i] >= 0 and variable[j] >= 0:
                    self.matrix.add(
                        self.slot[variable[i]], self.slot[variable[j]],
                        sign[i] * sign[j] * block[4 * coordinate[i] + coordinate[j]],
                    )

    cdef void assemble_control_jacobian(
        self, intp k, intp variable, const double* column, double sign
    ) noexcept nogil:
        cdef Ends ends = self.branch[k].ends
        cdef int flow
        for flow in range(4):
            self.matrix.add(
                self.slot[variable],
                self.slot[ends.start if flow < PT else ends.end] + 2 + flow % 2,
                sign * column[4 * flow],
            )


cdef inline void add_to_rows(double* c, Ends ends, const double* flow) noexcept nogil:
    c[ends.start] += flow[PF]
    c[ends.start + 1] += flow[QF]
    c[ends.end] += flow[PT]
    c[ends.end + 1] += flow[QT]


cdef inline void read_rows(double* multiplier, Ends ends, const double* y) noexcept nogil:
    multiplier[PF], multiplier[QF] = y[ends.start], y[ends.start + 1]
    multiplier[PT], multiplier[QT] = y[ends.end], y[ends.end + 1]


cdef inline void add_squares(double* block, const double* rows, const double* weight) noexcept nogil:
    """Add weight * a a' for each of two rows a of a Jacobian."""
    cdef int i, j
    for i in range(4):
        for j in range(4):
            if j >= i:
                block[4 * i + j] += (
                    weight[0] * rows[i] * rows[j] + weight[1] * rows[4 + i] * rows[4 + j]
                )
            else:
                block[4 * i + j] = block[4 * j + i]


cdef inline void add_to_blocks(
    double* values, Entries at, const double* hessian, const double* jacobian
) noexcept nogil:
    """Add the local derivatives to the blocks of the two buses, and to the block between them."""
    cdef double* start = values + at.start
    cdef double* end = values + at.end
    cdef const double* near = jacobian
    cdef const double* far = jacobian + 8
    cdef double angle = hessian[5 * ANGLE], mixed = hessian[4 * VF + VT]
    cdef double vf = hessian[4 * ANGLE + VF], vt = hessian[4 * ANGLE + VT]
    add_column(start, angle, vf, near[ANGLE], near[4 + ANGLE])
    add_column(start + 4, 0, hessian[5 * VF], near[VF], near[4 + VF])
    add_column(end, angle, -vt, -far[ANGLE], -far[4 + ANGLE])
    add_column(end + 4, 0, hessian[5 * VT], far[VT], far[4 + VT])
    cdef double* across = values + at.across
    if at.start_is_row:
        add_column(across, -angle, -vf, -near[ANGLE], -near[4 + ANGLE])
        add_column(across + 4, vt, mixed, near[VT], near[4 + VT])
        add_pair(across + 8, far[ANGLE], far[VF])
        add_pair(across + 12, far[4 + ANGLE], far[4 + VF])
    else:
        add_column(across, -angle, vt, far[ANGLE], far[4 + ANGLE])
        add_column(across + 4, -vf, mixed, far[VF], far[4 + VF])
        add_pair(across + 8, -near[ANGLE], near[VT])
        add_pair(across + 12, -near[4 + ANGLE], near[4 + VT])


cdef inline void add_pair(double* target, double first, double second) noexcept nogil:
    target[0] += first
    target[1] += second


cdef inline void add_column(double* target, double a, double b, double c, double d) noexcept nogil:
    add_pair(target, a, b)
    add_pair(target + 2, c, d)
