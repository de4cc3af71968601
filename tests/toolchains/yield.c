// Debian's MPICH spins while it waits, so with more ranks than cores each message takes a whole
// time slice. With LD_PRELOAD, this wraps the function that MPICH polls, and gives the core away
// whenever no message has come.
#include <dlfcn.h>
#include <sched.h>

unsigned ucp_worker_progress(void *worker);

unsigned ucp_worker_progress(void *worker) {
    static unsigned (*progress)(void *);
    if (!progress)
        *(void **)&progress = dlsym(RTLD_NEXT, "ucp_worker_progress");
    const unsigned events = progress(worker);
    if (events == 0)
        sched_yield();
    return events;
}
