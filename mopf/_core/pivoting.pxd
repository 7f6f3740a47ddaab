# The choice of pivots in a diagonal block, of which only the lower triangle counts.
#
# Angle with P and voltage with Q, the couplings that a power flow rests on, nearly always make
# stable 2x2 pivots. They need no search, so four blocks try them at once, one in each lane. A block
# that fails tries them in the other order, and then searches.

from libc.math cimport fabs

from .blocks cimport clear_block
from .lanes cimport (
    add, by_lane, divide, exceeding, lanes, load, magnitude, minus_product, pair_in_lane,
    pair_store, plus_product, splat, store, subtract, times, transpose,
)
from .pivots cimport Pivots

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


cdef struct Inverse:  # of a 2x2 pivot in each lane
    lanes pp, pq, qq
    int is_stable, has_one_negative, has_two_negative  # a bit for each lane


cdef inline int diagonalise(const double** a, Pivots* pivots, int count) noexcept nogil:
    """Fill `count` pivots, four at most, from their blocks. Return the number of negative
    eigenvalues, or -1 if a block is singular."""
    cdef int i, found, negative = 0
    cdef int is_stable = pivot_by_pairs(a, pivots, count, 0, &negative)
    for i in range(count):
        pivots[i].is_usual = is_stable >> i & 1
        if not pivots[i].is_usual:
            found = pivot_otherwise(a[i], &pivots[i])
            if found < 0:
                return -1
            negative += found
    return negative


cdef inline int pivot_by_pairs(
    const double** block, Pivots* pivots, int count, int p, int* negative
) noexcept nogil:
    """Pivot on components (p, q) = (p, p + 2), then on the other two, (r, s). Return a bit for
    each block where that is stable, and count the negative eigenvalues of those."""
    cdef int i, c, q = p + 2, r = 1 - p, s = 3 - p
    cdef lanes[4][4] a  # by column and row
    for c in range(4):
        for i in range(4):
            a[c][i] = load(block[min(i, count - 1)] + 4 * c)
        transpose(a[c])
    cdef lanes pr = a[0][1], qr = a[r][q], ps = a[p][s], qs = a[2][3]
    cdef Inverse first = invert_pair(a[p][p], a[p][q], a[q][q])
    cdef lanes r_by_p = plus_product(times(first.pp, pr), first.pq, qr)
    cdef lanes r_by_q = plus_product(times(first.qq, qr), first.pq, pr)
    cdef lanes s_by_p = plus_product(times(first.pp, ps), first.pq, qs)
    cdef lanes s_by_q = plus_product(times(first.qq, qs), first.pq, ps)
    cdef Inverse second = invert_pair(
        minus_product(minus_product(a[r][r], r_by_p, pr), r_by_q, qr),
        minus_product(minus_product(a[r][s], r_by_p, ps), r_by_q, qs),
        minus_product(minus_product(a[s][s], s_by_p, ps), s_by_q, qs),
    )
    cdef lanes growth = add(
        add(magnitude(r_by_p), magnitude(r_by_q)), add(magnitude(s_by_p), magnitude(s_by_q))
    )
    cdef int is_stable = first.is_stable & second.is_stable & exceeding(splat(MAX_GROWTH), growth)
    is_stable &= (1 << count) - 1
    negative[0] += negative_eigenvalues(&first, is_stable)
    negative[0] += negative_eigenvalues(&second, is_stable)

    cdef lanes[4] own, multiplier
    cdef Pivots* target
    by_lane(own, first.pp, first.qq, second.pp, second.qq)
    by_lane(multiplier, r_by_p, s_by_q, r_by_q, s_by_p)
    for i in range(4):
        target = &pivots[min(i, count - 1)]
        store(target.own, own[i])
        store(target.multiplier, multiplier[i])
        pair_store(target.partner, pair_in_lane(first.pq, second.pq, i))
    return is_stable


cdef inline Inverse invert_pair(lanes pp, lanes pq, lanes qq) noexcept nogil:
    cdef lanes zero = splat(0), square = times(pq, pq)
    cdef lanes determinant = subtract(times(pp, qq), square), scale = divide(splat(1), determinant)
    cdef Inverse inverse
    inverse.pp, inverse.qq = times(qq, scale), times(pp, scale)
    inverse.pq = times(subtract(zero, pq), scale)
    inverse.is_stable = exceeding(magnitude(determinant), times(splat(MIN_DETERMINANT), square))
    inverse.has_one_negative = exceeding(zero, determinant)
    inverse.has_two_negative = exceeding(zero, pp) & ~inverse.has_one_negative
    return inverse


cdef inline int negative_eigenvalues(const Inverse* inverse, int counted) noexcept nogil:
    return bits(inverse.has_one_negative & counted) + 2 * bits(inverse.has_two_negative & counted)


cdef inline int bits(int mask) noexcept nogil:
    """How many of four are set."""
    return mask - (mask >> 1) - (mask >> 2) - (mask >> 3)


cdef inline int pivot_otherwise(const double* a, Pivots* pivots) noexcept nogil:
    cdef int negative = 0
    if not pivot_by_pairs(&a, pivots, 1, 1, &negative):
        return pivot_by_search(a, pivots)
    cdef double* basis = pivots.block
    cdef const double* x = pivots.multiplier
    clear_block(basis)
    basis[1] = basis[7] = basis[8] = basis[14] = 1
    basis[9], basis[11], basis[13], basis[15] = -x[0], -x[2], -x[3], -x[1]
    return negative


cdef inline int pivot_by_search(const double* given, Pivots* pivots) noexcept nogil:
    """Bunch and Parlett's complete pivoting."""
    cdef double[16] a, basis
    cdef int[4] left = [0, 1, 2, 3]
    cdef int i, j, k, p, q, count = 4, negative = 0, pair_place = 0, single_place = 3
    cdef double size, diagonal, off_diagonal
    for i in range(16):
        basis[i], a[i] = i % 5 == 0, given[4 * min(i % 4, i // 4) + max(i % 4, i // 4)]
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
    store(pivots.block + 4 * place, direction)
    pivots.own[place], pivots.partner[place >> 1] = inverse, 0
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
    store(pivots.block + 4 * place, first_direction)
    store(pivots.block + 4 * place + 4, second_direction)
    pivots.own[place], pivots.own[place + 1] = pp, qq
    pivots.partner[place >> 1] = pq
    eliminate(a, basis, first, first_direction, multiplier)
    eliminate(a, basis, second, second_direction, multiplier + 4)
    return 1  # the off-diagonal entry dominates, so the determinant is negative
