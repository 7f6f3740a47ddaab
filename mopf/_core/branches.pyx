"""The branches' share of the balance equations."""

cimport cython

from .blocks cimport product, transposed_product
from .flows cimport PF, PT, QF, QT, convexify, find_flows, find_hessian
from .lanes cimport lanes, load, plus_product, prefetch_block, splat, store, times
from .matrix cimport BlockMatrix

import numpy as np

from mopf._core.matrix import aligned_zeros

cdef enum:
    AHEAD = 6  # how many branches ahead to prefetch


@cython.final
cdef class Branches(Part):
    """`links` has the rows from bus, to bus, tap variable and shift variable (-1 where fixed);
    `data` has g, b, the charging at each end, tap and shift.

    Ratings and indices depend on the flows too. They add their derivatives by each flow to
    `weights` after `evaluate_hessian` has run, so one Hessian for each branch serves them all.
    """

    def __init__(self, const intp[:, :] links, const double[:, :] data):
        cdef intp k
        self.count, self.storage = links.shape[1], []
        self.branch = <Branch*>self.allocate(self.count * sizeof(Branch))
        self.entries = <Entries*>self.allocate(self.count * sizeof(Entries))
        self.flows = <Flows*>self.allocate(self.count * sizeof(Flows))
        self.flow_storage = np.asarray(self.storage[len(self.storage) - 1])
        self.weights = <Weights*>self.allocate(self.count * sizeof(Weights))
        self.rating_jacobian = <double**>self.allocate(self.count * sizeof(double*))
        for k in range(self.count):
            self.branch[k].ends = Ends(2 * links[0, k], 2 * links[1, k], links[2, k], links[3, k])
            self.branch[k].admittance = Admittance(data[0, k], data[1, k], data[2, k], data[3, k])
            self.branch[k].ratio, self.branch[k].shift = 1 / data[4, k], data[5, k]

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
        return self.view(&self.flows[0].value[0], 4)

    @property
    def jacobians(self):
        """Likewise their derivatives, by branch, flow and local coordinate."""
        return self.view(&self.flows[0].jacobian[0][0], 16).reshape(-1, 4, 4)

    cdef view(self, const double* first, intp size):
        cdef intp skip = first - <double*>self.flows, stride = sizeof(Flows) // sizeof(double)
        table = self.flow_storage[:self.count * stride].reshape(-1, stride)
        return table[:, skip:skip + size]

    cdef attach(self, BlockMatrix matrix, const intp[::1] slot):
        cdef intp k, start, end
        Part.attach(self, matrix, slot)
        for k in range(self.count):
            start, end = slot[self.branch[k].ends.start], slot[self.branch[k].ends.end]
            self.entries[k] = Entries(
                matrix.entry(start, start), matrix.entry(end, end), matrix.entry(start, end),
                1 if start > end else 4, 4 if start > end else 1,
            )

    cdef void evaluate(self, Vector x, Vector c) noexcept nogil:
        cdef intp k
        cdef Ends ends
        cdef double ratio, shift
        for k in range(self.count):
            ends = self.branch[k].ends
            ratio = 1 / x[ends.tap] if ends.tap >= 0 else self.branch[k].ratio
            shift = x[ends.shift] if ends.shift >= 0 else self.branch[k].shift
            find_flows(
                &self.flows[k], self.branch[k].admittance, x[ends.start] - x[ends.end] - shift,
                x[ends.start + 1], x[ends.end + 1], ratio, ends.tap >= 0,
            )
            add_to_rows(&c[0], ends, self.flows[k].value)

    cdef void multiply_jacobian(self, Vector dx, Vector dc) noexcept nogil:
        cdef intp k
        cdef double[4] local, change
        for k in range(self.count):
            gather(local, self.branch[k].ends, &dx[0])
            store(change, transposed_product(self.flows[k].jacobian[0], load(local)))
            add_to_rows(&dc[0], self.branch[k].ends, change)

    cdef void multiply_transposed(self, Vector y, Vector out) noexcept nogil:
        cdef intp k
        cdef double[4] multiplier, local
        for k in range(self.count):
            read_rows(multiplier, self.branch[k].ends, &y[0])
            store(local, product(self.flows[k].jacobian[0], multiplier))
            scatter(&out[0], self.branch[k].ends, local)

    cdef void evaluate_hessian(self, Vector y, Vector diagonal) noexcept nogil:
        cdef intp k
        for k in range(self.count):
            read_rows(self.weights[k].flow, self.branch[k].ends, &y[0])

    cdef inline void find_local_hessian(self, intp k, double* block) noexcept nogil:
        """The Hessian of the Lagrangian in the branch's local coordinates."""
        find_hessian(
            block, &self.flows[k], self.branch[k].admittance, self.weights[k].flow,
            self.branch[k].ends.tap >= 0,
        )
        if self.convexification:
            convexify(block, &self.flows[k], self.branch[k].ends.tap >= 0, self.convexification)
        if self.rating_jacobian[k]:
            add_squares(block, 4, self.flows[k].jacobian[0], self.weights[k].square)

    cdef void multiply_hessian(self, Vector dx, Vector out) noexcept nogil:
        cdef intp k
        cdef double[4] local, change
        cdef double[16] block
        for k in range(self.count):
            self.find_local_hessian(k, block)
            gather(local, self.branch[k].ends, &dx[0])
            store(change, product(block, local))
            scatter(&out[0], self.branch[k].ends, change)

    cdef void assemble(self, Vector barrier_weight, Vector diagonal) noexcept nogil:
        cdef intp k
        cdef Ends ends
        cdef double[16] block
        for k in range(self.count):
            self.prefetch_entries(min(k + AHEAD, self.count - 1))
            ends = self.branch[k].ends
            self.find_local_hessian(k, block)
            if self.rating_jacobian[k]:
                add_squares(block, 2, self.rating_jacobian[k], self.weights[k].barrier_weight)
            self.assemble_block(k, block)
            self.assemble_jacobian(k)
            if ends.tap >= 0 or ends.shift >= 0:
                self.assemble_control_block(k, block)
            if ends.tap >= 0:
                self.assemble_control_jacobian(k, ends.tap, TAP, 1)
            if ends.shift >= 0:
                self.assemble_control_jacobian(k, ends.shift, ANGLE, -1)

    cdef inline void prefetch_entries(self, intp k) noexcept nogil:
        """Branches come in the file's order, and their blocks lie all over the matrix."""
        prefetch_block(&self.matrix.values[self.entries[k].start])
        prefetch_block(&self.matrix.values[self.entries[k].end])
        prefetch_block(&self.matrix.values[self.entries[k].across])

    cdef inline void assemble_block(self, intp k, const double* block) noexcept nogil:
        """Add a symmetric block in local coordinates to the entries between variables."""
        cdef Entries at = self.entries[k]
        cdef double* start = &self.matrix.values[at.start]
        cdef double* end = &self.matrix.values[at.end]
        cdef double* across = &self.matrix.values[at.across]
        cdef double angle = block[5 * ANGLE], vf = block[4 * ANGLE + VF], vt = block[4 * ANGLE + VT]
        start[0] += angle
        start[1] += vf
        start[5] += block[5 * VF]
        end[0] += angle
        end[1] -= vt
        end[5] += block[5 * VT]
        across[0] -= angle
        across[at.start_stride] -= vf
        across[at.end_stride] += vt
        across[5] += block[4 * VF + VT]

    cdef inline void assemble_jacobian(self, intp k) noexcept nogil:
        cdef Entries at = self.entries[k]
        cdef double* start = &self.matrix.values[at.start]
        cdef double* end = &self.matrix.values[at.end]
        cdef double* across = &self.matrix.values[at.across]
        cdef const double* near
        cdef const double* far
        cdef int row
        for row in range(2, 4):
            near, far = self.flows[k].jacobian[row - 2], self.flows[k].jacobian[row]
            start[row] += near[ANGLE]
            start[row + 4] += near[VF]
            across[row * at.start_stride] -= near[ANGLE]
            across[row * at.start_stride + at.end_stride] += near[VT]
            end[row] -= far[ANGLE]
            end[row + 4] += far[VT]
            across[row * at.end_stride] += far[ANGLE]
            across[row * at.end_stride + at.start_stride] += far[VF]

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
        self, intp k, intp variable, int coordinate, double sign
    ) noexcept nogil:
        cdef Ends ends = self.branch[k].ends
        cdef int flow
        for flow in range(4):
            self.matrix.add(
                self.slot[variable],
                self.slot[ends.start if flow < PT else ends.end] + 2 + flow % 2,
                sign * self.flows[k].jacobian[flow][coordinate],
            )


cdef inline void add_to_rows(double* c, Ends ends, const double* flow) noexcept nogil:
    c[ends.start] += flow[PF]
    c[ends.start + 1] += flow[QF]
    c[ends.end] += flow[PT]
    c[ends.end + 1] += flow[QT]


cdef inline void read_rows(double* multiplier, Ends ends, const double* y) noexcept nogil:
    multiplier[PF], multiplier[QF] = y[ends.start], y[ends.start + 1]
    multiplier[PT], multiplier[QT] = y[ends.end], y[ends.end + 1]


cdef inline void add_squares(
    double* block, int count, const double* jacobian, const double* weight
) noexcept nogil:
    """Add weight * a a' for each of the `count` rows a of a Jacobian."""
    cdef lanes weighted, column
    cdef int i, c
    for i in range(count):
        weighted = times(load(jacobian + 4 * i), splat(weight[i]))
        for c in range(4):
            column = plus_product(load(block + 4 * c), weighted, splat(jacobian[4 * i + c]))
            store(block + 4 * c, column)
