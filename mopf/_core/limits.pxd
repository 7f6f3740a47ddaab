from .part cimport Part
from .vectors cimport intp


cdef struct ExcessRun:  # consecutive excesses on consecutive limits
    intp variable, limit, own  # the first excess, its limit's row and its own row
    intp count


cdef class Excesses(Part):
    cdef const intp[::1] variable, row
    cdef intp first, runs
    cdef intp[::1] run_start


cdef inline ExcessRun excess_run(Excesses excesses, intp r) noexcept nogil:
    cdef intp i = excesses.run_start[r]
    return ExcessRun(
        excesses.variable[i], excesses.row[i], excesses.first + i, excesses.run_start[r + 1] - i
    )
