"""The sparse part of the KKT system, reduced to one 4x4 block for each bus.

    [ H   J' ] [dx]   [rx]
    [ J  -E  ] [dy] = [ry]        E = diag(dual_reg), here without the dense rows

Three eliminations leave a matrix with the pattern of the bus graph.

1. A limit with gradient a gives dy = (a' dx - ry) / E, and adds a a' / E to H.
2. An excess e on limit j, with its own row k, only adds to that limit's E. From
       -dy_j - dy_k = r_e,    a' dx - de - E_j dy_j = r_j,    -de - E_k dy_k = r_k
   follows a' dx - (E_j + E_k) dy_j = r_j - r_k + E_k r_e.
3. An injection with coefficients a at one bus and pivot h gives dx = (rx - a' dy) / h, and takes
   a a' / h from the block of that bus's balance rows.

A sparse row takes the second elimination only, and keeps a slot for its multiplier.
"""

cimport cython

from .factorisation cimport SINGULAR
from .lanes cimport lanes_of, pair_load, pair_store, prefetch_block, store
from .limits cimport ExcessRun, excess_run
from .vectors cimport Unaliased, copy

import numpy as np

from mopf._core.memory import aligned_zeros, padded_rows

# Angles and powers range some ten times as widely as voltages and taps, so are regularised less.
cdef double WIDE_RANGE_WEIGHT = 1e-2

cdef enum:
    AHEAD = 24  # how many buses ahead to prefetch


