from .indices cimport FlowTerms, Terms
from .part cimport Part
from .vectors cimport intp


cdef class SparseRows(Part):
    cdef Terms terms
    cdef FlowTerms flow_terms
    cdef const intp[::1] row, row_slot
    cdef const double[::1] limit
    cdef intp[::1] entry, diagonal_entry
