from .part cimport Part
from .vectors cimport Index


cdef class Injections(Part):
    cdef const Index[::1] variable, bus
    cdef const double[::1] p, q
