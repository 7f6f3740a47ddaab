/* Runs job(data, 0) to job(data, count - 1) on some threads, of which the caller's is one.
 *
 * No thread outlives the call, so there is no pool to share or to lose in a fork. The jobs of a
 * thread that cannot be started are done by the caller.
 */
#ifndef MOPF_THREADS_H
#define MOPF_THREADS_H

#define MOPF_MOST_THREADS 8

typedef void (*thread_job)(void *data, int number);
typedef struct { thread_job job; void *data; int first, count, stride; } thread_jobs;

static void run_jobs(const thread_jobs *jobs) {
    for (int number = jobs->first; number < jobs->count; number += jobs->stride)
        jobs->job(jobs->data, number);
}

#if defined(_WIN32)
#include <windows.h>
typedef HANDLE thread_handle;
static DWORD WINAPI thread_main(void *jobs) { return run_jobs((thread_jobs *)jobs), 0; }
static int thread_start(thread_handle *thread, thread_jobs *jobs) {
    return (*thread = CreateThread(NULL, 0, thread_main, jobs, 0, NULL)) != NULL;
}
static void thread_join(thread_handle thread) { WaitForSingleObject(thread, INFINITE), CloseHandle(thread); }
#else
#include <pthread.h>
typedef pthread_t thread_handle;
static void *thread_main(void *jobs) { return run_jobs((thread_jobs *)jobs), (void *)0; }
static int thread_start(thread_handle *thread, thread_jobs *jobs) {
    return pthread_create(thread, NULL, thread_main, jobs) == 0;
}
static void thread_join(thread_handle thread) { pthread_join(thread, NULL); }
#endif

static inline void run_on_threads(thread_job job, void *data, int count, int threads) {
    thread_handle handle[MOPF_MOST_THREADS];
    thread_jobs jobs[MOPF_MOST_THREADS];
    int is_started[MOPF_MOST_THREADS], k;
    threads = threads < 1 ? 1 : threads > MOPF_MOST_THREADS ? MOPF_MOST_THREADS : threads;
    for (k = 0; k < threads; k++) {
        jobs[k] = (thread_jobs){job, data, k, count, threads};
        is_started[k] = 0 < k && k < count && thread_start(&handle[k], &jobs[k]);
    }
    for (k = 0; k < threads; k++)
        if (is_started[k])
            thread_join(handle[k]);
        else
            run_jobs(&jobs[k]);
}

#endif
