# The triangular solves of `BlockLDL` for four right-hand sides, one in each lane.
#
# A node's four components are four vectors, and each entry of a block multiplies one of them. No
# lane sees another. Column j has the blocks from `first` up to `last`.

from .blocks cimport two_rows
from .lanes cimport (
    lanes, load, plus_product, prefetch_block, splat, store, subtract, times, wide, wide_add,
    wide_load, wide_minus_product, wide_plus_product, wide_splats, wide_store, wide_times,
    wide_twice,
)
from .pivots cimport Pivots, less_two
from .vectors cimport intp

cdef enum:
    PREFETCHED = 16 * 16  # how many doubles ahead


cdef inline lanes combination(const double* a, int stride, const lanes* x) noexcept nogil:
    """The sum of a[c stride] x[c]."""
    cdef lanes result = times(splat(a[0]), x[0])
    cdef int c
    for c in range(1, 4):
        result = plus_product(result, splat(a[c * stride]), x[c])
    return result


cdef inline wide two_combinations(const double* a, const double* x) noexcept nogil:
    """The same for two columns of a block, with x in memory."""
    cdef wide result = wide_times(wide_splats(a, 0, 4), wide_twice(load(x)))
    cdef int c
    for c in range(1, 4):
        result = wide_plus_product(result, wide_splats(a, c, 4 + c), wide_twice(load(x + 4 * c)))
    return result


cdef inline lanes divided(const Pivots* pivots, int c, const lanes* t) noexcept nogil:
    """Component c of inv(B) t."""
    return plus_product(times(splat(pivots.own[c]), t[c]), splat(pivots.partner[c >> 1]), t[c ^ 1])


cdef inline void to_basis(lanes* out, const lanes* t, const Pivots* pivots) noexcept nogil:
    """M' t."""
    cdef const double* x = &pivots.multiplier[0]
    cdef int c
    if pivots.is_usual:
        out[0], out[1] = t[0], t[2]
        out[2] = less_two(t[1], x[0], t[0], x[2], t[2])
        out[3] = less_two(t[3], x[3], t[0], x[1], t[2])
    else:
        for c in range(4):
            out[c] = combination(pivots.block + 4 * c, 1, t)


cdef inline void from_basis(lanes* out, const lanes* t, const Pivots* pivots) noexcept nogil:
    """M t."""
    cdef const double* x = &pivots.multiplier[0]
    cdef int c
    if pivots.is_usual:
        out[1], out[3] = t[2], t[3]
        out[0] = less_two(t[0], x[0], t[2], x[3], t[3])
        out[2] = less_two(t[1], x[2], t[2], x[1], t[3])
    else:
        for c in range(4):
            out[c] = combination(pivots.block + c, 4, t)


cdef inline bint is_zero(const double* node) noexcept nogil:
    cdef int i
    for i in range(15, -1, -1):
        if node[i] != 0:
            return False
    return True


cdef inline void forward_four(
    double* b, intp j, const Pivots* pivots, const double* blocks, const intp* row, intp first,
    intp last,
) noexcept nogil:
    """A sparse right-hand side leaves most nodes zero, and those are skipped."""
    cdef lanes[4] t, turned
    cdef wide entry
    cdef double* target = b + 16 * j
    cdef intp k
    cdef int r, c
    if is_zero(target):
        return
    for c in range(4):
        t[c] = load(target + 4 * c)
    to_basis(turned, t, pivots)
    for c in range(4):
        t[c] = divided(pivots, c, turned)
        store(target + 4 * c, t[c])
    for k in range(first, last):
        prefetch_block(blocks + 16 * k + PREFETCHED)
        target = b + 16 * row[k]
        for r in range(0, 4, 2):
            entry = wide_load(target + 4 * r)
            for c in range(4):
                entry = wide_minus_product(entry, two_rows(blocks + 16 * k, r, c), wide_twice(t[c]))
            wide_store(target + 4 * r, entry)


cdef inline void backward_four(
    double* b, intp j, const Pivots* pivots, const double* blocks, const intp* row, intp first,
    intp last,
) noexcept nogil:
    cdef lanes[4] x, total
    cdef wide left = wide_twice(splat(0)), right = left
    cdef double[16] known
    cdef intp k
    cdef int c
    for k in range(last - 1, first - 1, -1):
        prefetch_block(blocks + 16 * k - PREFETCHED)
        left = wide_add(left, two_combinations(blocks + 16 * k, b + 16 * row[k]))
        right = wide_add(right, two_combinations(blocks + 16 * k + 8, b + 16 * row[k]))
    wide_store(known, left)
    wide_store(known + 8, right)
    for c in range(4):
        total[c] = load(known + 4 * c)
    for c in range(4):
        x[c] = subtract(load(b + 16 * j + 4 * c), divided(pivots, c, total))
    from_basis(total, x, pivots)
    for c in range(4):
        store(b + 16 * j + 4 * c, total[c])
