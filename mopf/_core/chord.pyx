"""The balances after the loss of a branch, by chord steps on the intact network's factorisation.

In the notation of least_norm.pyx,

    d = G (-c),    dx = d + Z inv(I - L Z) L d

is a step with (J - U L) dx = -c. Flows are of degree two in the voltages, so the first residual is
-U h with h = (0, vf / 2, vt / 2), and the first step Z inv(I - L Z) h needs no further solve. Later
steps are mixed with the one before by Anderson's method.

Four outages go at once, one in each lane, and a lane that has finished takes the next. Entry i of a
vector is at [4 i + lane]. No lane sees another, so a state does not depend on its companions.
"""

cimport cython
from libc.math cimport INFINITY, fabs
from libc.string cimport memset

from .directions cimport limit_directions
from .four_balances cimport FourBalances
from .kkt cimport KKTSystem
from .lanes cimport add, lanes, load, minus_product, plus_product, splat, store, subtract
from .least_norm cimport Compensation, LeastNorm, compensate, local_coordinates
from .vectors cimport Vector, clear, intp

import numpy as np

from mopf._core.memory import aligned_zeros

cdef enum:
    IDLE = -1
    MOST_STEPS = 40  # a state that needs more is quicker found with new Jacobians
    PATIENCE = 4  # steps that may pass without halving the least mismatch

cdef double LEAST_DETERMINANT = 1e-12  # of I - L Z, which is singular if the branch splits the grid


cdef struct Lane:
    intp place, section  # in the queue, and in the network
    int steps, stalled
    double mismatch, least
    Compensation lost


