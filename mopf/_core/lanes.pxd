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
    lanes swap_pairs "lanes_swap_pairs"(lanes a)  # (a1, a0, a3, a2)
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


cdef inline double pair_total(pair a) noexcept nogil:
    return pair_first(a) + pair_second(a)


cdef inline void add_pair(double* target, pair a) noexcept nogil:
    pair_store(target, pair_add(pair_load(target), a))


cdef inline void subtract_pair(double* target, pair a) noexcept nogil:
    pair_store(target, pair_subtract(pair_load(target), a))
