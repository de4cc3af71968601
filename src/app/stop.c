#include "app/stop.h"

#include "base/clock.h"
#include "base/ranks.h"

#include <signal.h>

#define SECONDS_BETWEEN_LOOKS 0.05

enum { GOING_ON, OTHER_GROUP, TIME_LIMIT, FIRST_SIGNAL };

// A signal handler can reach nothing else.
static volatile sig_atomic_t caught_signal;

static void note_signal(int number) {
    caught_signal = number;
}

void stop_catch_signals(void) {
    struct sigaction action = {.sa_handler = note_signal, .sa_flags = SA_RESTART};
    sigemptyset(&action.sa_mask);
    sigaction(SIGUSR1, &action, NULL);
    sigaction(SIGTERM, &action, NULL);
    sigaction(SIGINT, &action, NULL);
    action.sa_handler = SIG_IGN;

    sigaction(SIGPIPE, &action, NULL);
}

static int cause_on_this_rank(Stop *stop) {
    const double now = steady_seconds();
    if (caught_signal)
        return FIRST_SIGNAL + caught_signal;
    if (now >= stop->deadline)
        return TIME_LIMIT;
    if (now < stop->next_look || !is_root(stop->dispatcher->group))
        return GOING_ON;
    const bool is_halted = dispatcher_is_halted(stop->dispatcher);
    stop->next_look = steady_seconds() + SECONDS_BETWEEN_LOOKS; // a look may have to wait
    return is_halted ? OTHER_GROUP : GOING_ON;
}

bool stop_is_due(Stop *stop) {
    dispatcher_serve(stop->dispatcher);
    if (stop->cause == GOING_ON) {
        stop->cause = cause_on_this_rank(stop);
        MPI_Allreduce(MPI_IN_PLACE, &stop->cause, 1, MPI_INT, MPI_MAX, stop->dispatcher->group);
    }
    return stop->cause != GOING_ON;
}

static bool is_due(void *stop, bool keeps_work) {
    (void)keeps_work;
    return stop_is_due(stop);
}

StopCheck stop_check_of(Stop *stop) {
    return (StopCheck){is_due, stop};
}

const char *stop_cause_name(int cause) {
    switch (cause - FIRST_SIGNAL) {
    case SIGUSR1:
        return "SIGUSR1";
    case SIGTERM:
        return "SIGTERM";
    case SIGINT:
        return "an interrupt";
    default:
        return "run.max_seconds";
    }
}
