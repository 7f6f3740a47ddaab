from .part cimport Part
from .vectors cimport intp


cdef class Excesses(Part):
    cdef const intp[::1] variable, row
    cdef intp first
