// Who does which units of a plan. Each task has a fixed share, so tasks need not talk to each
// other. The groups of a task draw parcels of its units as they become free. Not collective.
#ifndef SCHWINGER_RUN_SCHEDULE_H
#define SCHWINGER_RUN_SCHEDULE_H

#include "run/plan.h"

typedef struct {
    int64_t left, begun; // the second are among the first
    int64_t done, failed;
} UnitCounts;

#define ALL_TASKS ((Task){0, 1})

// Of a task's share.
UnitCounts schedule_count(const Plan *plan, Task task);

// A task's remaining units. Parcel p is units[starts[p]] up to units[starts[p + 1]].
typedef struct {
    int *units, *starts;
    int unit_count, parcel_count;
} Parcels;

// `groups_draw` is false if the groups have to take parcels in a fixed turn.
bool schedule_parcels(const Plan *plan, Task task, int groups, bool groups_draw, Parcels *parcels,
                      Error *error);
void parcels_release(Parcels *parcels);

// How many of these units of a parcel, from the first on, are one piece of work: an observable that
// spans masses takes all of them on a field at once, and a job that only makes fields takes a
// block.
int schedule_span(const Plan *plan, const int *units, int count);

#endif
