# Whole-vector arithmetic. Reductions run in four lanes, which compilers may not do unasked.

from libc.math cimport NAN, fabs
from libc.string cimport memcpy, memset

from .lanes cimport add, lanes, larger, load, plus_product, splat, store, subtract

ctypedef double[::1] Vector
ctypedef Py_ssize_t intp

cdef extern from *:
    # An argument that overlaps no other, so that a loop over many arrays can be vectorised.
    ctypedef double* Unaliased "double* __restrict"


cdef inline void clear(Vector a) noexcept nogil:
    if a.shape[0]:
        memset(&a[0], 0, a.shape[0] * sizeof(double))


cdef inline void copy(Vector target, Vector source) noexcept nogil:
    if source.shape[0]:
        memcpy(&target[0], &source[0], source.shape[0] * sizeof(double))


cdef inline void add_multiple(Vector target, double factor, Vector source) noexcept nogil:
    cdef intp i
    for i in range(source.shape[0]):
        target[i] += factor * source[i]


cdef inline double total(lanes a) noexcept nogil:
    cdef double[4] lane
    store(lane, a)
    return (lane[0] + lane[1]) + (lane[2] + lane[3])


cdef inline double largest(lanes a) noexcept nogil:
    cdef double[4] lane
    store(lane, a)
    return max(lane[0], lane[1], lane[2], lane[3])


cdef inline double dot(Vector a, Vector b) noexcept nogil:
    cdef intp i, whole = a.shape[0] & ~3
    cdef lanes partial = splat(0)
    for i in range(0, whole, 4):
        partial = plus_product(partial, load(&a[i]), load(&b[i]))
    cdef double result = total(partial)
    for i in range(whole, a.shape[0]):
        result += a[i] * b[i]
    return result


cdef inline double max_norm(Vector a) noexcept nogil:
    """The largest magnitude, or NaN if an entry is NaN."""
    cdef intp i, whole = a.shape[0] & ~3
    cdef lanes entry, peak = splat(0), partial = splat(0)
    for i in range(0, whole, 4):
        entry = load(&a[i])
        peak = larger(peak, larger(entry, subtract(splat(0), entry)))
        partial = add(partial, entry)
    cdef double result = largest(peak), everything = total(partial)
    for i in range(whole, a.shape[0]):
        result = max(result, fabs(a[i]))
        everything += a[i]
    return result if everything == everything else NAN
