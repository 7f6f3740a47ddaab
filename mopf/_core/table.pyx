"""The tables in which a program is collected."""

cimport cython
from cpython.buffer cimport PyBUF_RECORDS_RO, PyBuffer_Release, PyObject_GetBuffer
from libc.string cimport memcpy

from .vectors cimport intp

import numpy as np

cdef enum:
    MOST_COLUMNS = 8

ctypedef fused entry:
    double
    intp

cdef object empty = np.empty, ndarray = np.ndarray
cdef object FLOAT = np.dtype(float), INTEGER = np.dtype(np.intp)
cdef object NO_FLOATS = np.empty(0), NO_INTEGERS = np.empty(0, INTEGER)
cdef char INTEGER_CODE = ord(INTEGER.char), FLOAT_CODE = ord(FLOAT.char)


@cython.final
cdef class Table:
    """Columns of `float` or `int` that grow by whole arrays. A number stands for a column of equal
    entries, and a range for its members. The storage doubles, so that adding takes linear time."""

    cdef readonly intp size
    cdef intp room
    cdef tuple types
    cdef list storage, filled
    cdef void* data[MOST_COLUMNS]

    def __cinit__(self, *types):
        if len(types) > MOST_COLUMNS:
            raise ValueError(f"a table has at most {MOST_COLUMNS} columns")
        self.types = types

    def add(self, intp count, *columns):
        """Add `count` entries and return the position of the first."""
        cdef intp first = self.extend(count)
        self.write(first, count, columns)
        return first

    cpdef intp extend(self, intp count) except -1:
        """Add entries that are still to be overwritten, and return the position of the first."""
        if count < 0:
            raise ValueError(f"cannot add {count} entries")
        if self.size + count > self.room:
            self.grow(max(self.size + count, 2 * self.room))
        if count:
            self.size, self.filled = self.size + count, None
        return self.size - count

    def overwrite(self, places, *columns):
        """Some entries, or a range of consecutive ones."""
        is_run = type(places) is range and places.step == 1
        if is_run and 0 <= places.start <= places.stop <= self.size:
            self.write(places.start, len(places), columns)
        else:
            for whole, piece in zip(self.columns(), columns, strict=True):
                whole[places] = piece

    cpdef list columns(self):
        """The table's own memory, until it grows."""
        if self.filled is None:
            if not self.room:
                self.filled = [NO_FLOATS if kind is float else NO_INTEGERS for kind in self.types]
            elif self.size == self.room:
                self.filled = self.storage
            else:
                self.filled = [column[:self.size] for column in self.storage]
        return self.filled

    def stacked(self):
        """A copy, with a row for each column. Those must all be of one type."""
        cdef intp k, count = len(self.types)
        cdef Py_buffer view
        kind = self.types[0]
        if self.types.count(kind) != count:
            raise TypeError("columns of different types cannot be stacked")
        cdef size_t length = self.size * (sizeof(double) if kind is float else sizeof(intp))
        rows = empty((count, self.size), FLOAT if kind is float else INTEGER)
        PyObject_GetBuffer(rows, &view, 0)
        for k in range(count if length else 0):
            memcpy(<char*>view.buf + k * length, self.data[k], length)
        PyBuffer_Release(&view)
        return rows

    cdef grow(self, intp room):
        cdef Py_buffer view
        cdef list storage = [empty(room, FLOAT if t is float else INTEGER) for t in self.types]
        cdef tuple earlier = tuple(self.columns()) if self.size else ()
        for place, column in enumerate(storage):
            PyObject_GetBuffer(column, &view, 0)
            self.data[place] = view.buf
            PyBuffer_Release(&view)
        self.storage, self.room = storage, room
        self.write(0, self.size, earlier)

    cdef write(self, intp first, intp count, tuple columns):
        cdef intp k
        cdef bint is_copied
        if not count:
            return
        if len(columns) != len(self.types):
            raise ValueError(f"{len(columns)} columns for a table of {len(self.types)}")
        for k, piece in enumerate(columns):
            if self.types[k] is float:
                is_copied = fill(<double*>self.data[k] + first, count, piece, FLOAT_CODE)
            else:
                is_copied = fill(<intp*>self.data[k] + first, count, piece, INTEGER_CODE)
            if not is_copied:
                self.storage[k][first:first + count] = piece


cdef int fill(entry* target, intp count, piece, char code) except -1:
    """From a number, a range, or an array of the same type and length. NumPy does the rest."""
    cdef entry value, step
    cdef intp i
    if type(piece) is ndarray:
        return copy_array(target, count, piece, code)
    if type(piece) is range and len(piece) == count:
        value, step = piece.start, piece.step
        for i in range(count):
            target[i] = value + i * step
        return True
    if isinstance(piece, int) or entry is double and isinstance(piece, float):
        value = piece
        for i in range(count):
            target[i] = value
        return True
    return False


cdef int copy_array(entry* target, intp count, array, char code) except -1:
    cdef Py_buffer view
    PyObject_GetBuffer(array, &view, PyBUF_RECORDS_RO)
    cdef bint fits = view.ndim == 1 and view.shape[0] == count and view.format[0] == code
    cdef intp i, stride = view.strides[0] if fits else 0
    for i in range(count if fits else 0):
        target[i] = (<entry*>(<char*>view.buf + i * stride))[0]
    PyBuffer_Release(&view)
    return fits
