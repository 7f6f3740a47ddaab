"""Zeroed memory for the core's arrays.

On Linux, large arrays are cut one after another from regions of huge pages. One page fault then
serves 2 MB, and an iteration seldom misses the translation cache. No part of a region is used
twice, and it is unmapped when the last of its arrays is gone.
"""

from __future__ import annotations

import mmap
import threading
from contextlib import suppress

import numpy as np
from numpy.typing import NDArray

# All in doubles.
LINE = 8
HUGE_PAGE = 2**18
REGION = 4 * HUGE_PAGE
LARGE = 2**13  # smaller arrays are better off in memory that was just freed, and is still cached
SPARE = 3  # what a loop in four lanes may overrun a vector by

HAS_HUGE_PAGES = hasattr(mmap, "MADV_HUGEPAGE")

_unused = threading.local()


def aligned_zeros(size: int) -> NDArray[np.float64]:
    """Doubles that begin on a cache line, so that no block straddles three."""
    if size < LARGE or not HAS_HUGE_PAGES:
        return _aligned(np.zeros(size + LINE), LINE)[:size]
    if size > REGION // 2:
        return _region(size)[:size]
    rest = getattr(_unused, "rest", None)
    if rest is None or len(rest) < size:
        rest = _region(REGION)
    _unused.rest = rest[size + -size % LINE :]
    return rest[:size]


def padded_vectors(count: int, size: int) -> NDArray[np.float64]:
    """Rows of zeros with SPARE more after each, so that a loop in lanes needs no remainder."""
    stride = size + SPARE + -(size + SPARE) % LINE
    return aligned_zeros(count * stride).reshape(count, stride)[:, :size]


def _region(size: int) -> NDArray[np.float64]:
    try:
        pages = mmap.mmap(-1, 8 * (size + HUGE_PAGE), flags=mmap.MAP_PRIVATE)
    except OSError as error:
        raise MemoryError(f"cannot allocate {8 * size:,} bytes: {error.strerror}") from None
    with suppress(OSError):  # a kernel without huge pages gives ordinary ones
        pages.madvise(mmap.MADV_HUGEPAGE)
    return _aligned(np.frombuffer(pages), HUGE_PAGE)[:size]


def _aligned(values: NDArray[np.float64], boundary: int) -> NDArray[np.float64]:
    return values[-(values.__array_interface__["data"][0] // 8) % boundary :]
