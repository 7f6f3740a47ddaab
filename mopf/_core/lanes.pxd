cdef extern from "lanes.h" nogil:
    ctypedef struct lanes:
        pass

    lanes load "lanes_load"(const double* source)
    void store "lanes_store"(double* target, lanes a)
    lanes splat "lanes_splat"(double x)
    lanes add "lanes_add"(lanes a, lanes b)
    lanes subtract "lanes_subtract"(lanes a, lanes b)
    lanes times "lanes_times"(lanes a, lanes b)
    lanes plus_product "lanes_plus_product"(lanes c, lanes a, lanes b)
    lanes minus_product "lanes_minus_product"(lanes c, lanes a, lanes b)
    lanes larger "lanes_larger"(lanes a, lanes b)
    lanes smaller "lanes_smaller"(lanes a, lanes b)
    lanes divide "lanes_divide"(lanes a, lanes b)
    lanes where_negative "lanes_where_negative"(lanes x, lanes a, lanes b)  # a if x < 0 else b
    int exceeding "lanes_exceeding"(lanes a, lanes b)  # bit i is set if ai > bi
    lanes firsts "lanes_firsts"(lanes a, lanes b)  # (a0, b0, a2, b2)
    lanes seconds "lanes_seconds"(lanes a, lanes b)  # (a1, b1, a3, b3)
    lanes lows "lanes_lows"(lanes a, lanes b)  # (a0, a1, b0, b1)
    lanes highs "lanes_highs"(lanes a, lanes b)  # (a2, a3, b2, b3)
    lanes sums "lanes_sums"(lanes a, lanes b, lanes c, lanes d)  # (sum a, sum b, sum c, sum d)
    void prefetch_block(const double* block)  # a hint, harmless at any address
    void prefetch_line(const double* first)  # likewise, for half a block

    ctypedef struct pair:
        pass

    pair pair_of(double first, double second)
    double pair_first(pair a)
    double pair_second(pair a)
    pair pair_load(const double* source)
    void pair_store(double* target, pair a)
    pair pair_add(pair a, pair b)
    pair pair_subtract(pair a, pair b)
    pair pair_times(pair a, pair b)
    pair pair_scale(double x, pair a)
    pair pair_swap(pair a)
    pair pair_sums(pair a, pair b)  # (sum a, sum b)
    pair pair_firsts(pair a, pair b)
    pair pair_seconds(pair a, pair b)

    lanes lanes_of(pair low, pair high)
    pair low "lanes_low"(lanes a)
    pair high "lanes_high"(lanes a)

    ctypedef struct wide:
        pass

    enum:
        TILE "MOPF_TILE"

    wide wide_load(const double* source)
    void wide_store(double* target, wide a)
    wide wide_twice(lanes a)
    wide wide_splats(const double* x, int i, int j)  # of eight numbers: xi four times, then xj
    wide wide_add(wide a, wide b)
    wide wide_times(wide a, wide b)
    wide wide_plus_product(wide c, wide a, wide b)
    wide wide_minus_product(wide c, wide a, wide b)


cdef struct Pairs:  # four of them, one in each lane
    lanes first, second


cdef inline lanes negated(lanes a) noexcept nogil:
    return subtract(splat(0), a)


cdef inline lanes magnitude(lanes a) noexcept nogil:
    return larger(negated(a), a)


cdef inline void transpose(lanes* a) noexcept nogil:
    """Of four vectors."""
    cdef lanes even = firsts(a[0], a[1]), odd = seconds(a[0], a[1])
    cdef lanes later_even = firsts(a[2], a[3]), later_odd = seconds(a[2], a[3])
    a[0], a[1] = lows(even, later_even), lows(odd, later_odd)
    a[2], a[3] = highs(even, later_even), highs(odd, later_odd)


cdef inline void by_lane(lanes* out, lanes a, lanes b, lanes c, lanes d) noexcept nogil:
    """out[i] is (a, b, c, d) of lane i."""
    out[0], out[1], out[2], out[3] = a, b, c, d
    transpose(out)


cdef inline Pairs load_pairs(
    const double* a, const double* b, const double* c, const double* d
) noexcept nogil:
    cdef lanes even = lanes_of(pair_load(a), pair_load(c))
    cdef lanes odd = lanes_of(pair_load(b), pair_load(d))
    cdef Pairs found
    found.first, found.second = firsts(even, odd), seconds(even, odd)
    return found


cdef inline pair pair_in_lane(lanes first, lanes second, int i) noexcept nogil:
    cdef lanes both = seconds(first, second) if i & 1 else firsts(first, second)
    return high(both) if i & 2 else low(both)


cdef inline double in_lane(lanes a, int i) noexcept nogil:
    cdef double[4] lane
    store(lane, a)
    return lane[i]


cdef inline double pair_total(pair a) noexcept nogil:
    return pair_first(a) + pair_second(a)


cdef inline void add_pair(double* target, pair a) noexcept nogil:
    pair_store(target, pair_add(pair_load(target), a))


cdef inline void subtract_pair(double* target, pair a) noexcept nogil:
    pair_store(target, pair_subtract(pair_load(target), a))
