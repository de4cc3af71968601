// Spreads the fields of a stack over the threads. Each thread takes one range of them, so a result
// is repeatable for a given number of threads. Only the calling thread reports progress.
#ifndef SCHWINGER_API_SPREAD_H
#define SCHWINGER_API_SPREAD_H

#include "api/handles.h"

// What one thread knows of its share of a call.
typedef struct {
    void *call;
    int thread; // from 0
    int64_t first, end;
    StopCheck stop; // for the long steps within a field
    Error *error;
} Share;

// Works on one field of the share. It is false after a failure or a stop.
typedef bool FieldTask(const Share *share, int64_t field);

// The sites of the largest lattice that is too small to keep several threads busy by itself.
enum { LARGEST_UNSHARED = 64 * 64 };

// What the work on one field is like.
typedef enum {
    QUICK_WORK,    // about as much as reading the field
    THREADED_WORK, // more, and a large lattice would use the threads by itself
    SERIAL_WORK
} FieldWork;

// How many threads it pays to spread so many fields over. On several ranks that is 1.
int spread_threads(const SchwingerContext *context, int64_t count, const int size[2],
                   FieldWork work);

// Collective. Runs the task on each field, and ends the call. If several fields would fail, the
// message names the first.
SchwingerStatus spread_fields(SchwingerContext *context, int64_t count, int threads,
                              FieldTask *task, void *call);

// Warns that an observable has failed, unless the list already says so of an earlier field.
void warn_of_nan(Warnings *warnings, const char *observable, int64_t field, const char *status);

#endif
