#include "api/spread.h"

#include "base/clock.h"
#include "base/text.h"
#include "base/threads.h"

#include <inttypes.h>
#include <sched.h>
#include <stdatomic.h>

enum {
    QUICK_GRAIN = 2048,  // sites below which another thread does not pay
    MOST_SITES = 1 << 20 // in the hands of all threads, which bounds their memory
};

typedef struct {
    SchwingerContext *context;
    int64_t count;
    int threads;
    FieldTask *task;
    void *call;
    Error *errors;           // of each thread
    atomic_int last_running; // the threads after this one are to stop
    atomic_int finished;     // how many shares have ended
} Spread;

typedef struct {
    Spread *spread;
    int thread;
} Thread;

int spread_threads(const SchwingerContext *context, int64_t count, const int size[2],
                   FieldWork work) {
    const int64_t volume = (int64_t)size[X] * size[Y];
    const int64_t available = is_alone(context->comm) ? threads_count() : 1;
    const int64_t shares =
        work == QUICK_WORK ? MINIMUM(count, count * volume / QUICK_GRAIN) : count;
    const int64_t threads = MINIMUM(MINIMUM(available, shares), MOST_SITES / volume);
    if (work == THREADED_WORK && volume > LARGEST_UNSHARED && threads < available)
        return 1;
    return (int)MAXIMUM(threads, 1);
}

static void stop_after(Spread *spread, int thread) {
    int last = spread->last_running;
    while (thread < last && !atomic_compare_exchange_weak(&spread->last_running, &last, thread))
        ;
}

static bool is_due(void *context, bool keeps_work) {
    (void)keeps_work;
    const Thread *self = context;
    if (self->thread == 0 && must_abandon(progress_check(self->spread->context)))
        stop_after(self->spread, -1);
    return self->thread > self->spread->last_running;
}

// The calling thread goes on answering an interruption while it waits. A short wait does not sleep.
static void wait_for_others(Thread *self) {
    const double start = steady_seconds();
    while (self->spread->finished < self->spread->threads && !is_due(self, false))
        if (steady_seconds() - start < 1e-3)
            sched_yield();
        else
            nanosleep(&(struct timespec){.tv_nsec = 100000}, NULL);
}

static void run_share(Spread *spread, int thread) {
    Thread self = {spread, thread};
    const Share share = {spread->call,
                         thread,
                         spread->count * thread / spread->threads,
                         spread->count * (thread + 1) / spread->threads,
                         {is_due, &self},
                         &spread->errors[thread]};
    for (int64_t k = share.first; k < share.end; k++) {
        if (thread == 0)
            spread->context->progress.done = (double)k / (double)share.end;
        if (is_due(&self, false) || !spread->task(&share, k)) {
            if (spread->count > 1)
                error_add_context(share.error, "field %" PRId64, k);
            stop_after(spread, thread);
            break;
        }
    }
    spread->finished++;
}

static void run_shares(const void *context, size_t begin, size_t end, double *sums) {
    (void)sums;
    Spread *spread = *(Spread *const *)context;
    for (size_t thread = begin; thread < end; thread++)
        run_share(spread, (int)thread);
    // The calling thread has the share 0. If OpenMP has started fewer threads than there are
    // shares, it has later ones too, and would wait for itself.
    if (end == 1 && threads_in_team() >= spread->threads)
        wait_for_others(&(Thread){spread, 0});
}

SchwingerStatus spread_fields(SchwingerContext *context, int64_t count, int threads,
                              FieldTask *task, void *call) {
    Error *errors =
        allocate_together(context->comm, (size_t)threads, sizeof *errors, &context->error);
    if (!errors)
        return call_ends(context);
    Spread spread = {context, count, threads, task, call, errors, .last_running = threads};
    threads_run(run_shares, &(Spread *){&spread}, (size_t)threads, 1, 0, NULL);
    for (int thread = 0; thread < threads && !is_interrupted(context); thread++)
        if (errors[thread].failed)
            error_set_kind(&context->error, errors[thread].kind, "%s", errors[thread].message);
    free(errors);
    return call_ends(context);
}

void warn_of_nan(Warnings *warnings, const char *observable, int64_t field, const char *status) {
    if (!strstr(warnings->lines, phrase("%s is NaN", observable).text))
        warnings_add(warnings,
                     "%s is NaN on field %" PRId64
                     ", where it has the status %s, and perhaps on later ones",
                     observable, field, status);
}
