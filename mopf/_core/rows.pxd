from .indices cimport FlowTerms
from .part cimport Part
from .vectors cimport intp


cdef class SparseRows(Part):
    cdef FlowTerms flow_terms
    cdef const intp[::1] row, row_slot, start, variable
    cdef const double[::1] coefficient, limit
    cdef intp[::1] entry, diagonal_entry
