// The one way in which a long computation learns that it should end early.
#ifndef SCHWINGER_BASE_STOP_CHECK_H
#define SCHWINGER_BASE_STOP_CHECK_H

#include <stdbool.h>

// `is_due` is collective and gives all ranks the same answer. Once it is true, it stays true.
// Without a function, as in (StopCheck){0}, the computation is never stopped.
typedef struct {
    bool (*is_due)(void *context, bool keeps_work);
    void *context;
} StopCheck;

// Ask this after a step whose result is handed back even if the computation ends here, such as an
// iteration of a solver.
static inline bool must_stop(StopCheck check) {
    return check.is_due && check.is_due(check.context, true);
}

// Ask this within a step that would have to be done again, such as multigrid's set-up. A time limit
// waits for a job's first step to end, because the job might otherwise never advance.
static inline bool must_abandon(StopCheck check) {
    return check.is_due && check.is_due(check.context, false);
}

static inline bool is_due_without_keeping(void *check, bool keeps_work) {
    (void)keeps_work;
    return must_abandon(*(const StopCheck *)check);
}

// For an inner computation whose steps are all lost if it is stopped. `outer` must outlast it.
static inline StopCheck keeping_no_work(StopCheck *outer) {
    return (StopCheck){is_due_without_keeping, outer};
}

#endif
