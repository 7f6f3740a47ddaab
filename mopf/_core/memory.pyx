"""Zeroed memory for the core's arrays.

On Linux, a large array is mapped in huge pages. One page fault then serves 2 MB, and an iteration
seldom misses the translation cache.
"""

from cpython.buffer cimport PyBUF_SIMPLE, PyBuffer_Release, PyObject_GetBuffer

from .vectors cimport intp

import mmap
from contextlib import suppress

import numpy as np

cdef enum:  # all in doubles
    LINE = 8
    HUGE_PAGE = 1 << 18
    LARGE = HUGE_PAGE // 4  # a smaller array would not repay clearing a whole page
    SPARE = 3  # what a loop in four lanes may overrun a vector by

cdef object zeros = np.zeros
cdef bint HAS_HUGE_PAGES = hasattr(mmap, "MADV_HUGEPAGE")


def aligned_zeros(intp size):
    """Doubles that begin on a cache line, so that no block straddles three."""
    if size < LARGE or not HAS_HUGE_PAGES:
        return aligned(zeros(size + LINE), size, LINE)
    return in_huge_pages(size)


def padded_vectors(intp count, intp size):
    """Rows of zeros with SPARE more after each, so that a loop in lanes needs no remainder."""
    return padded_rows(count, size)[:, :size]


def padded_rows(intp count, intp size):
    """The same with their padding, as one contiguous array."""
    cdef intp stride = whole_lines(size + SPARE)
    if count * stride < LARGE:
        return zeros((count, stride))
    return aligned_zeros(count * stride).reshape(count, stride)


cdef in_huge_pages(intp size):
    """With room to round both ends to a page; what is never touched costs nothing."""
    try:
        pages = mmap.mmap(-1, 8 * (size + 2 * HUGE_PAGE), flags=mmap.MAP_PRIVATE)
    except OSError as error:
        raise MemoryError(f"cannot allocate {8 * size:,} bytes: {error.strerror}") from None
    with suppress(OSError):  # a kernel without huge pages gives ordinary ones
        pages.madvise(mmap.MADV_HUGEPAGE)
    return aligned(np.frombuffer(pages), size, HUGE_PAGE)


cdef aligned(values, intp size, size_t boundary):
    cdef Py_buffer view
    PyObject_GetBuffer(values, &view, PyBUF_SIMPLE)
    cdef intp skip = -(<size_t>view.buf // sizeof(double)) % boundary
    PyBuffer_Release(&view)
    return values[skip:skip + size]


cdef inline intp whole_lines(intp size) noexcept:
    return (size + LINE - 1) // LINE * LINE
