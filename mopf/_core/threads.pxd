cdef extern from "threads.h" nogil:
    ctypedef void (*thread_job)(void* data, int number) noexcept nogil
    void run_on_threads(thread_job job, void* data, int count, int threads)
