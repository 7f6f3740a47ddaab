# cython: boundscheck=True
"""From the solution of one program to another, by the names and the elements of their blocks."""

from .vectors cimport intp

import numpy as np


def copy_common(source, target):
    """Overwrite whatever the `target` state has in common with the `source`.

    No element is negative, or stands twice in a block.
    """
    cdef const double[:] x = source.x, y = source.y, price = source.bound_price
    cdef double[:] new_x = target.x, new_y = target.y, new_price = target.bound_price
    cdef dict blocks = source.layout.blocks
    cdef dict first_row = source.layout.first_row, new_first_row = target.layout.first_row
    cdef const intp[:] old, new
    cdef intp[::1] place = np.empty(0, np.intp)
    cdef intp k, first, new_first
    cdef bint are_rows
    for name, (family, new_first, elements) in target.layout.blocks.items():
        if not len(elements) or (block := blocks.get(name)) is None:
            continue
        old_family, first, old = block
        new, are_rows = elements, family is not None
        if are_rows:
            first, new_first = first + first_row[old_family], new_first + new_first_row[family]
        if place.shape[0] < new.shape[0]:
            place = np.empty(new.shape[0], np.intp)
        find_places(old, new, place)
        for k in range(new.shape[0]):
            if place[k] < 0:
                continue
            if are_rows:
                new_y[new_first + k] = y[first + place[k]]
            else:
                new_x[new_first + k] = x[first + place[k]]
                new_price[new_first + k] = price[first + place[k]]


cdef find_places(const intp[:] old, const intp[:] new, intp[::1] place):
    """Where each new element is among the old, or -1."""
    cdef intp k, same = 0, size = 0
    while same < min(old.shape[0], new.shape[0]) and old[same] == new[same]:
        place[same] = same
        same += 1
    if same == new.shape[0]:
        return
    for k in range(same, old.shape[0]):
        size = max(size, old[k] + 1)
    cdef intp[::1] of_element = np.zeros(size, np.intp)  # from 1
    for k in range(same, old.shape[0]):
        of_element[old[k]] = k + 1
    for k in range(same, new.shape[0]):
        place[k] = of_element[new[k]] - 1 if new[k] < size else -1
