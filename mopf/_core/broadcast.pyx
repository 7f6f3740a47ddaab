"""An argument that may be one number or many."""

cimport cython


@cython.final
cdef class Broadcast:
    """A number for all entries, whose `size` is -1, or an array with one for each."""

    def __cinit__(self, values):
        if isinstance(values, (float, int)) or not values.ndim:
            self.size, self.common = -1, values
        else:
            self.each = values
            self.size = self.each.shape[0]
