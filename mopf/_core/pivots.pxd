# A factored diagonal block, and products with its factors.
#
# A diagonal block A is kept as a basis M and a matrix B with M' A M = B, where B has only 1x1
# and 2x2 pivots. The choice of pivots bounds the entries of M, so all of A's ill conditioning
# is in B, where it does no harm; an explicit inverse of A would spread it over every component.
# The 2x2 pivots take places (0, 1) or (2, 3): inv(B) t = own * t + partner * (t1, t0, t3, t2).
#
# Nearly every block pivots on angle with P, and then on voltage with Q. With e the unit vectors
# and x the four multipliers, that usual basis has the columns
#
#     e0,    e2,    e1 - x0 e0 - x2 e2,    e3 - x3 e0 - x1 e2.

from .blocks cimport product, transposed_product
from .lanes cimport (
    high, lanes, lanes_of, load, low, minus_product, pair, pair_add, pair_firsts, pair_load,
    pair_scale, pair_seconds, pair_store, pair_subtract, pair_swap, pair_times, plus_product, splat,
    store, times,
)


cdef struct Pivots:
    double own[4]
    double multiplier[4]
    double partner[2]
    double* block  # room for A, and then for M unless that is the usual basis
    bint is_usual


cdef inline pair divide_pair(pair t, const Pivots* pivots, int k) noexcept nogil:
    """Places 2 k and 2 k + 1 of inv(B) t."""
    return pair_add(
        pair_times(pair_load(pivots.own + 2 * k), t), pair_scale(pivots.partner[k], pair_swap(t))
    )


cdef inline void solve_forward(double* b, const Pivots* pivots) noexcept nogil:
    """b = inv(B) M' b."""
    cdef pair first, second
    cdef lanes turned
    if pivots.is_usual:
        first = pair_firsts(pair_load(b), pair_load(b + 2))
        second = pair_seconds(pair_load(b), pair_load(b + 2))
        second = pair_subtract(second, pair_times(pair_load(pivots.multiplier), first))
        second = pair_subtract(
            second, pair_times(pair_load(pivots.multiplier + 2), pair_swap(first))
        )
    else:
        turned = transposed_product(pivots.block, load(b))
        first, second = low(turned), high(turned)
    pair_store(b, divide_pair(first, pivots, 0))
    pair_store(b + 2, divide_pair(second, pivots, 1))


cdef inline void solve_backward(double* b, lanes known, const Pivots* pivots) noexcept nogil:
    """b = M (b - inv(B) known)."""
    cdef pair first = pair_subtract(pair_load(b), divide_pair(low(known), pivots, 0))
    cdef pair second = pair_subtract(pair_load(b + 2), divide_pair(high(known), pivots, 1))
    cdef double[4] t
    if pivots.is_usual:
        first = pair_subtract(
            pair_subtract(first, pair_times(pair_load(pivots.multiplier), second)),
            pair_swap(pair_times(pair_load(pivots.multiplier + 2), second)),
        )
        store(b, lanes_of(pair_firsts(first, second), pair_seconds(first, second)))
    else:
        store(t, lanes_of(first, second))
        store(b, product(pivots.block, t))


cdef inline void change_basis(double* out, const double* a, const Pivots* pivots) noexcept nogil:
    """out = A M, which may be in A's place."""
    cdef lanes[4] column
    cdef const double* x = &pivots.multiplier[0]
    cdef int c
    if pivots.is_usual:
        column[0], column[1] = load(a), load(a + 8)
        column[2] = less_two(load(a + 4), x[0], column[0], x[2], column[1])
        column[3] = less_two(load(a + 12), x[3], column[0], x[1], column[1])
    else:
        for c in range(4):
            column[c] = product(a, pivots.block + 4 * c)
    for c in range(4):
        store(out + 4 * c, column[c])


cdef inline lanes less_two(lanes c, double x, lanes a, double y, lanes b) noexcept nogil:
    """c - x a - y b."""
    return minus_product(minus_product(c, splat(x), a), splat(y), b)


cdef inline void divide_block(double* out, const double* w, const Pivots* pivots) noexcept nogil:
    """out = W inv(B)."""
    cdef int c
    for c in range(4):
        store(out + 4 * c, plus_product(
            times(load(w + 4 * c), splat(pivots.own[c])),
            load(w + 4 * (c ^ 1)), splat(pivots.partner[c >> 1]),
        ))
