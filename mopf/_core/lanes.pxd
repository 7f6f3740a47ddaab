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
