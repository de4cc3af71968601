// The one place that starts OpenMP threads. Only the calling thread may use MPI.
#ifndef SCHWINGER_BASE_THREADS_H
#define SCHWINGER_BASE_THREADS_H

#include <stddef.h>

// Works on the items [begin, end) and adds whatever it sums to `sums`.
typedef void RangeTask(const void *context, size_t begin, size_t end, double *sums);

// Gives each thread one contiguous range of [0, count), of at least `grain` items. Partial sums are
// added to `sums` in thread order, so a result is repeatable for a given number of threads.
void threads_run(RangeTask *task, const void *context, size_t count, size_t grain, size_t sum_count,
                 double *sums);

// These act as if there were one thread in a build without OpenMP, or under an MPI that
// allows none.
int threads_count(void);
void threads_set_count(int count);
// For a task of threads_run. OpenMP may have started fewer threads than threads_count.
int threads_in_team(void);
// The processors that this process may use, also where OpenMP has bound the calling thread.
int threads_processors(void);

#endif
