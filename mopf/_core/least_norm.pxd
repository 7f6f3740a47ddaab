from .factorisation cimport Factorisation
from .problem cimport Problem
from .vectors cimport Vector, intp


cdef struct Compensation:  # for the loss of one section
    const intp* ends  # the angle variables of its buses
    double* z  # column k of row i is at [12 i + 4 k]
    double inverse[3][3]  # of I - L Z


cdef class LeastNorm:
    cdef Problem problem
    cdef Factorisation factorisation
    cdef const intp[::1] slot, injected, injection_bus
    cdef const double[::1] injection_p, injection_q
    cdef Vector inverse_pivot, nodes, step

    cdef void solve(self) noexcept nogil


cdef inline void local_coordinates(double* local, const intp* ends, const double* x) noexcept nogil:
    """L x, for the lane that x points into."""
    local[0] = x[4 * ends[0]] - x[4 * ends[1]]
    local[1], local[2] = x[4 * ends[0] + 4], x[4 * ends[1] + 4]


cdef inline void compensate(double* t, const Compensation* lost, const double* d) noexcept nogil:
    """t = inv(I - L Z) L d, for the lane that d points into."""
    cdef double[3] local
    cdef int j, k
    local_coordinates(local, lost.ends, d)
    for j in range(3):
        t[j] = 0
        for k in range(3):
            t[j] += lost.inverse[j][k] * local[k]
