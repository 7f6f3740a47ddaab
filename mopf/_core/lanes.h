/* Four doubles handled as one value, which is one column of a 4x4 block; and two, a pair.
 *
 * With AVX2 that is a register. Elsewhere GCC and Clang map it to two SSE2 or NEON registers,
 * and any other compiler gets plain C (as do these two with -DMOPF_PLAIN_LANES).
 */
#ifndef MOPF_LANES_H
#define MOPF_LANES_H

#if defined(__GNUC__)
static inline void prefetch_block(const double *p) { __builtin_prefetch(p), __builtin_prefetch(p + 8); }
static inline void prefetch_line(const double *p) { __builtin_prefetch(p); }
#else
static inline void prefetch_line(const double *p) { (void)p; }
static inline void prefetch_block(const double *p) { (void)p; }
#endif

#if defined(__GNUC__) && !defined(MOPF_PLAIN_LANES)
typedef double pair __attribute__((vector_size(16), aligned(8)));

static inline pair pair_of(double first, double second) { return (pair){first, second}; }
static inline double pair_first(pair a) { return a[0]; }
static inline double pair_second(pair a) { return a[1]; }
static inline pair pair_add(pair a, pair b) { return a + b; }
static inline pair pair_subtract(pair a, pair b) { return a - b; }
static inline pair pair_times(pair a, pair b) { return a * b; }
static inline pair pair_load(const double *p) { return *(const pair *)p; }
static inline void pair_store(double *p, pair a) { *(pair *)p = a; }
#else
typedef struct { double first, second; } pair;

static inline pair pair_of(double first, double second) { pair a = {first, second}; return a; }
static inline double pair_first(pair a) { return a.first; }
static inline double pair_second(pair a) { return a.second; }
static inline pair pair_add(pair a, pair b) { return pair_of(a.first + b.first, a.second + b.second); }
static inline pair pair_subtract(pair a, pair b) { return pair_of(a.first - b.first, a.second - b.second); }
static inline pair pair_times(pair a, pair b) { return pair_of(a.first * b.first, a.second * b.second); }
static inline pair pair_load(const double *p) { return pair_of(p[0], p[1]); }
static inline void pair_store(double *p, pair a) { p[0] = a.first, p[1] = a.second; }
#endif

#if defined(__SSE2__) && defined(__GNUC__) && !defined(MOPF_PLAIN_LANES)
#include <emmintrin.h>
static inline pair pair_larger(pair a, pair b) { return _mm_max_pd(a, b); }
#else
static inline pair pair_larger(pair a, pair b) {
    return pair_of(pair_first(a) > pair_first(b) ? pair_first(a) : pair_first(b),
                   pair_second(a) > pair_second(b) ? pair_second(a) : pair_second(b));
}
#endif

static inline pair pair_swap(pair a) { return pair_of(pair_second(a), pair_first(a)); }
static inline pair pair_sums(pair a, pair b) {
    return pair_add(pair_of(pair_first(a), pair_first(b)), pair_of(pair_second(a), pair_second(b)));
}

static inline pair pair_scale(double x, pair a) { return pair_times(pair_of(x, x), a); }

#if defined(__AVX2__) && !defined(MOPF_PLAIN_LANES)
#include <immintrin.h>

typedef __m256d lanes;

static inline lanes lanes_load(const double *p) { return _mm256_loadu_pd(p); }
static inline void lanes_store(double *p, lanes a) { _mm256_storeu_pd(p, a); }
static inline lanes lanes_splat(double x) { return _mm256_set1_pd(x); }
static inline lanes lanes_add(lanes a, lanes b) { return _mm256_add_pd(a, b); }
static inline lanes lanes_subtract(lanes a, lanes b) { return _mm256_sub_pd(a, b); }
static inline lanes lanes_times(lanes a, lanes b) { return _mm256_mul_pd(a, b); }
static inline lanes lanes_plus_product(lanes c, lanes a, lanes b) { return _mm256_fmadd_pd(a, b, c); }
static inline lanes lanes_minus_product(lanes c, lanes a, lanes b) { return _mm256_fnmadd_pd(a, b, c); }
static inline lanes lanes_larger(lanes a, lanes b) { return _mm256_max_pd(a, b); }
static inline lanes lanes_swap_pairs(lanes a) { return _mm256_permute_pd(a, 5); }
static inline lanes lanes_sums(lanes a, lanes b, lanes c, lanes d) {
    lanes ab = _mm256_add_pd(_mm256_unpacklo_pd(a, b), _mm256_unpackhi_pd(a, b));
    lanes cd = _mm256_add_pd(_mm256_unpacklo_pd(c, d), _mm256_unpackhi_pd(c, d));
    return _mm256_add_pd(_mm256_permute2f128_pd(ab, cd, 0x21), _mm256_blend_pd(ab, cd, 12));
}

#else
typedef struct { pair low, high; } lanes;

static inline lanes lanes_of(pair low, pair high) { lanes a = {low, high}; return a; }
static inline lanes lanes_load(const double *p) { return lanes_of(pair_of(p[0], p[1]), pair_of(p[2], p[3])); }
static inline void lanes_store(double *p, lanes a) {
    p[0] = pair_first(a.low), p[1] = pair_second(a.low);
    p[2] = pair_first(a.high), p[3] = pair_second(a.high);
}
static inline lanes lanes_splat(double x) { return lanes_of(pair_of(x, x), pair_of(x, x)); }
static inline lanes lanes_add(lanes a, lanes b) { return lanes_of(pair_add(a.low, b.low), pair_add(a.high, b.high)); }
static inline lanes lanes_subtract(lanes a, lanes b) { return lanes_of(pair_subtract(a.low, b.low), pair_subtract(a.high, b.high)); }
static inline lanes lanes_times(lanes a, lanes b) { return lanes_of(pair_times(a.low, b.low), pair_times(a.high, b.high)); }
static inline lanes lanes_plus_product(lanes c, lanes a, lanes b) { return lanes_add(c, lanes_times(a, b)); }
static inline lanes lanes_minus_product(lanes c, lanes a, lanes b) { return lanes_subtract(c, lanes_times(a, b)); }
static inline lanes lanes_larger(lanes a, lanes b) { return lanes_of(pair_larger(a.low, b.low), pair_larger(a.high, b.high)); }
static inline lanes lanes_swap_pairs(lanes a) { return lanes_of(pair_swap(a.low), pair_swap(a.high)); }
static inline lanes lanes_sums(lanes a, lanes b, lanes c, lanes d) {
    return lanes_of(pair_sums(pair_add(a.low, a.high), pair_add(b.low, b.high)),
                    pair_sums(pair_add(c.low, c.high), pair_add(d.low, d.high)));
}
#endif

#endif
