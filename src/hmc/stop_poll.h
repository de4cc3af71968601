// A trajectory consists of passes over the lattice: iterations of its solves, and moves of the
// field. On a small lattice a pass is quicker than a StopCheck, so only every so many passes ask.
#ifndef SCHWINGER_HMC_STOP_POLL_H
#define SCHWINGER_HMC_STOP_POLL_H

#include "base/ranks.h"
#include "base/stop_check.h"
#include "lattice/lattice.h"

// As {0}, it never stops.
typedef struct {
    StopCheck check;
    int64_t interval, passes;
    bool was_stopped;
} StopPoll;

static inline StopPoll stop_poll_on(const Lattice *lattice, StopCheck check) {
    const int64_t sites_between_checks = 1 << 18; // on one rank; they take some milliseconds
    return (StopPoll){check, .interval = sites_between_checks * rank_count(lattice->grid.comm) /
                                         lattice_volume(lattice)};
}

// Collective. Counts a pass, and says whether the trajectory must be abandoned.
static inline bool stop_poll(StopPoll *poll) {
    if (++poll->passes > poll->interval) {
        poll->passes = 0;
        poll->was_stopped = must_abandon(poll->check);
    }
    return poll->was_stopped;
}

#endif