@cython.final
cdef class ReducedSystem:
    def __init__(self, Problem problem not None, Factorisation factorisation not None, slot):
        self.problem, self.factorisation, self.slot = problem, factorisation, slot
        self.matrix = factorisation.matrix
        if problem.sparse_rows is None:
            self.sparse_row = self.row_slot = self.slot[:0]
        else:
            self.sparse_row, self.row_slot = problem.sparse_rows.row, problem.sparse_rows.row_slot
        factorisation.most_negative = (
            problem.balances + self.row_slot.shape[0] + problem.indices.row.shape[0]
        )
        problem.assembled.attach(self.matrix, self.slot)
        cdef intp n = problem.variables, m = problem.rows
        cdef double[:, ::1] by_row = padded_rows(3, m), by_variable = padded_rows(3, n)
        self.dual_reg, self.barrier_weight = by_row[0, :m], by_row[1, :m]
        self.damping, self.diagonal = by_variable[0, :n], by_variable[1, :n]
        self.weighted_ry, self.rhs = by_row[2, :m], by_variable[2, :n]
        self.inverse_pivot = np.zeros(problem.condensed.bus.shape[0])
        self.nodes = aligned_zeros(4 * self.matrix.pattern.size)
        self.weigh_primal_reg()
        self.locate_diagonal()

    cdef weigh_primal_reg(self):
        cdef intp i
        cdef bint is_angle
        self.primal_reg_weight = np.empty(self.problem.variables)
        for i in range(self.problem.variables):
            is_angle = i < self.problem.balances and i % 2 == 0
            self.primal_reg_weight[i] = WIDE_RANGE_WEIGHT if is_angle or self.slot[i] < 0 else 1
        for i in range(self.problem.excesses.variable.shape[0]):
            self.primal_reg_weight[self.problem.excesses.variable[i]] = 0

    cdef locate_diagonal(self):
        """The entries of the variables that have a slot, and of the unused components."""
        cdef intp i, linked = 0, unused = 0, slots = self.nodes.shape[0]
        cdef intp[:, ::1] found = np.zeros((4, slots), np.intp)
        cdef intp[::1] is_used = found[3]
        for i in range(self.problem.variables):
            if self.slot[i] >= 0:
                found[0, linked], found[1, linked] = i, on_diagonal(self.matrix, self.slot[i])
                is_used[self.slot[i]], linked = True, linked + 1
        for i in range(self.problem.balances):
            is_used[self.slot[i] + 2] = True
        for i in range(self.row_slot.shape[0]):
            is_used[self.row_slot[i]] = True
        for i in range(slots):
            if not is_used[i]:
                found[2, unused], unused = on_diagonal(self.matrix, i), unused + 1
        self.linked, self.diagonal_entry = found[0, :linked], found[1, :linked]
        self.unused_entry = found[2, :unused]
        self.bus_slot = np.empty(self.problem.balances // 2, np.intc)
        for i in range(self.bus_slot.shape[0]):
            self.bus_slot[i] = self.slot[2 * i]

    cdef intp factor(self, double primal_reg) noexcept nogil:
        """Factor with `primal_reg` added to H. Return SINGULAR, or the negative eigenvalues that
        the sparse rows do not account for."""
        self.find_barrier_weights()
        self.assemble(primal_reg)
        cdef intp condensed = self.condense_injections()
        cdef intp negative = self.factorisation.factor()
        return SINGULAR if negative == SINGULAR else negative + condensed - self.row_slot.shape[0]

    cdef void find_barrier_weights(self) noexcept nogil:
        cdef intp i, j, r
        cdef ExcessRun run
        for j in range(self.problem.balances, self.problem.excesses.first):
            self.barrier_weight[j] = 1 / self.dual_reg[j]
        for r in range(self.problem.excesses.runs):  # their own rows are the last, and weigh zero
            run = excess_run(self.problem.excesses, r)
            for i in range(run.count):
                j = run.limit + i
                self.barrier_weight[j] = 1 / (self.dual_reg[j] + self.dual_reg[run.own + i])
        for i in range(self.problem.indices.row.shape[0]):
            self.barrier_weight[self.problem.indices.row[i]] = 0

    cdef void assemble(self, double primal_reg) noexcept nogil:
        cdef intp i, last = self.problem.balances - 2
        cdef double* block
        for i in range(self.problem.variables):
            self.damping[i] = self.problem.damping[i] + primal_reg * self.primal_reg_weight[i]
            self.diagonal[i] = self.problem.curvature[i] + self.damping[i]
        self.problem.ratings.pass_on(self.barrier_weight)
        self.problem.assembled.assemble(self.barrier_weight, self.diagonal)
        for i in range(0, self.problem.balances, 2):
            prefetch_block(&self.matrix.values[self.diagonal_entry[min(i + 2 * AHEAD, last)]])
            block = &self.matrix.values[self.diagonal_entry[i]]
            block[0] += self.diagonal[i]
            block[5] += self.diagonal[i + 1]
            block[10], block[11], block[15] = -self.dual_reg[i], 0, -self.dual_reg[i + 1]
        for i in range(self.problem.balances, self.linked.shape[0]):
            self.matrix.values[self.diagonal_entry[i]] += self.diagonal[self.linked[i]]
        for i in range(self.unused_entry.shape[0]):
            self.matrix.values[self.unused_entry[i]] = 1

    cdef intp condense_injections(self) noexcept nogil:
        cdef intp i, negative = 0
        cdef double p, q, inverse_pivot
        cdef double* block
        for i in range(self.inverse_pivot.shape[0]):
            inverse_pivot = 1 / self.diagonal[self.problem.condensed.variable[i]]
            self.inverse_pivot[i] = inverse_pivot
            negative += inverse_pivot < 0
            p, q = self.problem.condensed.p[i], self.problem.condensed.q[i]
            block = &self.matrix.values[self.diagonal_entry[2 * self.problem.condensed.bus[i]]]
            block[10] -= inverse_pivot * p * p
            block[11] -= inverse_pivot * p * q
            block[15] -= inverse_pivot * q * q
        return negative

    cdef void solve(self, Vector rx, Vector ry, Vector dx, Vector dy) noexcept nogil:
        cdef intp j
        for j in range(self.problem.balances, self.problem.rows):
            self.weighted_ry[j] = self.barrier_weight[j] * ry[j]
        self.solve_weighted(rx, ry, dx, dy)
        self.recover_multipliers(dy, self.problem.rows)

    cdef void solve_weighted(self, Vector rx, Vector ry, Vector dx, Vector dy) noexcept nogil:
        """`solve` without its first and last pass over the rows, which a caller may join to its
        own. It needs `weighted_ry`, and leaves what `recover_multipliers` needs."""
        self.condense_limits(rx, ry)
        self.pack(ry)
        self.factorisation.solve(self.nodes)
        self.unpack(dx, dy)
        self.multiply_limits(rx, ry, dx, dy)

    cdef void condense_limits(self, Vector rx, Vector ry) noexcept nogil:
        cdef intp i, j, k, r
        cdef ExcessRun run
        for r in range(self.problem.excesses.runs):
            run = excess_run(self.problem.excesses, r)
            for i in range(run.count):
                j, k = run.limit + i, run.own + i
                self.weighted_ry[j] += self.barrier_weight[j] * (
                    self.dual_reg[k] * rx[run.variable + i] - ry[k]
                )
        copy(self.rhs, rx)
        self.problem.limits.multiply_transposed(self.weighted_ry, self.rhs)

    cdef void pack(self, Vector ry) noexcept nogil:
        cdef intp i, node, row
        cdef double free_step
        for i in range(0, self.problem.balances, 2):
            node = self.bus_slot[i >> 1]
            store(&self.nodes[node], lanes_of(pair_load(&self.rhs[i]), pair_load(&ry[i])))
        for i in range(self.problem.balances, self.linked.shape[0]):
            self.nodes[self.slot[self.linked[i]]] = self.rhs[self.linked[i]]
        for i in range(self.row_slot.shape[0]):
            row = self.sparse_row[i]
            self.nodes[self.row_slot[i]] = self.weighted_ry[row] / self.barrier_weight[row]
        for i in range(self.inverse_pivot.shape[0]):
            node = self.bus_slot[self.problem.condensed.bus[i]]
            free_step = self.inverse_pivot[i] * self.rhs[self.problem.condensed.variable[i]]
            self.nodes[node + 2] -= self.problem.condensed.p[i] * free_step
            self.nodes[node + 3] -= self.problem.condensed.q[i] * free_step

    cdef void unpack(self, Vector dx, Vector dy) noexcept nogil:
        cdef intp i, node, row, variable
        for i in range(0, self.problem.balances, 2):
            node = self.bus_slot[i >> 1]
            pair_store(&dx[i], pair_load(&self.nodes[node]))
            pair_store(&dy[i], pair_load(&self.nodes[node + 2]))
        for i in range(self.problem.balances, self.linked.shape[0]):
            dx[self.linked[i]] = self.nodes[self.slot[self.linked[i]]]
        for i in range(self.inverse_pivot.shape[0]):
            row, variable = 2 * self.problem.condensed.bus[i], self.problem.condensed.variable[i]
            dx[variable] = self.inverse_pivot[i] * (
                self.rhs[variable]
                - self.problem.condensed.p[i] * dy[row] - self.problem.condensed.q[i] * dy[row + 1]
            )

    cdef void multiply_limits(self, Vector rx, Vector ry, Vector dx, Vector dy) noexcept nogil:
        cdef intp i, j
        cdef ExcessRun run
        self.problem.limits.multiply_jacobian(dx, dy)
        for i in range(self.row_slot.shape[0]):  # a' dx, to the accuracy of the multiplier
            j = self.sparse_row[i]
            dy[j] = (self.nodes[self.row_slot[i]] + self.weighted_ry[j]) / self.barrier_weight[j]
        for i in range(self.problem.excesses.runs):
            run = excess_run(self.problem.excesses, i)
            recover_excesses(
                run, &self.barrier_weight[0], &self.dual_reg[0], &rx[0], &ry[0], &dy[run.limit],
                &dx[run.variable], &dy[run.own], &self.weighted_ry[run.own],
            )
        for i in range(self.problem.indices.row.shape[0]):
            dy[self.problem.indices.row[i]] = 0
        for i in range(self.row_slot.shape[0]):  # the multiplier itself, free of cancellation
            j = self.sparse_row[i]
            dy[j], self.weighted_ry[j] = 0, -self.nodes[self.row_slot[i]]

    cdef void recover_multipliers(self, Vector dy, intp end) noexcept nogil:
        """Turn a' dx into dy, in the rows before `end`."""
        cdef intp j
        for j in range(self.problem.balances, end):
            dy[j] = self.barrier_weight[j] * dy[j] - self.weighted_ry[j]


cdef inline void recover_excesses(
    ExcessRun run, const double* weight, const double* dual_reg, const double* rx, const double* ry,
    const double* change, Unaliased de, Unaliased own_change, Unaliased own_weighted_ry,
) noexcept nogil:
    """From the `change` a' dx of their limits, the steps of excesses, and what gives their dy."""
    cdef intp i, j, k
    cdef double residual, ej, ek, re
    for i in range(run.count):
        j, k, re = run.limit + i, run.own + i, rx[run.variable + i]
        residual, ej, ek = change[i] - ry[j], dual_reg[j], dual_reg[k]
        de[i] = weight[j] * (ek * residual - ej * ry[k] + ej * ek * re)
        own_change[i], own_weighted_ry[i] = 0, weight[j] * (residual + ry[k] + ej * re)


cdef inline intp on_diagonal(BlockMatrix matrix, intp slot) noexcept:
    return 16 * matrix.pattern.start[slot >> 2] + 5 * (slot & 3)
