from .branches cimport Branches
from .part cimport Part
from .vectors cimport Vector, intp


cdef struct Tap:
    int variable, voltage  # the tap, and the voltage of the bus on its side
    int branch
    bint is_curved, has_twin
    double diagonal, across  # its entries in the Hessian: with itself, and with that voltage


cdef class Taps(Part):
    cdef public double stride
    cdef intp count
    cdef Tap* tap
    cdef Branches branches

    cdef double admittance(self, intp k) noexcept
    cdef find_twins(self)
    cdef void find_curvature(self, Vector x, Vector rx) noexcept nogil
    cdef void bend_step(self, Vector x, double length, Vector dx) noexcept nogil
    cdef void perturb(self, double mu, Vector rx) noexcept nogil
