# Updates of a dense Schur complement by a panel: columns of the factor with much the same rows.
#
# The Schur complement is a lower triangle of 4x4 blocks, stored by columns. A panel is copied row
# by row, with zeros where a column lacks a row. A strip of its rows then stays in the cache while
# it updates every column, as in Goto's matrix product.

from .blocks cimport subtract_outer, subtract_outers
from .lanes cimport prefetch_block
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
    cdef const double* top[WIDEST_PANEL]
    for s in range(panel.width):
        top[s] = panel.blocks + 16 * s
    while strip < panel.rows:
        end, j = min(strip + STRIP, panel.rows), first
        while j < end:
            column = schur + column_origin(order, panel.row[j])
            multipliers, i = panel.multipliers + size * j, max(j, strip)
            while i + 1 < end:
                prefetch_block(column + 16 * panel.row[i] + 64)
                prefetch_block(column + 16 * panel.row[i] + 80)
                subtract_outers(
                    column + 16 * panel.row[i], column + 16 * panel.row[i + 1],
                    top, size * i, size, multipliers, panel.width,
                )
                i += 2
            for s in range(0, size if i < end else 0, 16):
                subtract_outer(
                    column + 16 * panel.row[i], panel.blocks + size * i + s, multipliers + s
                )
            j += stride
        strip = end
