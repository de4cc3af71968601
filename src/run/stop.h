// Stopping early: on SIGUSR1, SIGTERM or SIGINT, at the time limit, or because another group has.
#ifndef SCHWINGER_RUN_STOP_H
#define SCHWINGER_RUN_STOP_H

#include "base/stop_check.h"
#include "run/dispatcher.h"

// From now on those signals only set a flag, and a closed pipe does not end the job.
void stop_catch_signals(void);

// Set `dispatcher` and `deadline`. The rest starts as 0.
typedef struct {
    Dispatcher *dispatcher;
    double deadline;   // in steady seconds
    double next_look;  // at the other groups
    int cause;         // 0 while the work goes on; of several causes the largest is reported
    bool has_advanced; // some work was done that a stop would keep; the time limit waits for that
} Stop;

// Collective over the group.
StopCheck stop_check_of(Stop *stop);
// For work that one rank does alone, while no groups are at work.
StopCheck stop_check_alone(Stop *stop);

const char *stop_cause_name(int cause);

#endif
