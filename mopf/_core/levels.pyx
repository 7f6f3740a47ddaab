"""Level scheduling of the factor's short columns.

Most columns of a network's factor have one to four blocks. In postorder, each waits for the one
before it, and the processor cannot foresee how long it is. So within a window of columns that fits
the cache, the short ones go first: by their height in the elimination tree, then by their length.
Neighbours are then independent and alike. A column still precedes its parent, so the fill is the
same, and the rows of each column stay sorted.
"""

from .matrix cimport Pattern
from .vectors cimport intp

import numpy as np

cdef enum:
    WINDOW = 256  # columns
    LEVELS = 16  # higher columns are few, and stay in postorder with the long ones
    LAST_KEY = LEVELS * (SHORT_COLUMN + 1)


def by_levels(Pattern fill not None, intp shared):
    """The new place of each column. The last `shared` stay, and so does each subtree below them."""
    cdef intp j, first = 0, separator = fill.size - shared
    places = np.arange(fill.size, dtype=np.intp)
    cdef intp[::1] place = places
    for j in range(separator):
        if j + 1 - first == WINDOW or parent(fill, j) >= separator:
            sort_window(fill, first, j + 1, place)
            first = j + 1
    return places


cdef inline intp parent(Pattern fill, intp j) noexcept:
    return fill.row[fill.start[j]] if fill.start[j] < fill.start[j + 1] else fill.size


cdef void sort_window(Pattern fill, intp first, intp end, intp[::1] place) noexcept:
    """A counting sort."""
    cdef int[WINDOW + 1] level
    cdef int[WINDOW] key
    cdef int[LAST_KEY + 2] before
    cdef intp i, length, above, size = end - first
    for i in range(size + 1):
        level[i] = 0
    for i in range(LAST_KEY + 2):
        before[i] = 0
    for i in range(size):
        length = fill.start[first + i + 1] - fill.start[first + i]
        if length > SHORT_COLUMN:
            level[i] = LEVELS
        key[i] = min(level[i] * (SHORT_COLUMN + 1) + length, <intp>LAST_KEY)
        before[key[i] + 1] += 1
        above = min(parent(fill, first + i) - first, size)
        level[above] = max(level[above], level[i] + 1)
    for i in range(LAST_KEY):
        before[i + 1] += before[i]
    for i in range(size):
        place[first + i] = first + before[key[i]]
        before[key[i]] += 1


def renumbered(Pattern pattern not None, const intp[::1] place not None):
    """The pattern with each row and column at its `place`."""
    cdef intp j, k, shift
    cdef intp[::1] start = np.zeros(pattern.size + 1, np.intp)
    cdef intp[::1] row = np.empty(pattern.row.shape[0], np.intp)
    for j in range(pattern.size):
        start[place[j] + 1] = pattern.start[j + 1] - pattern.start[j]
    for j in range(pattern.size):
        start[j + 1] += start[j]
    for j in range(pattern.size):
        shift = start[place[j]] - pattern.start[j]
        for k in range(pattern.start[j], pattern.start[j + 1]):
            row[k + shift] = place[pattern.row[k]]
    return Pattern(start, row)
