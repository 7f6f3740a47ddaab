"""Linear limits. Each part has consecutive rows from `first` on."""

cimport cython

from .lanes cimport lanes, lanes_of, load, pair_of, plus_product, prefetch_line, splat, store
from .matrix cimport BlockMatrix
from .vectors cimport Vector

import numpy as np

cdef enum:
    AHEAD = 24  # how many rows ahead to prefetch
    SHORTEST_RUN = 8  # fewer bounds do not repay a loop of their own


cdef struct Run:  # consecutive bounds on every variable, or on every other one
    intp row, variable, stride, count
    double sign


cdef struct Loose:  # a bound in no run
    int row, variable
    double sign


@cython.final
cdef class Bounds(Part):
    """sign * x[variable] - limit, with a sign of 1 or -1."""

    cdef const double[::1] limit
    cdef intp first
    cdef Run* run  # these need no indices, and hold most bounds
    cdef Loose* loose
    cdef intp runs, loose_count
    cdef Vector run_storage, loose_storage

    def __init__(self, variable, sign, limit, intp first):
        self.limit, self.first = limit, first
        self.find_runs(np.asarray(variable, np.intp), np.asarray(sign, float))

    cdef find_runs(self, const intp[:] variable, const double[:] sign):
        cdef intp i, count, stride, start = 0, size = variable.shape[0], first = self.first
        self.run_storage = np.empty(size // SHORTEST_RUN * sizeof(Run) // sizeof(double) + 1)
        self.loose_storage = np.empty(size * sizeof(Loose) // sizeof(double) + 1)
        self.run, self.loose = <Run*>&self.run_storage[0], <Loose*>&self.loose_storage[0]
        while start < size:
            count, stride = 1, variable[min(start + 1, size - 1)] - variable[start]
            while (
                1 <= stride <= 2 and start + count < size and sign[start + count] == sign[start]
                and variable[start + count] == variable[start] + stride * count
            ):
                count += 1
            if count >= SHORTEST_RUN:
                self.run[self.runs] = Run(
                    first + start, variable[start], stride, count, sign[start]
                )
                self.runs += 1
            else:
                for i in range(start, start + count):
                    self.loose[self.loose_count] = Loose(first + i, variable[i], sign[i])
                    self.loose_count += 1
            start += count

    cdef void evaluate(self, Vector x, Vector c) noexcept nogil:
        cdef intp i
        self.multiply_jacobian(x, c)
        for i in range(self.limit.shape[0]):
            c[self.first + i] -= self.limit[i]

    cdef void multiply_jacobian(self, Vector dx, Vector dc) noexcept nogil:
        cdef intp i, k
        cdef Run run
        for k in range(self.runs):
            run = self.run[k]
            if run.stride == 1:  # constant strides, which the compiler can vectorise
                for i in range(run.count):
                    dc[run.row + i] = run.sign * dx[run.variable + i]
            else:
                for i in range(run.count):
                    dc[run.row + i] = run.sign * dx[run.variable + 2 * i]
        for k in range(self.loose_count):
            dc[self.loose[k].row] = self.loose[k].sign * dx[self.loose[k].variable]

    cdef void multiply_transposed(self, Vector y, Vector out) noexcept nogil:
        self.scatter(y, out, True)

    cdef void assemble(self, Vector barrier_weight, Vector diagonal) noexcept nogil:
        self.scatter(barrier_weight, diagonal, False)

    cdef inline void scatter(self, Vector y, Vector out, bint is_signed) noexcept nogil:
        cdef intp i, k
        cdef Run run
        cdef double sign
        for k in range(self.runs):
            run = self.run[k]
            sign = run.sign if is_signed else 1
            if run.stride == 1:
                for i in range(run.count):
                    out[run.variable + i] += sign * y[run.row + i]
            else:
                add_to_every_other(&out[run.variable], sign, &y[run.row], run.count)
        for k in range(self.loose_count):
            sign = self.loose[k].sign if is_signed else 1
            out[self.loose[k].variable] += sign * y[self.loose[k].row]


cdef inline void add_to_every_other(
    double* out, double factor, const double* y, intp count
) noexcept nogil:
    cdef intp i, paired = (count - 1) & ~1  # so that the entry after the last is not touched
    cdef lanes spread
    for i in range(0, paired, 2):
        spread = lanes_of(pair_of(y[i], 0), pair_of(y[i + 1], 0))
        store(out + 2 * i, plus_product(load(out + 2 * i), splat(factor), spread))
    for i in range(paired, count):
        out[2 * i] += factor * y[i]


@cython.final
cdef class Differences(Part):
    """x[plus] - x[minus] - limit."""

    cdef const int[::1] plus, minus
    cdef const double[::1] limit
    cdef intp first
    cdef intp[::1] entry

    def __init__(self, plus, minus, limit, intp first):
        self.plus, self.minus = plus.astype(np.intc), minus.astype(np.intc)
        self.limit, self.first = limit, first

    cdef attach(self, BlockMatrix matrix, const intp[::1] slot):
        cdef intp i
        Part.attach(self, matrix, slot)
        self.entry = np.empty(self.plus.shape[0], np.intp)
        for i in range(self.plus.shape[0]):
            self.entry[i] = matrix.entry(slot[self.plus[i]], slot[self.minus[i]])

    cdef void evaluate(self, Vector x, Vector c) noexcept nogil:
        cdef intp i
        for i in range(self.plus.shape[0]):
            c[self.first + i] = x[self.plus[i]] - x[self.minus[i]] - self.limit[i]

    cdef void multiply_jacobian(self, Vector dx, Vector dc) noexcept nogil:
        cdef intp i
        for i in range(self.plus.shape[0]):
            dc[self.first + i] = dx[self.plus[i]] - dx[self.minus[i]]

    cdef void multiply_transposed(self, Vector y, Vector out) noexcept nogil:
        cdef intp i
        for i in range(self.plus.shape[0]):
            out[self.plus[i]] += y[self.first + i]
            out[self.minus[i]] -= y[self.first + i]

    cdef void assemble(self, Vector barrier_weight, Vector diagonal) noexcept nogil:
        cdef intp i, last = self.plus.shape[0] - 1
        for i in range(self.plus.shape[0]):
            prefetch_line(&self.matrix.values[self.entry[min(i + AHEAD, last)]])
            diagonal[self.plus[i]] += barrier_weight[self.first + i]
            diagonal[self.minus[i]] += barrier_weight[self.first + i]
            self.matrix.values[self.entry[i]] -= barrier_weight[self.first + i]


@cython.final
cdef class Excesses(Part):
    """Variables e >= 0 by which limits may be exceeded: e is taken from its limit's `row`, and
    -e is a row of its own. An index puts a price on e, which makes a relaxed limit, the kink of a
    piecewise-linear curve, or an absolute value."""

    def __init__(self, variable, row, intp first):
        cdef intp i, runs = 0
        self.variable, self.row, self.first = variable, row, first
        self.run_start = np.empty(len(row) + 1, np.intp)
        for i in range(self.row.shape[0]):
            self.run_start[runs] = i
            runs += not (
                i and self.row[i] - self.row[i - 1] == self.variable[i] - self.variable[i - 1] == 1
            )
        self.run_start[runs], self.runs = self.row.shape[0], runs

    cdef void evaluate(self, Vector x, Vector c) noexcept nogil:
        self.multiply_jacobian(x, c)

    cdef void multiply_jacobian(self, Vector dx, Vector dc) noexcept nogil:
        cdef intp i, r
        cdef ExcessRun run
        for r in range(self.runs):
            run = excess_run(self, r)
            for i in range(run.count):
                dc[run.limit + i] -= dx[run.variable + i]
                dc[run.own + i] = -dx[run.variable + i]

    cdef void multiply_transposed(self, Vector y, Vector out) noexcept nogil:
        cdef intp i, r
        cdef ExcessRun run
        for r in range(self.runs):
            run = excess_run(self, r)
            for i in range(run.count):
                out[run.variable + i] -= y[run.limit + i] + y[run.own + i]
