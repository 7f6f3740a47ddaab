/* Whether this processor, and its operating system, can run AVX2 with fused multiply-add; and if so,
 * whether AVX-512 as well. */
#ifndef MOPF_PROCESSOR_H
#define MOPF_PROCESSOR_H

#if defined(_MSC_VER) && defined(_M_X64)
#include <intrin.h>
static inline int processor_has_avx2(void) {
    const int fma_xsave_avx = 1 << 12 | 1 << 27 | 1 << 28, avx2 = 1 << 5, saves_ymm = 6;
    int basic[4], extended[4];
    __cpuid(basic, 1);
    __cpuidex(extended, 7, 0);
    return (basic[2] & fma_xsave_avx) == fma_xsave_avx && (extended[1] & avx2)
        && (_xgetbv(0) & saves_ymm) == saves_ymm;
}
static inline int processor_has_avx512(void) {
    const unsigned f_dq_cd_bw_vl = 1u << 16 | 1u << 17 | 1u << 28 | 1u << 30 | 1u << 31, saves_zmm = 0xe0;
    int extended[4];
    __cpuidex(extended, 7, 0);
    return (extended[1] & f_dq_cd_bw_vl) == f_dq_cd_bw_vl && (_xgetbv(0) & saves_zmm) == saves_zmm;
}
#elif defined(__GNUC__) && defined(__x86_64__)
static inline int processor_has_avx2(void) {
    return __builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma");
}
static inline int processor_has_avx512(void) {
    return __builtin_cpu_supports("avx512f") && __builtin_cpu_supports("avx512vl");
}
#else
static inline int processor_has_avx2(void) { return 0; }
static inline int processor_has_avx512(void) { return 0; }
#endif

#endif
