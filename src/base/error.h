// Failures as values. An Error keeps the first failure it is given, so a run of steps that may
// each fail needs one check at its end.
#ifndef SCHWINGER_BASE_ERROR_H
#define SCHWINGER_BASE_ERROR_H

#include <mpi.h>
#include <stdbool.h>

#define PRINTF_LIKE(position) __attribute__((format(printf, position, (position) + 1)))

enum { MESSAGE_CAPACITY = 2048 };

typedef struct {
    bool failed;
    char message[MESSAGE_CAPACITY];
} Error;

// Lets a long computation ask, on all ranks at once, whether to go on. `goes_on` may be NULL.
typedef struct {
    bool (*goes_on)(void *context);
    void *context;
} Watch;

static inline bool may_go_on(Watch watch) {
    return !watch.goes_on || watch.goes_on(watch.context);
}

void error_set(Error *error, const char *format, ...) PRINTF_LIKE(2);

// Records a failure and is false, for `return FAIL(error, ...)`.
#define FAIL(...) (error_set(__VA_ARGS__), false)

// Puts "context: " before the message, if there is one.
void error_add_context(Error *error, const char *format, ...) PRINTF_LIKE(2);

// Collective. Gives every rank the failure of the lowest rank that has one.
void error_share(MPI_Comm comm, Error *error);

// Collective. True if no rank has failed.
static inline bool all_succeeded(MPI_Comm comm, Error *error) {
    const bool failed_here = error->failed;
    error_share(comm, error);
    return !failed_here && !error->failed;
}

// Collective. True if the condition holds on every rank.
bool all_agree(MPI_Comm comm, bool condition);

static inline bool is_root(MPI_Comm comm) {
    int rank;
    MPI_Comm_rank(comm, &rank);
    return rank == 0;
}

static inline int rank_count(MPI_Comm comm) {
    int count;
    MPI_Comm_size(comm, &count);
    return count;
}

#endif
