#include "run/stop.h"

#include "base/clock.h"
#include "base/memory.h"
#include "base/ranks.h"

#include <signal.h>

#define SECONDS_BETWEEN_LOOKS 0.05
#define MOMENT 0.5

enum { GOING_ON, OTHER_GROUP, TIME_LIMIT, FIRST_SIGNAL };

// This is global because a signal handler can reach nothing else.
static volatile sig_atomic_t caught_signal;

static void note_signal(int number) {
    caught_signal = number;
}

void stop_catch_signals(void) {
    struct sigaction action = {.sa_handler = note_signal, .sa_flags = SA_RESTART};
    sigemptyset(&action.sa_mask);
    static const int numbers[] = {SIGUSR1, SIGTERM, SIGINT};
    sigset_t caught;
    sigemptyset(&caught);
    for (int i = 0; i < COUNT_OF(numbers); i++) {
        sigaction(numbers[i], &action, NULL);
        sigaddset(&caught, numbers[i]);
    }
    pthread_sigmask(SIG_UNBLOCK, &caught, NULL); // a process inherits what its parent has blocked
    action.sa_handler = SIG_IGN;
    sigaction(SIGPIPE, &action, NULL);
}

static int own_cause(const Stop *stop, double now) {
    if (caught_signal)
        return FIRST_SIGNAL + caught_signal;
    return now >= stop->deadline && stop->has_advanced ? TIME_LIMIT : GOING_ON;
}

static int cause_on_this_rank(Stop *stop) {
    const double now = steady_seconds();
    const int cause = own_cause(stop, now);
    if (cause != GOING_ON || now < stop->next_look || !is_root(stop->dispatcher->group))
        return cause;
    const bool is_halted = dispatcher_is_halted(stop->dispatcher);
    // The look itself may have taken long, so the time is read again.
    stop->next_look = steady_seconds() + SECONDS_BETWEEN_LOOKS;
    return is_halted ? OTHER_GROUP : GOING_ON;
}

static bool is_due(void *context, bool keeps_work) {
    Stop *stop = context;
    stop->has_advanced |= keeps_work;
    dispatcher_serve(stop->dispatcher);
    if (stop->cause == GOING_ON) {
        stop->cause = cause_on_this_rank(stop);
        stop->cause = (int)max_over_ranks(stop->dispatcher->group, stop->cause);
    }
    return stop->cause != GOING_ON;
}

StopCheck stop_check_of(Stop *stop) {
    return (StopCheck){is_due, stop};
}

static bool is_due_alone(void *context, bool keeps_work) {
    (void)keeps_work;
    Stop *stop = context;
    const double now = steady_seconds();
    if (now >= stop->next_look)
        stop->cause = own_cause(stop, now);
    return now >= stop->next_look && stop->cause != GOING_ON;
}

// What is over within a moment is not worth another job, so the first look waits for that long.
StopCheck stop_check_alone(Stop *stop) {
    stop->next_look = steady_seconds() + MOMENT;
    return (StopCheck){is_due_alone, stop};
}

const char *stop_cause_name(int cause) {
    static const char *const names[NSIG] = {
        [SIGUSR1] = "SIGUSR1", [SIGTERM] = "SIGTERM", [SIGINT] = "an interrupt"};
    return cause > FIRST_SIGNAL ? names[cause - FIRST_SIGNAL] : "run.max_seconds";
}
