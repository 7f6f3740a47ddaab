# Products of 4x4 blocks, stored by columns.

from .lanes cimport add, lanes, load, minus_product, plus_product, splat, store, sums, times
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


cdef inline void subtract_outers(
    double* first, double* second, const double** a, intp offset, intp gap, const double* b,
    intp count,
) noexcept nogil:
    """`subtract_outer` on two blocks, which stay in registers, for `count` blocks B in turn. The
    first A of each begins at a[s] + offset, and the second `gap` later."""
    cdef lanes[4] top, bottom
    cdef lanes above, below, factor
    cdef intp s, c, k
    for c in range(4):
        top[c], bottom[c] = load(first + 4 * c), load(second + 4 * c)
    for s in range(count):
        for k in range(4):
            above, below = load(a[s] + offset + 4 * k), load(a[s] + offset + gap + 4 * k)
            for c in range(4):
                factor = splat(b[16 * s + 4 * k + c])
                top[c] = minus_product(top[c], above, factor)
                bottom[c] = minus_product(bottom[c], below, factor)
    for c in range(4):
        store(first + 4 * c, top[c])
        store(second + 4 * c, bottom[c])
