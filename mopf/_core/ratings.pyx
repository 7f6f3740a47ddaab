"""Limits on the flow at both ends of a branch.

Each end is one row, (p^2 + q^2 - R^2) / (2 R) <= 0, which near the limit is S - R. A limit on
active power leaves out q; one on current has R v in place of R above the line.

Most ratings are far from binding, and are screened out: the row is still evaluated, but it counts
as a constant, with no derivatives, as if its multiplier were zero. It is monitored again when the
flow grows.
"""

cimport cython

from .branches cimport (
    Ends, Flows, Four, RatingWeights, by_flow, flows_at, four_from, load_pi, pairs_at,
    scatter_controls,
)
from .flows cimport ByFlow, Jacobian, at_from_end, at_to_end, find_jacobian, multiply_flows
from .lanes cimport (
    add_pair, pair, pair_add, pair_first, pair_in_lane, pair_load, pair_of, pair_scale,
    pair_second, pair_store, pair_subtract, pair_sums, pair_times, pair_total,
)
from .vectors cimport clear

cdef double MONITORED_LOADING = 0.5  # of the rating; a late step seldom doubles a flow


@cython.final
cdef class Ratings(Part):
    """Branch `branch[i]` has the rating `limit[i]`, in rows `first + 2 i` and the next. The flow
    counts only at the ends that `limited[i]` marks."""

    def __init__(self, Branches branches not None, branch, limit, limited, intp first, str kind):
        self.branches, self.branch, self.limit, self.first = branches, branch, limit, first
        self.inverse = (limited / limit[:, None]).ravel()
        self.counts_q, self.on_current = kind != "active", kind == "current"
        branches.counts_q = self.counts_q
        self.rating = <Rating*>branches.allocate(self.branch.shape[0] * sizeof(Rating))
        self.is_screened = True
        self.monitor_all(NULL)

    cdef inline void monitor(self, intp i) noexcept nogil:
        cdef Rating* rating = &self.rating[self.monitored]
        cdef Ends ends = self.branches.branch[self.branch[i]].ends
        rating.start, rating.end, rating.branch = ends.start, ends.end, self.branch[i]
        rating.row = 2 * i
        self.branches.rating[rating.branch] = rating
        self.monitored += 1

    cdef void monitor_all(self, const double* x) noexcept nogil:
        """With their derivatives at x, the point last evaluated."""
        cdef intp i
        if self.is_screened:
            self.monitored, self.is_screened = 0, False
            for i in range(self.branch.shape[0]):
                self.monitor(i)
            if x:
                self.find_gradients(x)

    cdef void screen_all(self) noexcept nogil:
        """Until the next evaluation, which monitors those that are needed."""
        cdef intp i
        cdef RatingWeights* weights
        for i in range(self.monitored):
            self.branches.rating[self.rating[i].branch] = self.branches.unmonitored
            weights = &self.branches.rating_weights[self.rating[i].branch]
            pair_store(weights.square, pair_of(0, 0))
            pair_store(weights.barrier_weight, pair_of(0, 0))
        self.monitored, self.is_screened = 0, True

    cdef void evaluate(self, Vector x, Vector c) noexcept nogil:
        cdef intp i, k
        cdef Ends ends
        cdef pair near, far, row, bound, voltage, counts = pair_of(1, self.counts_q)
        cdef double threshold = 0.5 * (MONITORED_LOADING * MONITORED_LOADING - 1)
        cdef bint is_loaded
        for i in range(self.branch.shape[0]):
            k, bound = self.branch[i], pair_of(self.limit[i], self.limit[i])
            if self.on_current:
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
            # One jump, seldom taken.
            if is_loaded > (self.branches.rating[k] != self.branches.unmonitored):
                self.monitor(i)
        self.find_gradients(&x[0])

    cdef void find_gradients(self, const double* x) noexcept nogil:
        """Of those that are monitored, four at a time."""
        cdef intp first
        cdef int i
        cdef Four places, four, rows
        cdef Jacobian by
        cdef ByFlow weight
        cdef Rating* rating
        for first in range(0, self.monitored, 4):
            places = four = rows = four_from(first, self.monitored)
            for i in range(4):
                four.k[i], rows.k[i] = self.rating[places.k[i]].branch, self.rating[places.k[i]].row
            by = find_jacobian(load_pi(self.branches, four))
            weight = multiply_flows(
                flows_at(self.branches.flows.value, sizeof(Flows), four),
                by_flow(pairs_at(&self.inverse[0], sizeof(double), rows), self.counts_q),
            )
            for i in range(4):
                rating = &self.rating[places.k[i]]
                pair_store(rating.angle, sum_by_end(weight, by.angle, i))
                pair_store(rating.vf, sum_by_end(weight, by.vf, i))
                pair_store(rating.vt, sum_by_end(weight, by.vt, i))
        for first in range(self.monitored if self.branches.controlled.shape[0] else 0):
            rating = &self.rating[first]
            pair_store(
                self.branches.rating_by_tap + 2 * rating.branch,
                pair_scale(-self.branches.flows[rating.branch].u, pair_load(rating.vf)),
            )
        for first in range(self.monitored if self.on_current else 0):
            rating = &self.rating[first]
            rating.vf[0] -= self.limit[rating.row >> 1] * x[rating.start + 1]
            rating.vt[1] -= self.limit[rating.row >> 1] * x[rating.end + 1]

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
            rating = self.branches.rating[self.branches.controlled[i]]
            if rating != self.branches.unmonitored:
                ends = self.branches.branch[rating.branch].ends
                if ends.tap >= 0:
                    change = pair_load(self.branches.rating_by_tap + 2 * rating.branch)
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
            rating = self.branches.rating[self.branches.controlled[i]]
            if rating != self.branches.unmonitored:
                z = pair_load(&y[self.first + rating.row])
                angle = pair_times(z, pair_load(rating.angle))
                tap = pair_times(z, pair_load(self.branches.rating_by_tap + 2 * rating.branch))
                scatter_controls(
                    &out[0], self.branches.branch[rating.branch].ends, pair_total(angle),
                    pair_total(tap),
                )

    cdef void evaluate_hessian(self, Vector y, Vector diagonal) noexcept nogil:
        cdef intp i
        cdef const Rating* rating
        cdef pair z
        for i in range(self.monitored):
            rating = &self.rating[i]
            z = pair_load(&y[self.first + rating.row])
            pair_store(
                self.branches.rating_weights[rating.branch].square,
                pair_times(z, pair_load(&self.inverse[rating.row])),
            )
            if self.on_current:
                diagonal[rating.start + 1] -= pair_first(z) * self.limit[rating.row >> 1]
                diagonal[rating.end + 1] -= pair_second(z) * self.limit[rating.row >> 1]

    cdef void pass_on(self, Vector barrier_weight) noexcept nogil:
        """To the branches, which assemble the ratings in the same pass as their own share."""
        cdef intp i
        for i in range(self.monitored):
            pair_store(
                self.branches.rating_weights[self.rating[i].branch].barrier_weight,
                pair_load(&barrier_weight[self.first + self.rating[i].row]),
            )


cdef inline pair sum_by_end(ByFlow weight, ByFlow flow, int lane) noexcept nogil:
    return pair_in_lane(at_from_end(weight, flow), at_to_end(weight, flow), lane)
