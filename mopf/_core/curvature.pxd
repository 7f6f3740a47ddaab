from .kkt cimport KKTSystem
from .vectors cimport Vector


cdef class Curvature:
    cdef KKTSystem kkt
    cdef Vector search_x, search_y, residual, zeros_x, zeros_y

    cdef bint improve_step(self, Vector rx, Vector ry, Vector dx, Vector dy) noexcept nogil
    cdef double along_search(self) noexcept nogil
    cdef bint find_negative(self, double least) noexcept nogil
    cdef double longest_entry(self) noexcept nogil
