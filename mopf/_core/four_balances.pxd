from .vectors cimport intp


cdef class FourBalances:
    cdef const intp[::1] shunt_bus, injected, injection_bus
    cdef const intp[:, ::1] ends  # of each section: the angle variable, and P row, of both buses
    cdef const double[::1] demand, row_scale, shunt_g, shunt_b, injection_p, injection_q
    cdef const double[:, ::1] sections

    cdef void evaluate(self, const double* x, double* c) noexcept nogil
    cdef void remove_section(self, const double* x, double* c, intp k, int lane) noexcept nogil
    cdef void measure(self, const double* c, double* mismatch) noexcept nogil
