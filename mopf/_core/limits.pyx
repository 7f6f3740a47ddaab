"""Linear limits. Each part has consecutive rows from `first` on."""

cimport cython

from .lanes cimport prefetch_line
from .matrix cimport BlockMatrix
from .vectors cimport Vector

import numpy as np

cdef enum:
    AHEAD = 24  # how many rows ahead to prefetch
    SHORTEST_RUN = 8  # fewer variables do not repay a loop of their own


cdef struct Run:  # evenly spaced variables, whose lower and upper bounds have consecutive rows
    intp variable, stride, count, lower, upper


@cython.final
cdef class Bounds(Part):
    """sign * x[variable] - limit, with a sign of 1 or -1."""

    cdef const intp[::1] variable
    cdef const double[::1] sign, limit
    cdef intp first
    cdef intp[:, ::1] runs  # they need no indices; most voltages and many injections are in one
    cdef intp[::1] loose  # the other bounds

    def __init__(self, variable, sign, limit, intp first):
        self.variable, self.sign = variable.astype(np.intp), sign.astype(float)
        self.limit, self.first = limit, first
        self.find_runs()

    cdef find_runs(self):
        cdef intp i, lower, runs = 0, loose = 0, size = self.variable.shape[0]
        cdef intp[::1] upper = np.full(np.max(self.variable, initial=0) + 1, -1, np.intp)
        cdef unsigned char[::1] is_in_run = np.zeros(size, np.uint8)
        cdef Run run
        self.runs = np.empty((size // SHORTEST_RUN, sizeof(Run) // sizeof(intp)), np.intp)
        self.loose = np.empty(size, np.intp)
        for i in range(size):
            if self.sign[i] > 0:
                upper[self.variable[i]] = i
        lower = 0
        while lower < size:
            run = self.run_from(lower, upper[self.variable[lower]], is_in_run)
            if run.count >= SHORTEST_RUN:
                for i in range(run.count):
                    is_in_run[run.lower + i] = is_in_run[run.upper + i] = True
                (<Run*>&self.runs[runs, 0])[0], runs = run, runs + 1
            lower += max(run.count, 1)
        for i in range(size):
            self.loose[loose], loose = i, loose + (not is_in_run[i])
        self.runs, self.loose = self.runs[:runs], self.loose[:loose]

    cdef inline Run run_from(self, intp lower, intp upper, unsigned char[::1] is_in_run) noexcept:
        """The longest that begins with these two bounds."""
        cdef Run run = Run(self.variable[lower], 1, 0, lower, upper)
        cdef intp variable = run.variable, size = self.variable.shape[0]
        if lower + 1 < size and self.variable[lower + 1] == variable + 2:
            run.stride = 2
        while (
            upper >= 0 and max(lower, upper) < size and self.sign[lower] < 0 < self.sign[upper]
            and self.variable[lower] == self.variable[upper] == variable and not is_in_run[upper]
        ):
            lower, upper, variable = lower + 1, upper + 1, variable + run.stride
        run.count = lower - run.lower
        return run

    cdef void evaluate(self, Vector x, Vector c) noexcept nogil:
        cdef intp i
        self.multiply_jacobian(x, c)
        for i in range(self.variable.shape[0]):
            c[self.first + i] -= self.limit[i]

    cdef void multiply_jacobian(self, Vector dx, Vector dc) noexcept nogil:
        cdef intp i, k
        cdef Run run
        for k in range(self.runs.shape[0]):
            run = (<Run*>&self.runs[k, 0])[0]
            if run.stride == 1:
                gather_run(&dc[self.first], &dx[0], run, 1)
            else:
                gather_run(&dc[self.first], &dx[0], run, 2)
        for k in range(self.loose.shape[0]):
            i = self.loose[k]
            dc[self.first + i] = self.sign[i] * dx[self.variable[i]]

    cdef void multiply_transposed(self, Vector y, Vector out) noexcept nogil:
        cdef intp i, k
        self.scatter_runs(y, -1, out)
        for k in range(self.loose.shape[0]):
            i = self.loose[k]
            out[self.variable[i]] += self.sign[i] * y[self.first + i]

    cdef void assemble(self, Vector barrier_weight, Vector diagonal) noexcept nogil:
        cdef intp i, k
        self.scatter_runs(barrier_weight, 1, diagonal)
        for k in range(self.loose.shape[0]):
            i = self.loose[k]
            diagonal[self.variable[i]] += barrier_weight[self.first + i]

    cdef inline void scatter_runs(self, Vector y, double lower_sign, Vector out) noexcept nogil:
        cdef intp i, k
        cdef Run run
        cdef const double* row
        cdef double* target
        for k in range(self.runs.shape[0]):
            run = (<Run*>&self.runs[k, 0])[0]
            row, target = &y[self.first], &out[run.variable]
            for i in range(run.count):
                target[run.stride * i] += row[run.upper + i] + lower_sign * row[run.lower + i]


cdef inline void gather_run(double* row, const double* x, Run run, intp stride) noexcept nogil:
    """With a constant stride, which the compiler can vectorise."""
    cdef intp i
    cdef double value
    for i in range(run.count):
        value = x[run.variable + stride * i]
        row[run.lower + i], row[run.upper + i] = -value, value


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
        self.variable, self.row, self.first = variable, row, first

    cdef void evaluate(self, Vector x, Vector c) noexcept nogil:
        self.multiply_jacobian(x, c)

    cdef void multiply_jacobian(self, Vector dx, Vector dc) noexcept nogil:
        cdef intp i
        for i in range(self.row.shape[0]):
            dc[self.row[i]] -= dx[self.variable[i]]
            dc[self.first + i] = -dx[self.variable[i]]

    cdef void multiply_transposed(self, Vector y, Vector out) noexcept nogil:
        cdef intp i
        for i in range(self.row.shape[0]):
            out[self.variable[i]] -= y[self.row[i]] + y[self.first + i]
