"""The balances after the loss of a branch, by chord steps on the intact network's factorisation.

With the KKT matrix factored at a balanced point, G r is the step of least norm that changes the
balances by r. The loss of a branch takes U L from their Jacobian: L gives its local coordinates
(angle difference, vf, vt), and U is the Jacobian of its flows, placed in its four balance rows. By
the compensation method, with Z = G U,

    d = G (-c),    dx = d + Z inv(I - L Z) L d

is a step with (J - U L) dx = -c. Flows are of degree two in the voltages, so the first residual is
-U h with h = (0, vf / 2, vt / 2), and the first step Z inv(I - L Z) h needs no further solve. Later
steps are mixed with the one before by Anderson's method.

A state that exceeds a few limits can be moved along the balances. The same factorisation gives P a,
the projection of a gradient a on the null space of J, and T = I + Z inv(I - L Z) L maps that space
to the one after the outage. So the direction of least norm that changes that limit is T P T' a.

Four outages go at once, one in each lane, and a lane that has finished takes the next. Entry i of a
vector is at [4 i + lane]. No lane sees another, so a state does not depend on its companions.
"""

cimport cython
from libc.math cimport INFINITY, fabs
from libc.string cimport memset

from .factorisation cimport Factorisation
from .flows cimport ByFlow, Pi, find_flows, set_angle
from .kkt cimport KKTSystem
from .lanes cimport add, lanes, larger, load, minus_product, plus_product, splat, store, subtract
from .lanes cimport times
from .problem cimport Problem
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
    double inverse[3][3]  # of I - L Z


