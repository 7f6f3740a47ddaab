from .least_norm cimport Compensation, LeastNorm
from .vectors cimport intp

cdef tuple limit_directions(LeastNorm solver, const Compensation* lost, const intp[::1] rows)
