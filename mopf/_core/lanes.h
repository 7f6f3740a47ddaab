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
static inline pair pair_firsts(pair a, pair b) { return pair_of(pair_first(a), pair_first(b)); }
static inline pair pair_seconds(pair a, pair b) { return pair_of(pair_second(a), pair_second(b)); }
static inline pair pair_sums(pair a, pair b) { return pair_add(pair_firsts(a, b), pair_seconds(a, b)); }
static inline pair pair_divide(pair a, pair b) { return pair_of(pair_first(a) / pair_first(b), pair_second(a) / pair_second(b)); }
static inline pair pair_where_negative(pair x, pair a, pair b) {
    return pair_of(pair_first(x) < 0 ? pair_first(a) : pair_first(b),
                   pair_second(x) < 0 ? pair_second(a) : pair_second(b));
}
static inline int pair_exceeding(pair a, pair b) { return (pair_first(a) > pair_first(b)) | (pair_second(a) > pair_second(b)) << 1; }
static inline pair pair_scale(double x, pair a) { return pair_times(pair_of(x, x), a); }

#if defined(__AVX2__) && !defined(MOPF_PLAIN_LANES)
#include <immintrin.h>

typedef __m256d lanes;

#if defined(__GNUC__)
/* Unlike the intrinsics, these alias only doubles, so pointers stay in registers across a store. */
typedef double lanes_in_memory __attribute__((vector_size(32), aligned(8)));
static inline lanes lanes_load(const double *p) { return *(const lanes_in_memory *)p; }
static inline void lanes_store(double *p, lanes a) { *(lanes_in_memory *)p = a; }
#else
static inline lanes lanes_load(const double *p) { return _mm256_loadu_pd(p); }
static inline void lanes_store(double *p, lanes a) { _mm256_storeu_pd(p, a); }
#endif
static inline lanes lanes_splat(double x) { return _mm256_set1_pd(x); }
static inline lanes lanes_add(lanes a, lanes b) { return _mm256_add_pd(a, b); }
static inline lanes lanes_subtract(lanes a, lanes b) { return _mm256_sub_pd(a, b); }
static inline lanes lanes_times(lanes a, lanes b) { return _mm256_mul_pd(a, b); }
static inline lanes lanes_plus_product(lanes c, lanes a, lanes b) { return _mm256_fmadd_pd(a, b, c); }
static inline lanes lanes_minus_product(lanes c, lanes a, lanes b) { return _mm256_fnmadd_pd(a, b, c); }
static inline lanes lanes_larger(lanes a, lanes b) { return _mm256_max_pd(a, b); }
static inline lanes lanes_sums(lanes a, lanes b, lanes c, lanes d) {
    lanes ab = _mm256_add_pd(_mm256_unpacklo_pd(a, b), _mm256_unpackhi_pd(a, b));
    lanes cd = _mm256_add_pd(_mm256_unpacklo_pd(c, d), _mm256_unpackhi_pd(c, d));
    return _mm256_add_pd(_mm256_permute2f128_pd(ab, cd, 0x21), _mm256_blend_pd(ab, cd, 12));
}
static inline lanes lanes_of(pair low, pair high) {
#if defined(__GNUC__)
    return _mm256_insertf128_pd(_mm256_castpd128_pd256(low), high, 1);
#else
    return _mm256_set_pd(high.second, high.first, low.second, low.first);
#endif
}
static inline lanes lanes_firsts(lanes a, lanes b) { return _mm256_unpacklo_pd(a, b); }
static inline lanes lanes_seconds(lanes a, lanes b) { return _mm256_unpackhi_pd(a, b); }
static inline lanes lanes_lows(lanes a, lanes b) { return _mm256_insertf128_pd(a, _mm256_castpd256_pd128(b), 1); }
static inline lanes lanes_highs(lanes a, lanes b) { return _mm256_permute2f128_pd(a, b, 0x31); }
static inline lanes lanes_smaller(lanes a, lanes b) { return _mm256_min_pd(a, b); }
static inline lanes lanes_divide(lanes a, lanes b) { return _mm256_div_pd(a, b); }
static inline lanes lanes_where_negative(lanes x, lanes a, lanes b) { return _mm256_blendv_pd(b, a, x); }
static inline int lanes_exceeding(lanes a, lanes b) { return _mm256_movemask_pd(_mm256_cmp_pd(a, b, _CMP_GT_OQ)); }
#if defined(__GNUC__)
static inline pair lanes_low(lanes a) { return _mm256_castpd256_pd128(a); }
static inline pair lanes_high(lanes a) { return _mm256_extractf128_pd(a, 1); }
#else
static inline pair lanes_low(lanes a) { double x[4]; lanes_store(x, a); return pair_load(x); }
static inline pair lanes_high(lanes a) { double x[4]; lanes_store(x, a); return pair_load(x + 2); }
#endif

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
static inline lanes lanes_sums(lanes a, lanes b, lanes c, lanes d) {
    return lanes_of(pair_sums(pair_add(a.low, a.high), pair_add(b.low, b.high)),
                    pair_sums(pair_add(c.low, c.high), pair_add(d.low, d.high)));
}
static inline lanes lanes_firsts(lanes a, lanes b) { return lanes_of(pair_firsts(a.low, b.low), pair_firsts(a.high, b.high)); }
static inline lanes lanes_seconds(lanes a, lanes b) { return lanes_of(pair_seconds(a.low, b.low), pair_seconds(a.high, b.high)); }
static inline lanes lanes_lows(lanes a, lanes b) { return lanes_of(a.low, b.low); }
static inline lanes lanes_highs(lanes a, lanes b) { return lanes_of(a.high, b.high); }
static inline lanes lanes_divide(lanes a, lanes b) { return lanes_of(pair_divide(a.low, b.low), pair_divide(a.high, b.high)); }
static inline lanes lanes_smaller(lanes a, lanes b) {
    lanes zero = lanes_splat(0);
    return lanes_subtract(zero, lanes_larger(lanes_subtract(zero, a), lanes_subtract(zero, b)));
}
static inline lanes lanes_where_negative(lanes x, lanes a, lanes b) {
    return lanes_of(pair_where_negative(x.low, a.low, b.low), pair_where_negative(x.high, a.high, b.high));
}
static inline int lanes_exceeding(lanes a, lanes b) { return pair_exceeding(a.low, b.low) | pair_exceeding(a.high, b.high) << 2; }
static inline pair lanes_low(lanes a) { return a.low; }
static inline pair lanes_high(lanes a) { return a.high; }
#endif

