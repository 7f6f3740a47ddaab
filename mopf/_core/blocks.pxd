# Products of 4x4 blocks, stored by columns.

from .lanes cimport (
    TILE, add, lanes, load, minus_product, plus_product, prefetch_block, splat, store, sums, times,
    wide, wide_load, wide_minus_product, wide_splats, wide_store, wide_twice,
)
from .vectors cimport intp


cdef inline void clear_block(double* a) noexcept nogil:
    cdef int c
    for c in range(4):
        store(a + 4 * c, splat(0))


cdef inline void copy_block(double* target, const double* source) noexcept nogil:
    cdef int c
    for c in range(4):
        store(target + 4 * c, load(source + 4 * c))


cdef inline lanes product(const double* a, const double* x) noexcept nogil:
    """A x."""
    return add(
        plus_product(times(load(a), splat(x[0])), load(a + 4), splat(x[1])),
        plus_product(times(load(a + 8), splat(x[2])), load(a + 12), splat(x[3])),
    )


cdef inline lanes transposed_product(const double* a, lanes x) noexcept nogil:
    """A' x."""
    return sums(
        times(load(a), x), times(load(a + 4), x), times(load(a + 8), x), times(load(a + 12), x)
    )


cdef inline void subtract_outer(double* out, const double* a, const double* b) noexcept nogil:
    """out -= A B'."""
    less_outer(out, out, a, b)


cdef inline void less_outer(
    double* out, const double* given, const double* a, const double* b
) noexcept nogil:
    """out = given - A B'."""
    cdef lanes column, a0 = load(a), a1 = load(a + 4), a2 = load(a + 8), a3 = load(a + 12)
    cdef int c
    for c in range(4):
        column = minus_product(load(given + 4 * c), a0, splat(b[c]))
        column = minus_product(column, a1, splat(b[4 + c]))
        column = minus_product(column, a2, splat(b[8 + c]))
        store(out + 4 * c, minus_product(column, a3, splat(b[12 + c])))


cdef inline wide two_rows(const double* a, int row, int column) noexcept nogil:
    """An entry, four times, and the one below it."""
    row += 4 * (column & 1)
    return wide_splats(a + 8 * (column >> 1), row, row + 1)


cdef inline void subtract_outers(
    double** out, int height, const double** a, intp offset, intp gap, const double* b, intp count
) noexcept nogil:
    """`subtract_outer` on up to TILE blocks, which stay in registers, for `count` blocks B in turn.
    The first A of each is at a[s] + offset, and the next `gap` later. `height` is a constant."""
    cdef wide[TILE] left, right
    cdef wide column, left_factor, right_factor
    cdef intp s, i, k
    for i in range(height):
        left[i], right[i] = wide_load(out[i]), wide_load(out[i] + 8)
    for s in range(count):
        for k in range(4):
            left_factor, right_factor = two_rows(b + 16 * s, 0, k), two_rows(b + 16 * s, 2, k)
            for i in range(height):
                column = wide_twice(load(a[s] + offset + i * gap + 4 * k))
                left[i] = wide_minus_product(left[i], column, left_factor)
                right[i] = wide_minus_product(right[i], column, right_factor)
    for i in range(height):
        wide_store(out[i], left[i])
        wide_store(out[i] + 8, right[i])


cdef inline void subtract_column(
    double** out, intp rows, const double** a, intp offset, intp gap, const double* b, intp count,
    intp ahead,
) noexcept nogil:
    """`subtract_outers` on any number of blocks. Those that lie `ahead` of them are prefetched."""
    cdef intp k, i = 0
    while i + TILE <= rows:
        for k in range(TILE if ahead else 0):
            prefetch_block(out[i + k] + ahead)
        subtract_outers(out + i, TILE, a, offset + i * gap, gap, b, count)
        i += TILE
    if i + 2 <= rows:
        subtract_outers(out + i, 2, a, offset + i * gap, gap, b, count)
        i += 2
    if i < rows:
        subtract_outers(out + i, 1, a, offset + i * gap, gap, b, count)
