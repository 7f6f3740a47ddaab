"""Limits on the flow at both ends of a branch.

Each end is one row, (p^2 + q^2 - R^2) / (2 R) <= 0, which near the limit is S - R. A limit on
active power leaves out q; one on current has R v in place of R above the line.

Most ratings are far from binding, and are screened out: the row is still evaluated, but it counts
as a constant, with no derivatives, as if its multiplier were zero. It is monitored again when the
flow grows.
"""

cimport cython

from .branches cimport flow_jacobian, gather, scatter
from .flows cimport (
    ANGLE, TAP, VF, VT, ByFlow, Jacobian, flows_of, load_flows, multiply_flows, store_flows,
)
from .lanes cimport (
    pair, pair_add, pair_first, pair_load, pair_of, pair_scale, pair_second, pair_store,
    pair_subtract, pair_sums, pair_times, pair_total,
)
from .vectors cimport Vector, clear

cdef double MONITORED_LOADING = 0.5  # of the rating; a late step seldom doubles a flow


@cython.final
cdef class Ratings(Part):
    """Branch `branch[i]` has the rating `limit[i]`, in rows `first + 2 i` and the next. The flow
    counts only at the ends that `limited[i]` marks."""

    def __init__(self, Branches branches not None, branch, limit, limited, intp first, str kind):
        self.branches, self.branch, self.limit, self.first = branches, branch, limit, first
        self.inverse = limited / limit[:, None]
        self.counts_q, self.on_current = kind != "active", kind == "current"
        self.rating = <Rating*>branches.allocate(self.branch.shape[0] * sizeof(Rating))
        self.is_screened = True
        self.monitor_all(NULL)

    cdef inline void monitor(self, intp i) noexcept nogil:
        cdef Rating* rating = &self.rating[self.monitored]
        rating.branch, rating.index = self.branch[i], i
        rating.ends = self.branches.branch[rating.branch].ends
        self.branches.rating_jacobian[rating.branch] = &rating.jacobian
        self.monitored += 1

    cdef void monitor_all(self, const double* x) noexcept nogil:
        """With their derivatives at x, the point last evaluated."""
        cdef intp i
        if self.is_screened:
            self.monitored, self.is_screened = 0, False
            for i in range(self.branch.shape[0]):
                self.monitor(i)
                if x:
                    self.find_gradients(&self.rating[i], x)

    cdef void screen_all(self) noexcept nogil:
        """Until the next evaluation, which monitors those that are needed."""
        self.is_screened = True
        while self.monitored:
            self.monitored -= 1
            self.branches.rating_jacobian[self.rating[self.monitored].branch] = NULL

    cdef void evaluate(self, Vector x, Vector c) noexcept nogil:
        cdef intp i, k
        cdef ByFlow flow
        cdef pair row, bound, voltage, counts = pair_of(1, self.counts_q)
        cdef double threshold = 0.5 * (MONITORED_LOADING * MONITORED_LOADING - 1)
        cdef bint is_loaded
        for i in range(self.branch.shape[0]):
            k, bound = self.branch[i], pair_of(self.limit[i], self.limit[i])
            if self.on_current:
                voltage = voltages(self.branches.branch[k].ends, &x[0])
                bound = pair_times(pair_times(bound, voltage), voltage)
            flow = load_flows(self.branches.flows[k].value)
            row = sum_by_end(multiply_flows(flow, flows_of(counts, counts)), flow)
            row = pair_subtract(pair_times(row, pair_load(&self.inverse[i, 0])), bound)
            row = pair_scale(0.5, row)
            pair_store(&c[self.first + 2 * i], row)
            is_loaded = max(pair_first(row), pair_second(row)) > threshold * self.limit[i]
            if is_loaded > (self.branches.rating_jacobian[k] != NULL):  # one jump, seldom taken
                self.monitor(i)
        for i in range(self.monitored):
            self.find_gradients(&self.rating[i], &x[0])

    cdef inline void find_gradients(self, Rating* rating, const double* x) noexcept nogil:
        cdef Jacobian by = flow_jacobian(self.branches, rating.branch)
        cdef ByFlow weight = multiply_flows(
            load_flows(self.branches.flows[rating.branch].value),
            by_flow(pair_load(&self.inverse[rating.index, 0]), self.counts_q),
        )
        cdef ByEnd found
        cdef pair slope
        found.angle = sum_by_end(weight, by.angle)
        found.vf, found.vt = sum_by_end(weight, by.vf), sum_by_end(weight, by.vt)
        found.tap = pair_scale(-self.branches.flows[rating.branch].u, found.vf)
        if self.on_current:
            slope = pair_scale(self.limit[rating.index], voltages(rating.ends, x))
            found.vf = pair_subtract(found.vf, pair_of(pair_first(slope), 0))
            found.vt = pair_subtract(found.vt, pair_of(0, pair_second(slope)))
        rating.jacobian = found

    cdef void multiply_jacobian(self, Vector dx, Vector dc) noexcept nogil:
        cdef intp i
        cdef const Rating* rating
        cdef const ByEnd* by
        cdef double[4] local
        if self.monitored < self.branch.shape[0]:
            clear(dc[self.first:self.first + 2 * self.branch.shape[0]])
        for i in range(self.monitored):
            rating, by = &self.rating[i], &self.rating[i].jacobian
            gather(local, rating.ends, &dx[0])
            pair_store(&dc[self.first + 2 * rating.index], pair_add(
                pair_add(pair_scale(local[ANGLE], by.angle), pair_scale(local[VF], by.vf)),
                pair_add(pair_scale(local[VT], by.vt), pair_scale(local[TAP], by.tap)),
            ))

    cdef void multiply_transposed(self, Vector y, Vector out) noexcept nogil:
        cdef intp i
        cdef const Rating* rating
        cdef pair z
        cdef double[4] local
        for i in range(self.monitored):
            rating = &self.rating[i]
            z = pair_load(&y[self.first + 2 * rating.index])
            local[ANGLE] = pair_total(pair_times(z, rating.jacobian.angle))
            local[VF] = pair_total(pair_times(z, rating.jacobian.vf))
            local[VT] = pair_total(pair_times(z, rating.jacobian.vt))
            local[TAP] = pair_total(pair_times(z, rating.jacobian.tap))
            scatter(&out[0], rating.ends, local)

    cdef void evaluate_hessian(self, Vector y, Vector diagonal) noexcept nogil:
        cdef intp i
        cdef const Rating* rating
        cdef pair z
        for i in range(self.monitored):
            rating = &self.rating[i]
            z = pair_load(&y[self.first + 2 * rating.index])
            store_flows(
                self.branches.rating_weights[rating.branch].square,
                by_flow(pair_times(z, pair_load(&self.inverse[rating.index, 0])), self.counts_q),
            )
            if self.on_current:
                diagonal[rating.ends.start + 1] -= pair_first(z) * self.limit[rating.index]
                diagonal[rating.ends.end + 1] -= pair_second(z) * self.limit[rating.index]

    cdef void assemble(self, Vector barrier_weight, Vector diagonal) noexcept nogil:
        """The branches do the rest, in the same pass as their own share."""
        cdef intp i
        for i in range(self.monitored):
            pair_store(
                self.branches.rating_weights[self.rating[i].branch].barrier_weight,
                pair_load(&barrier_weight[self.first + 2 * self.rating[i].index]),
            )


cdef inline pair voltages(Ends ends, const double* x) noexcept nogil:
    return pair_of(x[ends.start + 1], x[ends.end + 1])


cdef inline ByFlow by_flow(pair by_end, double counts_q) noexcept nogil:
    """Each end's number for its p, and for its q if that counts."""
    cdef pair counts = pair_of(1, counts_q)
    return flows_of(pair_scale(pair_first(by_end), counts), pair_scale(pair_second(by_end), counts))


cdef inline pair sum_by_end(ByFlow weight, ByFlow flow) noexcept nogil:
    return pair_sums(pair_times(weight.near, flow.near), pair_times(weight.far, flow.far))
