from .part cimport Part
from .vectors cimport Index


cdef class Excesses(Part):
    cdef const Index[::1] variable, row
    cdef Index first
