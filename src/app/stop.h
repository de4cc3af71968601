// Stopping early: on SIGUSR1, SIGTERM or SIGINT, at the time limit, or because another group has.
#ifndef SCHWINGER_APP_STOP_H
#define SCHWINGER_APP_STOP_H

#include "app/dispatcher.h"
#include "base/stop_check.h"

// From now on those signals only set a flag, and a closed pipe does not end the job.
void stop_catch_signals(void);

typedef struct {
    Dispatcher *dispatcher;
    double deadline;  // in steady seconds
    double next_look; // at the other groups
    int cause;        // 0 while the work goes on; the largest of several is the most telling
} Stop;

// Collective over the group. Once true, it stays so.
bool stop_is_due(Stop *stop);

StopCheck stop_check_of(Stop *stop);

const char *stop_cause_name(int cause);

#endif
