"""Which build of the core this processor can run."""

cdef extern from "processor.h":
    bint processor_has_avx2()

HAS_AVX2 = processor_has_avx2()
