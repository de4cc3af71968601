// The one way in which a long computation learns that it should end early.
#ifndef SCHWINGER_BASE_STOP_CHECK_H
#define SCHWINGER_BASE_STOP_CHECK_H

#include <stdbool.h>

// `is_due` is collective and gives all ranks the same answer. Once it is true, it stays true.
// Without a function, as in (StopCheck){0}, the computation is never stopped.
typedef struct {
    bool (*is_due)(void *context);
    void *context;
} StopCheck;

static inline bool must_stop(StopCheck check) {
    return check.is_due && check.is_due(check.context);
}

#endif
