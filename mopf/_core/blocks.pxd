# Kernels on 4x4 blocks, stored by columns.
#
# A diagonal block A is kept as a basis M and a matrix B with M' A M = B, where B has only 1x1
# and 2x2 pivots. The choice of pivots bounds the entries of M, so all of A's ill conditioning
# is in B, where it does no harm; an explicit inverse of A would spread it over every component.
# The 2x2 pivots take components (0, 1) or (2, 3): inv(B) t = own * t + partner * swap_pairs(t).

from libc.math cimport fabs

from .lanes cimport (
    add, lanes, load, minus_product, plus_product, splat, store, sums, swap_pairs, times,
)

cdef extern from *:
    """
    /* Of the off-diagonal entry squared: a smaller determinant has lost digits to cancellation. */
    #define MIN_DETERMINANT 0.1
    /* The sum of the entries of L in a block: it bounds the growth of rounding errors. */
    #define MAX_GROWTH 100.0
    /* (1 + sqrt 17) / 8, the choice between 1x1 and 2x2 pivots that minimises that growth. */
    #define BUNCH_PARLETT 0.64
    """
    const double MIN_DETERMINANT, MAX_GROWTH, BUNCH_PARLETT


cdef struct Pivots:
    double basis[16]
    double own[4]
    double partner[4]


cdef inline void clear_block(double* a) noexcept nogil:
    cdef int c
    for c in range(4):
        store(a + 4 * c, splat(0))


cdef inline void copy_block(double* target, const double* source) noexcept nogil:
    cdef int c
    for c in range(4):
        store(target + 4 * c, load(source + 4 * c))


cdef inline lanes product(const double* a, const double* x) noexcept nogil:
    """A x."""
    return add(
        plus_product(times(load(a), splat(x[0])), load(a + 4), splat(x[1])),
        plus_product(times(load(a + 8), splat(x[2])), load(a + 12), splat(x[3])),
    )


cdef inline lanes transposed_product(const double* a, lanes x) noexcept nogil:
    """A' x."""
    return sums(
        times(load(a), x), times(load(a + 4), x), times(load(a + 8), x), times(load(a + 12), x)
    )


cdef inline lanes divide(lanes t, const Pivots* pivots) noexcept nogil:
    """inv(B) t."""
    return plus_product(times(load(pivots.own), t), load(pivots.partner), swap_pairs(t))


cdef inline void divide_block(double* out, const double* w, const Pivots* pivots) noexcept nogil:
    """out = W inv(B)."""
    cdef int c
    for c in range(4):
        store(out + 4 * c, plus_product(
            times(load(w + 4 * c), splat(pivots.own[c])),
            load(w + 4 * (c ^ 1)), splat(pivots.partner[c]),
        ))


cdef inline void change_basis(double* a, const Pivots* pivots) noexcept nogil:
    """A = A M."""
    cdef lanes[4] column
    cdef int c
    for c in range(4):
        column[c] = product(a, pivots.basis + 4 * c)
    for c in range(4):
        store(a + 4 * c, column[c])


cdef inline void subtract_outer(double* out, const double* a, const double* b) noexcept nogil:
    """out -= A B'."""
    cdef lanes column, a0 = load(a), a1 = load(a + 4), a2 = load(a + 8), a3 = load(a + 12)
    cdef int c
    for c in range(4):
        column = minus_product(load(out + 4 * c), a0, splat(b[c]))
        column = minus_product(column, a1, splat(b[4 + c]))
        column = minus_product(column, a2, splat(b[8 + c]))
        store(out + 4 * c, minus_product(column, a3, splat(b[12 + c])))


cdef inline void subtract_outers(
    double* first, double* second, const double** a, Py_ssize_t offset, const double* b,
    Py_ssize_t count,
) noexcept nogil:
    """`subtract_outer` for `count` blocks B in turn. The two A of each begin at a[s] + offset."""
    cdef lanes[4] top, bottom
    cdef lanes above, below, factor
    cdef Py_ssize_t s, c, k
    for c in range(4):
        top[c], bottom[c] = load(first + 4 * c), load(second + 4 * c)
    for s in range(count):
        for k in range(4):
            above, below = load(a[s] + offset + 4 * k), load(a[s] + offset + 16 + 4 * k)
            for c in range(4):
                factor = splat(b[16 * s + 4 * k + c])
                top[c] = minus_product(top[c], above, factor)
                bottom[c] = minus_product(bottom[c], below, factor)
    for c in range(4):
        store(first + 4 * c, top[c])
        store(second + 4 * c, bottom[c])


cdef inline void eliminate(
    double* a, double* basis, lanes column, lanes direction, const double* multiplier
) noexcept nogil:
    """Take a multiple of a pivot's column out of each column of A, and likewise in the basis."""
    cdef int c
    for c in range(4):
        store(a + 4 * c, minus_product(load(a + 4 * c), column, splat(multiplier[c])))
        store(basis + 4 * c, minus_product(load(basis + 4 * c), direction, splat(multiplier[c])))


cdef inline int pivot_single(
    double* a, double* basis, int k, Pivots* pivots, int place
) noexcept nogil:
    cdef lanes column = load(a + 4 * k), direction = load(basis + 4 * k)
    cdef double inverse = 1 / a[5 * k]
    cdef double[4] multiplier
    store(multiplier, times(column, splat(inverse)))
    store(pivots.basis + 4 * place, direction)
    pivots.own[place], pivots.partner[place] = inverse, 0
    eliminate(a, basis, column, direction, multiplier)
    return inverse < 0