/* Two columns of a block, which with AVX-512 are one register. MOPF_TILE blocks fill eight. */
#if defined(__AVX512F__) && !defined(MOPF_PLAIN_LANES)
#define MOPF_TILE 4
typedef __m512d wide;

static inline wide wide_load(const double *p) { return _mm512_loadu_pd(p); }
static inline void wide_store(double *p, wide a) { _mm512_storeu_pd(p, a); }
static inline wide wide_twice(lanes a) { return _mm512_broadcast_f64x4(a); }
static inline wide wide_splats(const double *p, int i, int j) {
    return _mm512_permutexvar_pd(_mm512_set_epi64(j, j, j, j, i, i, i, i), wide_load(p));
}
static inline wide wide_add(wide a, wide b) { return _mm512_add_pd(a, b); }
static inline wide wide_times(wide a, wide b) { return _mm512_mul_pd(a, b); }
static inline wide wide_plus_product(wide c, wide a, wide b) { return _mm512_fmadd_pd(a, b, c); }
static inline wide wide_minus_product(wide c, wide a, wide b) { return _mm512_fnmadd_pd(a, b, c); }
#else
#define MOPF_TILE 2
typedef struct { lanes left, right; } wide;

static inline wide wide_of(lanes left, lanes right) { wide a = {left, right}; return a; }
static inline wide wide_load(const double *p) { return wide_of(lanes_load(p), lanes_load(p + 4)); }
static inline void wide_store(double *p, wide a) { lanes_store(p, a.left), lanes_store(p + 4, a.right); }
static inline wide wide_twice(lanes a) { return wide_of(a, a); }
static inline wide wide_splats(const double *p, int i, int j) { return wide_of(lanes_splat(p[i]), lanes_splat(p[j])); }
static inline wide wide_add(wide a, wide b) { return wide_of(lanes_add(a.left, b.left), lanes_add(a.right, b.right)); }
static inline wide wide_times(wide a, wide b) { return wide_of(lanes_times(a.left, b.left), lanes_times(a.right, b.right)); }
static inline wide wide_plus_product(wide c, wide a, wide b) {
    return wide_of(lanes_plus_product(c.left, a.left, b.left), lanes_plus_product(c.right, a.right, b.right));
}
static inline wide wide_minus_product(wide c, wide a, wide b) {
    return wide_of(lanes_minus_product(c.left, a.left, b.left), lanes_minus_product(c.right, a.right, b.right));
}
#endif

#endif
