# Updates of a dense Schur complement by a panel: columns of the factor with much the same rows.
#
# The Schur complement is a lower triangle of 4x4 blocks, stored by columns: block (i, j) begins at
# origins[j] + 16 i. A panel is copied row by row, with zeros where a column lacks a row. A strip of
# its rows then stays in the cache while it updates every column, as in Goto's matrix product.

from .blocks cimport subtract_column
from .vectors cimport intp

cdef enum:
    WIDEST_PANEL = 16  # columns
    STRIP = 96  # rows, of which the widest panel then takes 200 kB


cdef struct Panel:
    intp rows, width
    intp* row  # of the Schur complement, rising
    double* blocks  # W
    double* multipliers  # W inv(B)


cdef inline void subtract_panel(
    double* schur, const intp* origins, const Panel* panel, intp first, intp stride
) noexcept nogil:
    """Take W inv(B) W' from the columns that go with rows first, first + stride, ... of W."""
    cdef intp i, j, s, begin, end, origin, ahead, strip = 0, size = 16 * panel.width
    cdef double* out[STRIP]
    cdef const double* top[WIDEST_PANEL]
    for s in range(panel.width):
        top[s] = panel.blocks + 16 * s
    while strip < panel.rows:
        end, j = min(strip + STRIP, panel.rows), first
        while j < end:
            origin, begin = origins[panel.row[j]], max(j, strip)
            ahead = origins[panel.row[min(j + stride, end - 1)]] - origin
            for i in range(begin, end):
                out[i - begin] = schur + origin + 16 * panel.row[i]
            subtract_column(
                out, end - begin, top, size * begin, size, panel.multipliers + size * j,
                panel.width, ahead,
            )
            j += stride
        strip = end
