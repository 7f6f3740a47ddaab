"""Limits on the flow at both ends of a branch.

Each end is one row, (p^2 + q^2 - R^2) / (2 R) <= 0, which near the limit is S - R. A limit on
active power leaves out q; one on current has R v in place of R above the line.
"""

cimport cython

from .branches cimport Branches, Ends, Weights, gather, scatter
from .flows cimport VF, Flows
from .lanes cimport load, plus_product, splat, store, times
from .part cimport Part
from .vectors cimport Index, Vector, total


cdef struct Rating:
    Ends ends
    double slope[2][4]  # of the row at each end, in local coordinates


@cython.final
cdef class Ratings(Part):
    """Branch `branch[i]` has the rating `limit[i]`, in rows `first + 2 i` and the next."""

    cdef Branches branches
    cdef const Index[::1] branch
    cdef const double[::1] limit, inverse
    cdef Index first
    cdef double counts_q
    cdef bint on_current
    cdef Rating* rating

    def __init__(self, Branches branches not None, branch, limit, Index first, str kind):
        cdef Index i
        self.branches, self.branch, self.limit, self.first = branches, branch, limit, first
        self.inverse = 1 / limit
        self.counts_q, self.on_current = kind != "active", kind == "current"
        self.rating = <Rating*>branches.allocate(self.branch.shape[0] * sizeof(Rating))
        for i in range(self.branch.shape[0]):
            self.rating[i].ends = branches.branch[self.branch[i]].ends
            branches.weights[self.branch[i]].rating_slope = self.rating[i].slope[0]

    cdef void evaluate(self, Vector x, Vector c) noexcept nogil:
        cdef Index i
        cdef int side
        cdef Rating* rating
        cdef const Flows* flows
        cdef double p, q, v, limit, inverse
        for i in range(self.branch.shape[0]):
            rating, flows = &self.rating[i], &self.branches.flows[self.branch[i]]
            limit, inverse = self.limit[i], self.inverse[i]
            for side in range(2):
                p, q, v = flows.value[2 * side], self.counts_q * flows.value[2 * side + 1], 1
                store(rating.slope[side], plus_product(
                    times(load(flows.slope[2 * side]), splat(p * inverse)),
                    load(flows.slope[2 * side + 1]), splat(q * inverse),
                ))
                if self.on_current:
                    v = x[voltage_at(rating.ends, side)]
                    rating.slope[side][VF + side] -= limit * v
                c[self.first + 2 * i + side] = 0.5 * ((p * p + q * q) * inverse - limit * v * v)

    cdef void multiply(self, Vector dx, Vector dc) noexcept nogil:
        cdef Index i
        cdef int side
        cdef double[4] local
        for i in range(self.branch.shape[0]):
            gather(local, self.rating[i].ends, &dx[0])
            for side in range(2):
                dc[self.first + 2 * i + side] = total(
                    times(load(self.rating[i].slope[side]), load(local))
                )

    cdef void multiply_transposed(self, Vector y, Vector out) noexcept nogil:
        cdef Index i
        cdef double[4] local
        for i in range(self.branch.shape[0]):
            store(local, plus_product(
                times(load(self.rating[i].slope[0]), splat(y[self.first + 2 * i])),
                load(self.rating[i].slope[1]), splat(y[self.first + 2 * i + 1]),
            ))
            scatter(&out[0], self.rating[i].ends, local)

    cdef void curve(self, Vector y, Vector diagonal) noexcept nogil:
        cdef Index i
        cdef int side
        cdef Weights* weights
        cdef double* weight
        cdef double* square
        cdef double z
        for i in range(self.branch.shape[0]):
            weights = &self.branches.weights[self.branch[i]]
            weight, square = weights.flow, weights.square
            for side in range(2):
                z = y[self.first + 2 * i + side]
                square[2 * side] = z * self.inverse[i]
                square[2 * side + 1] = z * self.inverse[i] * self.counts_q
                if self.on_current:
                    diagonal[voltage_at(self.rating[i].ends, side)] -= z * self.limit[i]
            store(weight, plus_product(
                load(weight), load(square), load(self.branches.flows[self.branch[i]].value)
            ))

    cdef void assemble(self, Vector stiffness, Vector diagonal) noexcept nogil:
        """The branches do the rest, in the same pass as their own share."""
        cdef Index i
        cdef double* target
        for i in range(self.branch.shape[0]):
            target = self.branches.weights[self.branch[i]].stiffness
            target[0], target[1] = stiffness[self.first + 2 * i], stiffness[self.first + 2 * i + 1]


cdef inline Index voltage_at(Ends ends, int side) noexcept nogil:
    return (ends.end if side else ends.start) + 1
