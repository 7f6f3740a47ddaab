"""The sparse part of the Newton system, reduced to one 4x4 block for each bus.

    [ H   J' ] [dx]   [rx]
    [ J  -E  ] [dy] = [ry]        E = diag(softness), here without the dense rows

Three eliminations leave a matrix with the pattern of the bus graph.

1. A limit with gradient a gives dy = (a' dx - ry) / E, and adds a a' / E to H.
2. An excess e on limit j, with its own row k, only makes that limit softer. From
       -dy_j - dy_k = r_e,    a' dx - de - E_j dy_j = r_j,    -de - E_k dy_k = r_k
   follows a' dx - (E_j + E_k) dy_j = r_j - r_k + E_k r_e.
3. An injection with coefficients a at one bus and pivot h gives dx = (rx - a' dy) / h, and takes
   a a' / h from the block of that bus's balance rows.
"""

cimport cython

from .factorisation cimport SINGULAR
from .vectors cimport clear, copy

import numpy as np

# Angles and powers range some ten times as widely as voltages and taps, so are shifted less.
cdef double WIDE_SHIFT = 1e-2


@cython.final
cdef class ReducedSystem:
    def __init__(self, Problem problem not None, Factorisation factorisation not None, slot):
        self.problem, self.factorisation, self.slot = problem, factorisation, slot
        self.matrix = factorisation.matrix
        problem.assembled.attach(self.matrix, self.slot)
        self.softness, self.stiffness, self.pull = np.zeros((3, problem.rows))
        self.damping, self.diagonal, self.force = np.zeros((3, problem.variables))
        self.compliance = np.zeros(problem.condensed.bus.shape[0])
        self.nodes = np.zeros(4 * self.matrix.pattern.size)
        self.weigh_shifts()
        self.locate_diagonal()

    cdef weigh_shifts(self):
        cdef Index i
        cdef bint is_angle
        self.shift_weight = np.empty(self.problem.variables)
        for i in range(self.problem.variables):
            is_angle = i < self.problem.balances and i % 2 == 0
            self.shift_weight[i] = WIDE_SHIFT if is_angle or self.slot[i] < 0 else 1
        for i in range(self.problem.excesses.variable.shape[0]):
            self.shift_weight[self.problem.excesses.variable[i]] = 0

    cdef locate_diagonal(self):
        """The entries of the variables that have a slot, and of the lanes that nothing uses."""
        cdef Index i, linked = 0, spare = 0, lanes = self.nodes.shape[0]
        cdef Index[:, ::1] found = np.zeros((4, lanes), np.intp)
        cdef Index[::1] is_used = found[3]
        for i in range(self.problem.variables):
            if self.slot[i] >= 0:
                found[0, linked], found[1, linked] = i, on_diagonal(self.matrix, self.slot[i])
                is_used[self.slot[i]], linked = True, linked + 1
        for i in range(self.problem.balances):
            is_used[self.slot[i] + 2] = True
        for i in range(lanes):
            if not is_used[i]:
                found[2, spare], spare = on_diagonal(self.matrix, i), spare + 1
        self.linked, self.diagonal_entry = found[0, :linked], found[1, :linked]
        self.spare_entry = found[2, :spare]

    cdef Index factor(self, double shift) noexcept nogil:
        """Factor with `shift` added to H; return the negative eigenvalues, or SINGULAR."""
        self.find_stiffness()
        self.assemble(shift)
        cdef Index condensed = self.condense_injections()
        cdef Index negative = self.factorisation.factor()
        return SINGULAR if negative == SINGULAR else negative + condensed

    cdef void find_stiffness(self) noexcept nogil:
        cdef Index i, j, k
        for j in range(self.problem.balances, self.problem.rows):
            self.stiffness[j] = 1 / self.softness[j]
        for i in range(self.problem.excesses.row.shape[0]):
            j, k = self.problem.excesses.row[i], self.problem.excesses.first + i
            self.stiffness[j], self.stiffness[k] = 1 / (self.softness[j] + self.softness[k]), 0
        for i in range(self.problem.indices.row.shape[0]):
            self.stiffness[self.problem.indices.row[i]] = 0

    cdef void assemble(self, double shift) noexcept nogil:
        cdef Index i
        for i in range(self.problem.variables):
            self.damping[i] = self.problem.damping[i] + shift * self.shift_weight[i]
            self.diagonal[i] = self.problem.curvature[i] + self.damping[i]
        clear(self.matrix.values)
        self.problem.assembled.assemble(self.stiffness, self.diagonal)
        for i in range(self.linked.shape[0]):
            self.matrix.values[self.diagonal_entry[i]] += self.diagonal[self.linked[i]]
        for i in range(self.spare_entry.shape[0]):
            self.matrix.values[self.spare_entry[i]] = 1

    cdef Index condense_injections(self) noexcept nogil:
        cdef Index i, negative = 0
        cdef double p, q, compliance
        cdef double* block
        for i in range(0, self.problem.balances, 2):
            block = &self.matrix.values[self.diagonal_entry[i]]
            block[10], block[11], block[15] = -self.softness[i], 0, -self.softness[i + 1]
        for i in range(self.compliance.shape[0]):
            compliance = 1 / self.diagonal[self.problem.condensed.variable[i]]
            self.compliance[i] = compliance
            negative += compliance < 0
            p, q = self.problem.condensed.p[i], self.problem.condensed.q[i]
            block = &self.matrix.values[self.diagonal_entry[2 * self.problem.condensed.bus[i]]]
            block[10] -= compliance * p * p
            block[11] -= compliance * p * q
            block[15] -= compliance * q * q
        return negative

    cdef void solve(self, Vector rx, Vector ry, Vector dx, Vector dy) noexcept nogil:
        self.condense_limits(rx, ry)
        self.pack(ry)
        self.factorisation.solve(self.nodes)
        self.unpack(dx, dy)
        self.recover_limits(rx, ry, dx, dy)

    cdef void condense_limits(self, Vector rx, Vector ry) noexcept nogil:
        cdef Index i, j, k, e
        for j in range(self.problem.balances, self.problem.rows):
            self.pull[j] = self.stiffness[j] * ry[j]
        for i in range(self.problem.excesses.row.shape[0]):
            j, k = self.problem.excesses.row[i], self.problem.excesses.first + i
            e = self.problem.excesses.variable[i]
            self.pull[j] += self.stiffness[j] * (self.softness[k] * rx[e] - ry[k])
        copy(self.force, rx)
        self.problem.limits.multiply_transposed(self.pull, self.force)

    cdef void pack(self, Vector ry) noexcept nogil:
        cdef Index i, node
        cdef double free_step
        for i in range(0, self.problem.balances, 2):
            node = self.slot[i]
            self.nodes[node], self.nodes[node + 1] = self.force[i], self.force[i + 1]
            self.nodes[node + 2], self.nodes[node + 3] = ry[i], ry[i + 1]
        for i in range(self.problem.balances, self.linked.shape[0]):
            self.nodes[self.slot[self.linked[i]]] = self.force[self.linked[i]]
        for i in range(self.compliance.shape[0]):
            node = self.slot[2 * self.problem.condensed.bus[i]]
            free_step = self.compliance[i] * self.force[self.problem.condensed.variable[i]]
            self.nodes[node + 2] -= self.problem.condensed.p[i] * free_step
            self.nodes[node + 3] -= self.problem.condensed.q[i] * free_step

    cdef void unpack(self, Vector dx, Vector dy) noexcept nogil:
        cdef Index i, node, row, variable
        for i in range(0, self.problem.balances, 2):
            node = self.slot[i]
            dx[i], dx[i + 1] = self.nodes[node], self.nodes[node + 1]
            dy[i], dy[i + 1] = self.nodes[node + 2], self.nodes[node + 3]
        for i in range(self.problem.balances, self.linked.shape[0]):
            dx[self.linked[i]] = self.nodes[self.slot[self.linked[i]]]
        for i in range(self.compliance.shape[0]):
            row, variable = 2 * self.problem.condensed.bus[i], self.problem.condensed.variable[i]
            dx[variable] = self.compliance[i] * (
                self.force[variable]
                - self.problem.condensed.p[i] * dy[row] - self.problem.condensed.q[i] * dy[row + 1]
            )

    cdef void recover_limits(self, Vector rx, Vector ry, Vector dx, Vector dy) noexcept nogil:
        cdef Index i, j, k, e
        cdef double miss, ej, ek
        self.problem.limits.multiply(dx, dy)
        for i in range(self.problem.excesses.row.shape[0]):
            j, k = self.problem.excesses.row[i], self.problem.excesses.first + i
            e = self.problem.excesses.variable[i]
            miss, ej, ek = dy[j] - ry[j], self.softness[j], self.softness[k]
            dx[e] = self.stiffness[j] * (ek * miss - ej * ry[k] + ej * ek * rx[e])
            dy[k], self.pull[k] = 0, self.stiffness[j] * (miss + ry[k] + ej * rx[e])
        for i in range(self.problem.indices.row.shape[0]):
            dy[self.problem.indices.row[i]] = 0
        for j in range(self.problem.balances, self.problem.rows):
            dy[j] = self.stiffness[j] * dy[j] - self.pull[j]


cdef inline Index on_diagonal(BlockMatrix matrix, Index slot) noexcept:
    return 16 * matrix.pattern.start[slot >> 2] + 5 * (slot & 3)