@cython.final
cdef class Chord:
    """`kkt` was factored by `BlockLDL` at `start`, where the flows have these `jacobians`. The
    tables are those of a program with no free tap, shift or shunt. A state is found once each
    balance, times its `row_scale`, is within `tolerance`."""

    cdef Problem problem
    cdef Factorisation factorisation
    cdef const intp[::1] slot, queue, shunt_bus, injected, injection_bus
    cdef const intp[:, ::1] ends
    cdef const double[::1] start, demand, row_scale, shunt_g, shunt_b, injection_p, injection_q
    cdef const double[:, ::1] sections
    cdef const double[:, :, ::1] jacobians
    cdef Vector inverse_pivot, x, c, nodes, step, last_step, last_move, z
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
        self.factorisation, self.slot = kkt.reduced.factorisation, kkt.reduced.slot
        self.problem = kkt.problem
        self.variables, self.balances = kkt.problem.variables, kkt.problem.balances
        self.shunt_bus, shunt_variable, self.shunt_g, self.shunt_b = shunts
        if (np.concatenate([*links[2:], shunt_variable]) >= 0).any():
            raise ValueError("a tap, a shift or a shunt is free")
        if len(start) != self.variables or not len(demand) == len(row_scale) == self.balances:
            raise ValueError("a vector has the wrong length")
        self.start, self.jacobians = np.array(start), np.array(jacobians, order="C")
        self.demand, self.row_scale, self.tolerance = demand, row_scale, tolerance
        self.ends = 2 * np.column_stack(links[:2])
        g, b, at_start, at_end, tap, shift = admittances
        self.sections = np.column_stack([g, b, b + at_start, b + at_end, 1 / tap, shift])
        self.injected, self.injection_bus, self.injection_p, self.injection_q = injections
        with np.errstate(divide="ignore"):
            self.inverse_pivot = 1 / np.asarray(kkt.reduced.diagonal)[injections[0]]
        self.x, self.step, self.last_step, self.last_move = [
            aligned_zeros(4 * self.variables) for _ in range(4)
        ]
        self.z, self.c = aligned_zeros(12 * self.variables), aligned_zeros(4 * self.balances)
        self.nodes = aligned_zeros(16 * self.factorisation.matrix.pattern.size)
        self.begin(np.empty(0, np.intp))

    def begin(self, sections):
        """Queue the loss of each of these sections, in place of any that are left."""
        if len(sections) and not 0 <= sections.min() <= sections.max() < self.ends.shape[0]:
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
        cdef intp k, count = rows.shape[0]
        if self.last_place == IDLE or count > 4:
            raise ValueError("no state was found, or there are more than four limits")
        cdef double[:, ::1] gradients = np.zeros((count, self.variables))
        cdef double[:, ::1] directions = np.empty((count, self.variables))
        cdef Vector unit = np.zeros(self.problem.rows)
        for k in range(count):
            if not self.problem.equalities <= rows[k] < self.problem.rows:
                raise IndexError("no such limit")
        with nogil:
            clear(self.nodes)
            for k in range(count):
                unit[rows[k]] = 1
                self.problem.limits.multiply_transposed(unit, gradients[k])
                unit[rows[k]] = 0
                self.place_gradient(&gradients[k, 0], k)
            self.solve()
            for k in range(count):
                self.read_direction(&gradients[k, 0], k, &directions[k, 0])
        return np.asarray(gradients), np.asarray(directions)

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

    cdef void place_gradient(self, const double* gradient, intp column) noexcept nogil:
        """Put T' a into a column of `nodes`."""
        cdef const Lane* own = &self.lane[self.last_lane]
        cdef const intp* ends = &self.ends[own.section, 0]
        cdef double* nodes = &self.nodes[column]
        cdef double* y
        cdef double[3] along = [0, 0, 0]
        cdef double[3] t
        cdef intp i, k, variable
        for i in range(self.variables):
            if gradient[i]:
                for k in range(3):
                    along[k] += gradient[i] * self.z[12 * i + 4 * k + self.last_lane]
                if self.slot[i] >= 0:
                    nodes[4 * self.slot[i]] = gradient[i]
        for i in range(self.injected.shape[0]):
            variable = self.injected[i]
            if self.slot[variable] < 0:
                y = nodes + 4 * (self.slot[2 * self.injection_bus[i]] + 2)
                y[0] -= self.injection_p[i] * self.inverse_pivot[i] * gradient[variable]
                y[4] -= self.injection_q[i] * self.inverse_pivot[i] * gradient[variable]
        for k in range(3):
            t[k] = 0
            for i in range(3):
                t[k] += own.inverse[i][k] * along[i]
        nodes[4 * self.slot[ends[0]]] += t[0]
        nodes[4 * self.slot[ends[1]]] -= t[0]
        nodes[4 * self.slot[ends[0] + 1]] += t[1]
        nodes[4 * self.slot[ends[1] + 1]] += t[2]

    cdef void read_direction(self, const double* gradient, intp column, double* out) noexcept nogil:
        """T times a column of `step`, which lacks what the gradient adds to the injections."""
        cdef const Lane* own = &self.lane[self.last_lane]
        cdef const double* z
        cdef double[3] local, t
        cdef intp i, variable
        local_coordinates(local, &self.ends[own.section, 0], &self.step[column])
        for i in range(3):
            z = own.inverse[i]
            t[i] = z[0] * local[0] + z[1] * local[1] + z[2] * local[2]
        for i in range(self.variables):
            z = &self.z[12 * i + self.last_lane]
            out[i] = self.step[4 * i + column] + (z[0] * t[0] + z[4] * t[1] + z[8] * t[2])
        for i in range(self.injected.shape[0]):
            variable = self.injected[i]
            if self.slot[variable] < 0:
                out[variable] += self.inverse_pivot[i] * gradient[variable]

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
        cdef const intp* ends = &self.ends[section, 0]
        cdef Lane* own = &self.lane[lane]
        cdef double[3][3] matrix
        cdef double[3] t
        cdef const double* z
        cdef int flow, j, k
        self.taken += 1
        clear(self.nodes)
        for flow in range(4):
            i = self.slot[ends[flow // 2]] + 2 + flow % 2
            for k in range(3):
                self.nodes[4 * i + k] += self.jacobians[section, flow, k]
        self.solve()
        for k in range(3):
            local_coordinates(t, ends, &self.step[k])
            for j in range(3):
                matrix[j][k] = (j == k) - t[j]
        if not invert(matrix, own.inverse):
            return
        own.place, own.section, own.steps, own.stalled = self.taken - 1, section, 0, 0
        own.least = INFINITY
        for j in range(3):
            t[j] = 0.5 * (
                own.inverse[j][1] * self.start[ends[0] + 1]
                + own.inverse[j][2] * self.start[ends[1] + 1]
            )
        for i in range(self.variables):
            z = &self.step[4 * i]
            for k in range(3):
                self.z[12 * i + 4 * k + lane] = z[k]
            self.x[4 * i + lane] = self.start[i] + (z[0] * t[0] + z[1] * t[1] + z[2] * t[2])
            self.last_step[4 * i + lane] = self.last_move[4 * i + lane] = 0

    cdef void solve(self) noexcept nogil:
        """From right-hand sides in the balance rows of `nodes` to `step`."""
        cdef intp i, variable
        cdef const double* y
        cdef double* nodes = &self.nodes[0]
        cdef double* step = &self.step[0]
        self.factorisation.solve_four(nodes)
        for i in range(self.variables):
            if self.slot[i] >= 0:
                store(step + 4 * i, load(nodes + 4 * self.slot[i]))
        for i in range(self.injected.shape[0]):
            variable = self.injected[i]
            if self.slot[variable] < 0:
                y = nodes + 4 * (self.slot[2 * self.injection_bus[i]] + 2)
                store(step + 4 * variable, times(splat(-self.inverse_pivot[i]), plus_product(
                    times(splat(self.injection_p[i]), load(y)),
                    splat(self.injection_q[i]), load(y + 4),
                )))

    cdef void find_step(self) noexcept nogil:
        """d = G (-c)."""
        cdef intp i
        cdef double* node
        memset(&self.nodes[0], 0, self.nodes.shape[0] * sizeof(double))
        for i in range(0, self.balances, 2):
            node = &self.nodes[4 * self.slot[i]]
            store(node + 8, subtract(splat(0), load(&self.c[4 * i])))
            store(node + 12, subtract(splat(0), load(&self.c[4 * i + 4])))
        self.solve()
        self.steps += 1

    cdef void find_compensation(self, double* t) noexcept nogil:
        """t = inv(I - L Z) L d."""
        cdef double[3] local
        cdef const double* row
        cdef int lane, j
        memset(t, 0, 12 * sizeof(double))
        for lane in range(4):
            if self.lane[lane].place != IDLE:
                local_coordinates(local, &self.ends[self.lane[lane].section, 0], &self.step[lane])
                for j in range(3):
                    row = self.lane[lane].inverse[j]
                    t[4 * j + lane] = row[0] * local[0] + row[1] * local[1] + row[2] * local[2]

    cdef void move(self) noexcept nogil:
        """By the compensated step f, less the share of the last move and of the change in f that
        would leave the least f."""
        cdef double[12] t
        cdef double[4] along, size, share
        cdef lanes f, change, product = splat(0), square = splat(0)
        cdef double* step = &self.step[0]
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
        cdef double* c = &self.c[0]
        cdef const double* x = &self.x[0]
        cdef lanes[4] flows
        cdef lanes v
        cdef double[4] lost
        cdef intp i, row
        cdef int lane, flow
        for i in range(self.balances):
            store(c + 4 * i, splat(self.demand[i]))
        for i in range(self.shunt_bus.shape[0]):
            row = 8 * self.shunt_bus[i]
            v = load(x + row + 4)
            draw(c + row, times(v, v), self.shunt_g[i], -self.shunt_b[i])
        for i in range(self.injected.shape[0]):
            v = load(x + 4 * self.injected[i])
            draw(c + 8 * self.injection_bus[i], v, self.injection_p[i], self.injection_q[i])
        for i in range(self.ends.shape[0]):
            section_flows(flows, &self.sections[i, 0], &self.ends[i, 0], x)
            for flow in range(4):
                row = 4 * (self.ends[i, flow // 2] + flow % 2)
                store(c + row, add(load(c + row), flows[flow]))
        for lane in range(4):
            if self.lane[lane].place != IDLE:
                i = self.lane[lane].section
                section_flows(flows, &self.sections[i, 0], &self.ends[i, 0], x)
                for flow in range(4):
                    store(lost, flows[flow])
                    c[4 * (self.ends[i, flow // 2] + flow % 2) + lane] -= lost[lane]
        self.measure()

    cdef void measure(self) noexcept nogil:
        """Each lane's mismatch, which is infinite if a balance is not a number."""
        cdef lanes entry, peak = splat(0), everything = splat(0)
        cdef double[4] largest, total
        cdef intp i
        for i in range(self.balances):
            entry = times(load(&self.c[4 * i]), splat(self.row_scale[i]))
            peak = larger(peak, larger(entry, subtract(splat(0), entry)))
            everything = add(everything, entry)
        store(largest, peak)
        store(total, everything)
        for i in range(4):
            self.lane[i].mismatch = largest[i] if total[i] == total[i] else INFINITY


cdef inline bint keeps_converging(Lane* lane) noexcept nogil:
    lane.stalled += 1
    if lane.mismatch < 0.5 * lane.least:
        lane.least, lane.stalled = lane.mismatch, 0
    return lane.mismatch < INFINITY and lane.stalled < PATIENCE and lane.steps < MOST_STEPS


cdef inline void local_coordinates(double* local, const intp* ends, const double* x) noexcept nogil:
    """L x, for the lane that x points into."""
    local[0] = x[4 * ends[0]] - x[4 * ends[1]]
    local[1], local[2] = x[4 * ends[0] + 4], x[4 * ends[1] + 4]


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


cdef inline void draw(double* rows, lanes amount, double p, double q) noexcept nogil:
    store(rows, plus_product(load(rows), amount, splat(p)))
    store(rows + 4, plus_product(load(rows + 4), amount, splat(q)))


cdef inline void section_flows(
    lanes* flows, const double* section, const intp* ends, const double* x
) noexcept nogil:
    """`section` has g, b, b + c, b + e, 1 / tap and the shift. Sine and cosine are from series
    even at wide angles: the caller checks each state with the true functions."""
    cdef lanes angle = subtract(load(x + 4 * ends[0]), load(x + 4 * ends[1]))
    cdef Pi pi
    pi.g, pi.b = splat(section[0]), splat(section[1])
    pi.b_from, pi.b_to, pi.ratio = splat(section[2]), splat(section[3]), splat(section[4])
    pi.u, pi.w = times(load(x + 4 * ends[0] + 4), pi.ratio), load(x + 4 * ends[1] + 4)
    set_angle(&pi, subtract(angle, splat(section[5])))
    cdef ByFlow value = find_flows(pi)
    flows[0], flows[1], flows[2], flows[3] = value.pf, value.qf, value.pt, value.qt
