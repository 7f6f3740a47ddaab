"""Limits on the flow at both ends of a branch.

Each end is one row, (p^2 + q^2 - R^2) / (2 R) <= 0, which near the limit is S - R. A limit on
active power leaves out q; one on current has R v in place of R above the line.

Most ratings are far from binding, and are screened out: the row is still evaluated, but it counts
as a constant, with no derivatives, as if its multiplier were zero. It is monitored again when the
flow grows.
"""

cimport cython

from .branches cimport Ends, scatter_controls
from .flows cimport Pi, find_jacobian
from .groups cimport ByEnd, GroupRatings, RatingKind, load_pi, rating_gradients
from .lanes cimport (
    add_pair, pair, pair_add, pair_first, pair_in_lane, pair_load, pair_of, pair_scale,
    pair_second, pair_store, pair_subtract, pair_sums, pair_times, pair_total, splat, store,
)
from .vectors cimport clear

import numpy as np

cdef double MONITORED_LOADING = 0.5  # of the rating; a late step seldom doubles a flow


@cython.final
cdef class Ratings(Part):
    """Branch `branch[i]` has the rating `limit[i]`, in rows `first + 2 i` and the next. The flow
    counts only at the ends that `at_start[i]` and `at_end[i]` mark."""

    def __init__(
        self, Branches branches not None, branch, limit, const double[::1] at_start,
        const double[::1] at_end, intp first, str kind,
    ):
        cdef intp i, k, count = len(branch)
        cdef GroupRatings* group
        self.branches, self.branch, self.limit, self.first = branches, branch, limit, first
        cdef Vector inverse = np.empty(2 * count)
        for i in range(count):
            inverse[2 * i] = at_start[i] / self.limit[i]
            inverse[2 * i + 1] = at_end[i] / self.limit[i]
        self.inverse = inverse
        branches.rating_kind = RatingKind(kind != "active", kind == "current")
        self.rating = <Rating*>branches.allocate((count + 1) * sizeof(Rating))
        self.place = <int*>branches.allocate(4 * branches.groups * sizeof(int))
        if branches.controlled.shape[0]:
            self.by_tap = <double*>branches.allocate(8 * branches.groups * sizeof(double))
        for k in range(4 * branches.groups):
            self.place[k] = count
        for i in range(count):
            k = self.branch[i]
            group = &branches.ratings[k >> 2]
            group.limit[k & 3] = self.limit[i]
            group.inverse[0][k & 3] = self.inverse[2 * i]
            group.inverse[1][k & 3] = self.inverse[2 * i + 1]
            self.monitor(i)

    cdef inline void monitor(self, intp i) noexcept nogil:
        cdef intp k = self.branch[i]
        cdef Rating* rating = &self.rating[self.monitored]
        rating.start = self.branches.group[k >> 2].start[k & 3]
        rating.end = self.branches.group[k >> 2].end[k & 3]
        rating.branch, rating.row = k, 2 * i
        self.branches.monitored[k >> 2] = True
        self.place[k], self.monitored = self.monitored, self.monitored + 1

    cdef void monitor_all(self) noexcept nogil:
        """With their derivatives at the point last evaluated."""
        cdef intp i
        if self.is_screened:
            self.monitored, self.is_screened = 0, False
            for i in range(self.branch.shape[0]):
                self.monitor(i)
            self.find_gradients()

    cdef void screen_all(self) noexcept nogil:
        """Until the next evaluation, which monitors those that are needed."""
        cdef intp i, n
        for i in range(self.monitored):
            self.place[self.rating[i].branch] = self.branch.shape[0]
        for n in range(self.branches.groups):
            if self.branches.monitored[n]:
                self.branches.monitored[n] = False
                for i in range(2):
                    store(self.branches.ratings[n].square[i], splat(0))
                    store(self.branches.ratings[n].barrier_weight[i], splat(0))
        self.monitored, self.is_screened = 0, True

    cdef void evaluate(self, Vector x, Vector c) noexcept nogil:
        cdef intp i, k
        cdef Ends ends
        cdef RatingKind kind = self.branches.rating_kind
        cdef pair near, far, row, bound, voltage, counts = pair_of(1, kind.counts_q)
        cdef double threshold = 0.5 * (MONITORED_LOADING * MONITORED_LOADING - 1)
        cdef bint is_loaded
        for i in range(self.branch.shape[0]):
            k, bound = self.branch[i], pair_of(self.limit[i], self.limit[i])
            if kind.on_current:
                ends = self.branches.branch[k].ends
                voltage = pair_of(x[ends.start + 1], x[ends.end + 1])
                bound = pair_times(pair_times(bound, voltage), voltage)
            near = pair_load(self.branches.flows[k].value)
            far = pair_load(self.branches.flows[k].value + 2)
            row = pair_sums(
                pair_times(pair_times(counts, near), near), pair_times(pair_times(counts, far), far)
            )
            row = pair_subtract(pair_times(row, pair_load(&self.inverse[2 * i])), bound)
            row = pair_scale(0.5, row)
            pair_store(&c[self.first + 2 * i], row)
            is_loaded = max(pair_first(row), pair_second(row)) > threshold * self.limit[i]
            if is_loaded > (self.place[k] < self.branch.shape[0]):  # one jump, seldom taken
                self.monitor(i)
        self.find_gradients()

    cdef void find_gradients(self) noexcept nogil:
        cdef intp n
        cdef int i
        cdef Pi pi
        cdef ByEnd of
        cdef Rating* rating
        for n in range(self.branches.groups):
            if not self.branches.monitored[n]:
                continue
            pi = load_pi(&self.branches.group[n])
            of = rating_gradients(
                pi, find_jacobian(pi), &self.branches.ratings[n], self.branches.rating_kind
            )
            for i in range(4):
                rating = &self.rating[self.place[4 * n + i]]
                pair_store(rating.angle, pair_in_lane(of.near.angle, of.far.angle, i))
                pair_store(rating.vf, pair_in_lane(of.near.vf, of.far.vf, i))
                pair_store(rating.vt, pair_in_lane(of.near.vt, of.far.vt, i))
            if self.by_tap:
                for i in range(4):
                    pair_store(
                        self.by_tap + 8 * n + 2 * i, pair_in_lane(of.near.tap, of.far.tap, i)
                    )

    cdef void multiply_jacobian(self, Vector dx, Vector dc) noexcept nogil:
        cdef intp i
        cdef const Rating* rating
        cdef Ends ends
        cdef pair change
        if self.monitored < self.branch.shape[0]:
            clear(dc[self.first:self.first + 2 * self.branch.shape[0]])
        for i in range(self.monitored):
            rating = &self.rating[i]
            change = pair_scale(dx[rating.start] - dx[rating.end], pair_load(rating.angle))
            change = pair_add(change, pair_scale(dx[rating.start + 1], pair_load(rating.vf)))
            change = pair_add(change, pair_scale(dx[rating.end + 1], pair_load(rating.vt)))
            pair_store(&dc[self.first + rating.row], change)
        for i in range(self.branches.controlled.shape[0]):
            rating = &self.rating[self.place[self.branches.controlled[i]]]
            if rating < self.rating + self.monitored:
                ends = self.branches.branch[rating.branch].ends
                if ends.tap >= 0:
                    change = pair_load(self.by_tap + 2 * rating.branch)
                    add_pair(&dc[self.first + rating.row], pair_scale(dx[ends.tap], change))
                if ends.shift >= 0:
                    change = pair_load(rating.angle)
                    add_pair(&dc[self.first + rating.row], pair_scale(-dx[ends.shift], change))

    cdef void multiply_transposed(self, Vector y, Vector out) noexcept nogil:
        cdef intp i
        cdef const Rating* rating
        cdef pair z, angle, tap
        for i in range(self.monitored):
            rating = &self.rating[i]
            z = pair_load(&y[self.first + rating.row])
            angle = pair_times(z, pair_load(rating.angle))
            add_pair(&out[rating.start], pair_sums(angle, pair_times(z, pair_load(rating.vf))))
            angle = pair_scale(-1, angle)
            add_pair(&out[rating.end], pair_sums(angle, pair_times(z, pair_load(rating.vt))))
        for i in range(self.branches.controlled.shape[0]):
            rating = &self.rating[self.place[self.branches.controlled[i]]]
            if rating < self.rating + self.monitored:
                z = pair_load(&y[self.first + rating.row])
                angle = pair_times(z, pair_load(rating.angle))
                tap = pair_times(z, pair_load(self.by_tap + 2 * rating.branch))
                scatter_controls(
                    &out[0], self.branches.branch[rating.branch].ends, pair_total(angle),
                    pair_total(tap),
                )

    cdef void evaluate_hessian(self, Vector y, Vector diagonal) noexcept nogil:
        cdef intp i, k
        cdef const Rating* rating
        cdef GroupRatings* group
        cdef const double* z
        for i in range(self.monitored):
            rating = &self.rating[i]
            k, z = rating.branch, &y[self.first + rating.row]
            group = &self.branches.ratings[k >> 2]
            group.square[0][k & 3] = z[0] * group.inverse[0][k & 3]
            group.square[1][k & 3] = z[1] * group.inverse[1][k & 3]
            if self.branches.rating_kind.on_current:
                diagonal[rating.start + 1] -= z[0] * group.limit[k & 3]
                diagonal[rating.end + 1] -= z[1] * group.limit[k & 3]

    cdef void pass_on(self, Vector barrier_weight) noexcept nogil:
        """To the branches, which assemble the ratings in the same pass as their own share."""
        cdef intp i, k, row
        for i in range(self.monitored):
            k, row = self.rating[i].branch, self.first + self.rating[i].row
            self.branches.ratings[k >> 2].barrier_weight[0][k & 3] = barrier_weight[row]
            self.branches.ratings[k >> 2].barrier_weight[1][k & 3] = barrier_weight[row + 1]
