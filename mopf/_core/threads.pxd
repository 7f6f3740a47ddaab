cdef extern from "threads.h" nogil:
    ctypedef void (*thread_job)(void* data, int number) noexcept nogil
    ctypedef struct Team "thread_team":
        int helpers

    void team_open(Team* team, int threads)
    void team_close(Team* team)
    void team_run(Team* team, thread_job job, void* data, int count)
