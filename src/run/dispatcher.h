// What the groups of a job share: a counter from which they draw work as they become free, and a
// flag that halts them all. Both live in a one-sided MPI window, so no rank has to act as a server.
#ifndef SCHWINGER_RUN_DISPATCHER_H
#define SCHWINGER_RUN_DISPATCHER_H

#include "base/error.h"

#include <stdint.h>

typedef struct {
    Comm job, group;
    // It is MPI_WIN_NULL if there is one group, or if MPI cannot make it. The groups then draw in a
    // fixed turn, and none can halt another.
    MPI_Win window;
    int number, groups;
    int64_t drawn;
} Dispatcher;

// Both are collective over the whole job.
Dispatcher dispatcher_open(Comm job, Comm group, int number, int groups);
void dispatcher_close(Dispatcher *dispatcher);

// Collective over the group. Counts from 0, and gives no number twice.
int64_t dispatcher_draw(Dispatcher *dispatcher);

// These are not collective.
// MPI may answer the other groups only while the job's first rank is inside it: call this often.
void dispatcher_serve(const Dispatcher *dispatcher);
void dispatcher_halt(Dispatcher *dispatcher);
bool dispatcher_is_halted(Dispatcher *dispatcher);

#endif
