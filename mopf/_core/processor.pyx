"""Which builds of the core this processor can run, the fastest first."""

cdef extern from "processor.h":
    bint processor_has_avx2()
    bint processor_has_avx512()

BUILDS = ()
if processor_has_avx2():
    BUILDS = ("avx512", "avx2") if processor_has_avx512() else ("avx2",)
