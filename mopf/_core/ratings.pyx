"""Limits on the flow at both ends of a branch.

Each end is one row, (p^2 + q^2 - R^2) / (2 R) <= 0, which near the limit is S - R. A limit on
active power leaves out q; one on current has R v in place of R above the line.

Most ratings are far from binding, and are screened out: the row is still evaluated, but it counts
as a constant, with no derivatives, as if its multiplier were zero. It is monitored again when the
flow grows.
"""

cimport cython

from .branches cimport flow_jacobian, gather, scatter
from .flows cimport VF
from .lanes cimport load, plus_product, splat, store, times
from .vectors cimport Vector, clear, total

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
        rating.branch, rating.row = self.branch[i], self.first + 2 * i
        rating.ends = self.branches.branch[rating.branch].ends
        self.branches.rating_jacobian[rating.branch] = rating.jacobian[0]
        self.monitored += 1

    cdef void monitor_all(self, const double* x) noexcept nogil:
        """With their derivatives at x, the point last evaluated."""
        cdef intp i
        if self.is_screened:
            self.monitored, self.is_screened = 0, False
            for i in range(self.branch.shape[0]):
                self.monitor(i)
                if x:
                    self.find_gradients(i, x)

    cdef void screen_all(self) noexcept nogil:
        """Until the next evaluation, which monitors those that are needed."""
        self.is_screened = True
        while self.monitored:
            self.monitored -= 1
            self.branches.rating_jacobian[self.rating[self.monitored].branch] = NULL

    cdef void evaluate(self, Vector x, Vector c) noexcept nogil:
        cdef intp i, k
        cdef int side
        cdef const double* flow
        cdef double* row
        cdef double p, q, v = 1, threshold = 0.5 * (MONITORED_LOADING * MONITORED_LOADING - 1)
        for i in range(self.branch.shape[0]):
            k, row = self.branch[i], &c[self.first + 2 * i]
            flow = self.branches.flows[k].value
            for side in range(2):
                p, q = flow[2 * side], self.counts_q * flow[2 * side + 1]
                if self.on_current:
                    v = x[voltage_at(self.branches.branch[k].ends, side)]
                row[side] = 0.5 * ((p * p + q * q) * self.inverse[i, side] - self.limit[i] * v * v)
            if (
                not self.branches.rating_jacobian[k]
                and max(row[0], row[1]) > threshold * self.limit[i]
            ):
                self.monitor(i)
            if self.branches.rating_jacobian[k]:
                self.find_gradients(i, &x[0])

    cdef inline void find_gradients(self, intp i, const double* x) noexcept nogil:
        cdef intp k = self.branch[i]
        cdef const double* flow = self.branches.flows[k].value
        cdef double* gradient = self.branches.rating_jacobian[k]
        cdef double[16] jacobian
        cdef double p, q
        cdef int side
        flow_jacobian(jacobian, self.branches, k)
        for side in range(2):
            p, q = flow[2 * side], self.counts_q * flow[2 * side + 1]
            store(gradient + 4 * side, plus_product(
                times(load(&jacobian[8 * side]), splat(p * self.inverse[i, side])),
                load(&jacobian[8 * side + 4]), splat(q * self.inverse[i, side]),
            ))
        if self.on_current:
            for side in range(2):
                gradient[4 * side + VF + side] -= (
                    self.limit[i] * x[voltage_at(self.branches.branch[k].ends, side)]
                )

    cdef void multiply_jacobian(self, Vector dx, Vector dc) noexcept nogil:
        cdef intp i
        cdef int side
        cdef double[4] local
        if self.monitored < self.branch.shape[0]:
            clear(dc[self.first:self.first + 2 * self.branch.shape[0]])
        for i in range(self.monitored):
            gather(local, self.rating[i].ends, &dx[0])
            for side in range(2):
                dc[self.rating[i].row + side] = total(
                    times(load(self.rating[i].jacobian[side]), load(local))
                )

    cdef void multiply_transposed(self, Vector y, Vector out) noexcept nogil:
        cdef intp i
        cdef const Rating* rating
        cdef double[4] local
        for i in range(self.monitored):
            rating = &self.rating[i]
            store(local, plus_product(
                times(load(rating.jacobian[0]), splat(y[rating.row])),
                load(rating.jacobian[1]), splat(y[rating.row + 1]),
            ))
            scatter(&out[0], rating.ends, local)

    cdef void evaluate_hessian(self, Vector y, Vector diagonal) noexcept nogil:
        cdef intp i, n
        cdef int side
        cdef const Rating* rating
        cdef double* square
        cdef double z
        for n in range(self.monitored):
            rating = &self.rating[n]
            i = (rating.row - self.first) >> 1
            square = self.branches.rating_weights[rating.branch].square
            for side in range(2):
                z = y[rating.row + side]
                square[2 * side] = z * self.inverse[i, side]
                square[2 * side + 1] = square[2 * side] * self.counts_q
                if self.on_current:
                    diagonal[voltage_at(rating.ends, side)] -= z * self.limit[i]

    cdef void assemble(self, Vector barrier_weight, Vector diagonal) noexcept nogil:
        """The branches do the rest, in the same pass as their own share."""
        cdef intp i
        cdef double* target
        for i in range(self.monitored):
            target = self.branches.rating_weights[self.rating[i].branch].barrier_weight
            target[0] = barrier_weight[self.rating[i].row]
            target[1] = barrier_weight[self.rating[i].row + 1]


cdef inline intp voltage_at(Ends ends, int side) noexcept nogil:
    return (ends.end if side else ends.start) + 1