@cython.final
cdef class Chord:
    """`kkt` was factored by `BlockLDL` at `start`, where the flows have these `jacobians`. The
    tables are those of a program with no free tap, shift or shunt. A state is found once each
    balance, times its `row_scale`, is within `tolerance`."""

    cdef LeastNorm solver
    cdef FourBalances network
    cdef const intp[::1] queue
    cdef const double[::1] start
    cdef const double[:, :, ::1] jacobians
    cdef Vector x, c, last_step, last_move, z
    cdef Lane lane[4]
    cdef intp variables, balances, taken
    cdef intp last_place  # of the state last found, while its lane is still as it was
    cdef int last_lane
    cdef double tolerance
    cdef readonly intp steps

    def __init__(
        self, KKTSystem kkt not None, *, start, jacobians, links, admittances, shunts, injections,
        demand, row_scale, double tolerance,
    ):
        self.variables, self.balances = kkt.problem.variables, kkt.problem.balances
        self.network = FourBalances(links, admittances, shunts, injections, demand, row_scale)
        if len(start) != self.variables or not len(demand) == len(row_scale) == self.balances:
            raise ValueError("a vector has the wrong length")
        self.solver, self.tolerance = LeastNorm(kkt, injections), tolerance
        self.start, self.jacobians = np.array(start), np.array(jacobians, order="C")
        self.x, self.last_step, self.last_move = [
            aligned_zeros(4 * self.variables) for _ in range(3)
        ]
        self.z, self.c = aligned_zeros(12 * self.variables), aligned_zeros(4 * self.balances)
        self.begin(np.empty(0, np.intp))

    def begin(self, sections):
        """Queue the loss of each of these sections, in place of any that are left."""
        if len(sections) and not 0 <= sections.min() <= sections.max() < len(self.network.ends):
            raise IndexError("no such section")
        self.queue, self.taken, self.last_place = sections, 0, IDLE
        for lane in range(4):
            self.lane[lane].place = IDLE

    def find_next(self, Vector x not None):
        """Fill x with the next state that is found, and return its place in the queue, or -1 at
        the end. Outages whose steps do not converge are passed over."""
        if x.shape[0] != self.variables:
            raise ValueError("a vector has the wrong length")
        with nogil:
            self.last_place = self.advance(x)
        return self.last_place

    def find_directions(self, const intp[::1] rows not None):
        """For up to four limits, their gradients as last evaluated, and the directions in which
        they grow from the state last found."""
        if self.last_place == IDLE or rows.shape[0] > 4:
            raise ValueError("no state was found, or there are more than four limits")
        return limit_directions(self.solver, &self.lane[self.last_lane].lost, rows)

    def resume(self, Vector x not None):
        """Go on from x with the outage whose state was last found."""
        if self.last_place == IDLE or x.shape[0] != self.variables:
            raise ValueError("no state was found, or a vector has the wrong length")
        cdef Lane* own = &self.lane[self.last_lane]
        cdef intp i
        own.place, own.steps, own.stalled, own.least = self.last_place, 0, 0, INFINITY
        self.last_place = IDLE
        with nogil:
            for i in range(self.variables):
                self.x[4 * i + self.last_lane] = x[i]
            self.evaluate()

    cdef intp advance(self, Vector x) noexcept nogil:
        cdef intp i, place
        cdef int lane
        cdef bint is_busy
        while True:
            for lane in range(4):
                place = self.lane[lane].place
                if place != IDLE and self.lane[lane].mismatch <= self.tolerance:
                    for i in range(self.variables):
                        x[i] = self.x[4 * i + lane]
                    self.lane[lane].place, self.last_lane = IDLE, lane
                    return place
            is_busy = False
            for lane in range(4):
                if self.lane[lane].place != IDLE and not keeps_converging(&self.lane[lane]):
                    self.lane[lane].place = IDLE
                is_busy |= self.lane[lane].place != IDLE
            if is_busy:
                self.find_step()
                self.move()
            for lane in range(4):
                while self.lane[lane].place == IDLE and self.taken < self.queue.shape[0]:
                    self.take_outage(lane)
                is_busy |= self.lane[lane].place != IDLE
            if not is_busy:
                return IDLE
            self.evaluate()

    cdef void take_outage(self, int lane) noexcept nogil:
        """Find Z, with its columns in the lanes of one solve, and take the first step."""
        cdef intp i, section = self.queue[self.taken]
        cdef const intp* ends = &self.network.ends[section, 0]
        cdef Lane* own = &self.lane[lane]
        cdef double[3][3] matrix
        cdef double[3] t
        cdef const double* z
        cdef int flow, j, k
        self.taken += 1
        clear(self.solver.nodes)
        for flow in range(4):
            i = self.solver.slot[ends[flow // 2]] + 2 + flow % 2
            for k in range(3):
                self.solver.nodes[4 * i + k] += self.jacobians[section, flow, k]
        self.solver.solve()
        for k in range(3):
            local_coordinates(t, ends, &self.solver.step[k])
            for j in range(3):
                matrix[j][k] = (j == k) - t[j]
        if not invert(matrix, own.lost.inverse):
            return
        own.place, own.section, own.steps, own.stalled = self.taken - 1, section, 0, 0
        own.least, own.lost.ends, own.lost.z = INFINITY, ends, &self.z[lane]
        for j in range(3):
            t[j] = 0.5 * (
                own.lost.inverse[j][1] * self.start[ends[0] + 1]
                + own.lost.inverse[j][2] * self.start[ends[1] + 1]
            )
        for i in range(self.variables):
            z = &self.solver.step[4 * i]
            for k in range(3):
                self.z[12 * i + 4 * k + lane] = z[k]
            self.x[4 * i + lane] = self.start[i] + (z[0] * t[0] + z[1] * t[1] + z[2] * t[2])
            self.last_step[4 * i + lane] = self.last_move[4 * i + lane] = 0

    cdef void find_step(self) noexcept nogil:
        """d = G (-c)."""
        cdef intp i
        cdef double* node
        clear(self.solver.nodes)
        for i in range(0, self.balances, 2):
            node = &self.solver.nodes[4 * self.solver.slot[i]]
            store(node + 8, subtract(splat(0), load(&self.c[4 * i])))
            store(node + 12, subtract(splat(0), load(&self.c[4 * i + 4])))
        self.solver.solve()
        self.steps += 1

    cdef void find_compensation(self, double* t) noexcept nogil:
        """t = inv(I - L Z) L d."""
        cdef double[3] own
        cdef int lane, j
        memset(t, 0, 12 * sizeof(double))
        for lane in range(4):
            if self.lane[lane].place != IDLE:
                compensate(own, &self.lane[lane].lost, &self.solver.step[lane])
                for j in range(3):
                    t[4 * j + lane] = own[j]

    cdef void move(self) noexcept nogil:
        """By the compensated step f, less the share of the last move and of the change in f that
        would leave the least f."""
        cdef double[12] t
        cdef double[4] along, size, share
        cdef lanes f, change, product = splat(0), square = splat(0)
        cdef double* step = &self.solver.step[0]
        cdef double* last_step = &self.last_step[0]
        cdef double* last_move = &self.last_move[0]
        cdef double* x = &self.x[0]
        cdef const double* z = &self.z[0]
        cdef intp i
        cdef int k, lane
        self.find_compensation(t)
        for i in range(0, 4 * self.variables, 4):
            f = load(step + i)
            for k in range(0, 12, 4):
                f = plus_product(f, load(z + 3 * i + k), load(t + k))
            change = subtract(f, load(last_step + i))
            product, square = plus_product(product, change, f), plus_product(square, change, change)
            store(last_step + i, f)
            store(last_move + i, add(load(last_move + i), change))
        store(along, product)
        store(size, square)
        for lane in range(4):
            share[lane] = along[lane] / size[lane] if self.lane[lane].steps and size[lane] else 0
            self.lane[lane].steps += 1
        for i in range(0, 4 * self.variables, 4):
            f = minus_product(load(last_step + i), load(share), load(last_move + i))
            store(last_move + i, f)
            store(x + i, add(load(x + i), f))

    cdef void evaluate(self) noexcept nogil:
        """The balances of the intact network, less the flows of each lane's lost branch."""
        cdef double[4] mismatch
        cdef int lane
        self.network.evaluate(&self.x[0], &self.c[0])
        for lane in range(4):
            if self.lane[lane].place != IDLE:
                self.network.remove_section(&self.x[0], &self.c[0], self.lane[lane].section, lane)
        self.network.measure(&self.c[0], mismatch)
        for lane in range(4):
            self.lane[lane].mismatch = mismatch[lane]


cdef inline bint keeps_converging(Lane* lane) noexcept nogil:
    lane.stalled += 1
    if lane.mismatch < 0.5 * lane.least:
        lane.least, lane.stalled = lane.mismatch, 0
    return lane.mismatch < INFINITY and lane.stalled < PATIENCE and lane.steps < MOST_STEPS


cdef inline bint invert(double[3][3] a, double[3][3] inverse) noexcept nogil:
    cdef int i, j
    for i in range(3):
        for j in range(3):
            inverse[j][i] = (
                a[(i + 1) % 3][(j + 1) % 3] * a[(i + 2) % 3][(j + 2) % 3]
                - a[(i + 1) % 3][(j + 2) % 3] * a[(i + 2) % 3][(j + 1) % 3]
            )
    cdef double determinant = (
        a[0][0] * inverse[0][0] + a[0][1] * inverse[1][0] + a[0][2] * inverse[2][0]
    )
    for i in range(3):
        for j in range(3):
            inverse[i][j] /= determinant
    return fabs(determinant) > LEAST_DETERMINANT
