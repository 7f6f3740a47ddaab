from .part cimport Part
from .vectors cimport intp


cdef class Injections(Part):
    cdef const intp[::1] variable, bus
    cdef const double[::1] p, q
    cdef intp[:, ::1] entry  # of p and of q