cdef inline int pivot_pair(
    double* a, double* basis, int p, int q, Pivots* pivots, int place
) noexcept nogil:
    cdef lanes first = load(a + 4 * p), first_direction = load(basis + 4 * p)
    cdef lanes second = load(a + 4 * q), second_direction = load(basis + 4 * q)
    cdef double inverse = 1 / (a[5 * p] * a[5 * q] - a[4 * p + q] * a[4 * p + q])
    cdef double pp = a[5 * q] * inverse, qq = a[5 * p] * inverse, pq = -a[4 * p + q] * inverse
    cdef double[8] multiplier
    store(multiplier, plus_product(times(first, splat(pp)), second, splat(pq)))
    store(multiplier + 4, plus_product(times(first, splat(pq)), second, splat(qq)))
    store(pivots.basis + 4 * place, first_direction)
    store(pivots.basis + 4 * place + 4, second_direction)
    pivots.own[place], pivots.own[place + 1] = pp, qq
    pivots.partner[place] = pivots.partner[place + 1] = pq
    eliminate(a, basis, first, first_direction, multiplier)
    eliminate(a, basis, second, second_direction, multiplier + 4)
    return 1  # the off-diagonal entry dominates, so the determinant is negative


cdef inline int diagonalise(double* a, Pivots* pivots) noexcept nogil:
    """Fill `pivots` from the lower triangle of A, which is spent. Return the number of negative
    eigenvalues, or -1 if A is singular."""
    cdef int negative = pivot_by_pairs(a, pivots, 0, 2, 1, 3)
    if negative < 0:
        negative = pivot_by_pairs(a, pivots, 1, 3, 0, 2)
    return negative if negative >= 0 else pivot_by_search(a, pivots)


cdef inline double lower(const double* a, int i, int j) noexcept nogil:
    return a[4 * min(i, j) + max(i, j)]


cdef inline int invert_pair(
    double pp, double pq, double qq, Pivots* pivots, int place
) noexcept nogil:
    """Return the negative eigenvalues of a 2x2 pivot, or -1 if its determinant has lost digits."""
    cdef double determinant = pp * qq - pq * pq, inverse = 1 / determinant
    pivots.own[place], pivots.own[place + 1] = qq * inverse, pp * inverse
    pivots.partner[place] = pivots.partner[place + 1] = -pq * inverse
    if not fabs(determinant) > MIN_DETERMINANT * pq * pq:
        return -1
    return 1 if determinant < 0 else 2 * (pp < 0)


cdef inline int pivot_by_pairs(
    const double* a, Pivots* pivots, int p, int q, int r, int s
) noexcept nogil:
    """Pivot on components (p, q), then (r, s), with no search; return -1 if that is unstable.

    Angle with P and voltage with Q, the couplings that a power flow rests on, nearly always do.
    """
    cdef int first = invert_pair(a[5 * p], lower(a, p, q), a[5 * q], pivots, 0)
    cdef double pr = lower(a, p, r), qr = lower(a, q, r), ps = lower(a, p, s), qs = lower(a, q, s)
    cdef double r_by_p = pivots.own[0] * pr + pivots.partner[0] * qr
    cdef double r_by_q = pivots.own[1] * qr + pivots.partner[0] * pr
    cdef double s_by_p = pivots.own[0] * ps + pivots.partner[0] * qs
    cdef double s_by_q = pivots.own[1] * qs + pivots.partner[0] * ps
    if first < 0 or not fabs(r_by_p) + fabs(r_by_q) + fabs(s_by_p) + fabs(s_by_q) < MAX_GROWTH:
        return -1
    cdef int second = invert_pair(
        a[5 * r] - r_by_p * pr - r_by_q * qr,
        lower(a, r, s) - r_by_p * ps - r_by_q * qs,
        a[5 * s] - s_by_p * ps - s_by_q * qs,
        pivots, 2,
    )
    cdef double* basis = pivots.basis
    clear_block(basis)
    basis[p] = basis[4 + q] = basis[8 + r] = basis[12 + s] = 1
    basis[8 + p], basis[8 + q], basis[12 + p], basis[12 + q] = -r_by_p, -r_by_q, -s_by_p, -s_by_q
    return -1 if second < 0 else first + second


cdef inline int pivot_by_search(double* a, Pivots* pivots) noexcept nogil:
    """Bunch and Parlett's complete pivoting."""
    cdef double[16] basis
    cdef int[4] left = [0, 1, 2, 3]
    cdef int i, j, k, p, q, count = 4, negative = 0, pair_place = 0, single_place = 3
    cdef double size, diagonal, off_diagonal
    for i in range(16):
        basis[i], a[i] = i % 5 == 0, lower(a, i % 4, i // 4)
    while count:
        diagonal = off_diagonal = 0
        k = p = q = 0
        for i in range(count):
            size = fabs(a[5 * left[i]])
            k = i if size > diagonal else k
            diagonal = max(size, diagonal)
            for j in range(i):
                size = fabs(a[4 * left[j] + left[i]])
                p = j if size > off_diagonal else p
                q = i if size > off_diagonal else q
                off_diagonal = max(size, off_diagonal)
        if diagonal > BUNCH_PARLETT * off_diagonal:
            negative += pivot_single(a, basis, left[k], pivots, single_place)
            left[k] = left[count - 1]
            count, single_place = count - 1, single_place - 1
        elif off_diagonal > 0:
            negative += pivot_pair(a, basis, left[p], left[q], pivots, pair_place)
            left[q] = left[count - 1]
            left[p] = left[count - 2]
            count, pair_place = count - 2, pair_place + 2
        else:
            return -1
    return negative
