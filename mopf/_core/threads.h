/* A team of threads that runs job(data, 0) to job(data, count - 1). The caller's is one of them.
 *
 * Between `team_open` and `team_close` the helpers poll for work, since a new thread can take
 * longer to arrive than the jobs do. Whoever is free takes the next job, so nobody waits for a
 * helper that is late or could not be started. The two calls nest, and no thread outlives the
 * outermost pair: there is no pool to share, or to lose in a fork.
 */
#ifndef MOPF_THREADS_H
#define MOPF_THREADS_H

#define MOPF_MOST_HELPERS 7
#define MOPF_BUSY_POLLS 200 /* then a helper sleeps between polls, to spare a shared processor */

#if defined(_WIN32)
#include <windows.h>
typedef HANDLE thread_handle;
typedef volatile LONG counter;
static inline long counter_read(counter *c) { return InterlockedOr(c, 0); }
static inline void counter_add(counter *c, long n) { InterlockedExchangeAdd(c, n); }
static inline int counter_lower(counter *c, long from) { return InterlockedCompareExchange(c, from - 1, from) == from; }
static inline void thread_yield(void) { SwitchToThread(); }
static inline void thread_sleep(void) { Sleep(0); } /* any longer is a whole timer tick */
#else
#include <pthread.h>
#include <sched.h>
#include <time.h>
typedef pthread_t thread_handle;
typedef long counter;
static inline long counter_read(counter *c) { return __atomic_load_n(c, __ATOMIC_SEQ_CST); }
static inline void counter_add(counter *c, long n) { __atomic_add_fetch(c, n, __ATOMIC_SEQ_CST); }
static inline int counter_lower(counter *c, long from) { return __sync_bool_compare_and_swap(c, from, from - 1); }
static inline void thread_yield(void) { sched_yield(); }
static inline void thread_sleep(void) { nanosleep(&(struct timespec){0, 20000}, NULL); }
#endif

typedef void (*thread_job)(void *data, int number);
typedef struct { /* all zero at first */
    thread_job job;
    void *data;
    counter waiting, unfinished, openings;
    int count, helpers;
    thread_handle helper[MOPF_MOST_HELPERS];
} thread_team;

static inline void take_jobs(thread_team *team) {
    long waiting;
    while ((waiting = counter_read(&team->waiting)) > 0)
        if (counter_lower(&team->waiting, waiting)) {
            team->job(team->data, team->count - (int)waiting);
            counter_add(&team->unfinished, -1);
        }
}

static inline void help(thread_team *team) {
    int polls = 0;
    while (counter_read(&team->openings))
        if (counter_read(&team->waiting))
            take_jobs(team), polls = 0;
        else if (polls < MOPF_BUSY_POLLS)
            thread_yield(), polls++;
        else
            thread_sleep();
}

#if defined(_WIN32)
static inline DWORD WINAPI thread_main(void *team) { return help((thread_team *)team), 0; }
static inline int thread_start(thread_handle *thread, thread_team *team) {
    return (*thread = CreateThread(NULL, 0, thread_main, team, 0, NULL)) != NULL;
}
static inline void thread_join(thread_handle thread) { WaitForSingleObject(thread, INFINITE), CloseHandle(thread); }
#else
static inline void *thread_main(void *team) { return help((thread_team *)team), (void *)0; }
static inline int thread_start(thread_handle *thread, thread_team *team) {
    return pthread_create(thread, NULL, thread_main, team) == 0;
}
static inline void thread_join(thread_handle thread) { pthread_join(thread, NULL); }
#endif

static inline void team_open(thread_team *team, int threads) {
    counter_add(&team->openings, 1);
    while (team->helpers + 1 < threads && team->helpers < MOPF_MOST_HELPERS
           && thread_start(&team->helper[team->helpers], team))
        team->helpers++;
}

static inline void team_close(thread_team *team) {
    counter_add(&team->openings, -1);
    while (team->helpers && !counter_read(&team->openings))
        thread_join(team->helper[--team->helpers]);
}

static inline void team_run(thread_team *team, thread_job job, void *data, int count) {
    team->job = job, team->data = data, team->count = count;
    counter_add(&team->unfinished, count);
    counter_add(&team->waiting, count);
    take_jobs(team);
    while (counter_read(&team->unfinished))
        thread_yield();
}

#endif
