# Updates of a dense Schur complement by a panel: columns of the factor with much the same rows.
#
# The Schur complement is a lower triangle of 4x4 blocks, stored by columns. A panel is copied row
# by row, with zeros where a column lacks a row. A strip of its rows then stays in the cache while
# it updates every column, as in Goto's matrix product.

from .blocks cimport subtract_outer
from .lanes cimport lanes, load, minus_product, prefetch_block, splat, store
from .vectors cimport intp

cdef enum:
    WIDEST_PANEL = 16  # columns
    STRIP = 96  # rows, of which the widest panel then takes 200 kB


cdef struct Panel:
    intp rows, width
    intp* row  # of the Schur complement, rising
    double* blocks  # W
    double* multipliers  # W inv(B)


cdef inline intp column_origin(intp order, intp j) noexcept nogil:
    """Block (i, j) of a triangle of this order begins 16 i after it."""
    return 16 * (j * order - j * (j + 1) // 2)


cdef inline void subtract_panel(
    double* schur, intp order, const Panel* panel, intp first, intp stride
) noexcept nogil:
    """Take W inv(B) W' from the columns that go with rows first, first + stride, ... of W."""
    cdef intp i, j, s, end, strip = 0, size = 16 * panel.width
    cdef double* column
    cdef const double* multipliers
    while strip < panel.rows:
        end, j = min(strip + STRIP, panel.rows), first
        while j < end:
            column = schur + column_origin(order, panel.row[j])
            multipliers, i = panel.multipliers + size * j, max(j, strip)
            while i + 1 < end:
                prefetch_block(column + 16 * panel.row[i] + 64)
                prefetch_block(column + 16 * panel.row[i] + 80)
                subtract_two_rows(
                    column + 16 * panel.row[i], column + 16 * panel.row[i + 1],
                    panel.blocks + size * i, multipliers, size,
                )
                i += 2
            for s in range(0, size if i < end else 0, 16):
                subtract_outer(
                    column + 16 * panel.row[i], panel.blocks + size * i + s, multipliers + s
                )
            j += stride
        strip = end


cdef inline void subtract_two_rows(
    double* first, double* second, const double* a, const double* b, intp size
) noexcept nogil:
    """Take A B' from two blocks, where A is two rows of a panel and B is one."""
    cdef lanes[4] top, bottom
    cdef lanes above, below, factor
    cdef intp k, c
    for c in range(4):
        top[c], bottom[c] = load(first + 4 * c), load(second + 4 * c)
    for k in range(0, size, 4):
        above, below = load(a + k), load(a + size + k)
        for c in range(4):
            factor = splat(b[k + c])
            top[c] = minus_product(top[c], above, factor)
            bottom[c] = minus_product(bottom[c], below, factor)
    for c in range(4):
        store(first + 4 * c, top[c])
        store(second + 4 * c, bottom[c])
