// A measurement: the numbers that an observable has on one field at one mass, and how far their
// computation has come. One that was stopped carries on if it is given again, on any ranks, with
// the vectors that it has kept.
#ifndef SCHWINGER_MEASURE_MEASUREMENT_H
#define SCHWINGER_MEASURE_MEASUREMENT_H

#include "base/numbers.h"
#include "solvers/solver.h"

// The two vectors that measurements work in.
enum { SOLUTION, SOURCE, VECTOR_COUNT };

// Starts as {0} with the mass set. Free `values.at` when done.
typedef struct {
    double mass;         // NaN for an observable of the field alone
    Numbers values;      // the same on all ranks; sums so far until it is finished
    const char *failure; // a status such as "stagnated", if it has ended without its values
    double seconds;

    int64_t parts;       // finished so far: sources or noise vectors, for example
    int64_t steps;       // within the part in hand, of an iteration other than a solve
    SolveResult in_hand; // of a solve that was stopped
    int kept_vectors;    // how many of the two hold its state, from SOLUTION on

    // Of the finished solves:
    int64_t solves, iterations;
    double worst_residual;

    bool is_finished;
    bool has_turned_to_auto; // the chosen method has failed in this job, and auto has taken over
} Measurement;

static inline const char *measurement_status(const Measurement *m) {
    return m->failure ? m->failure : stop_reason_name(STOP_CONVERGED);
}

// The request that carries on with the solve in hand, if there is one.
static inline SolveRequest request_to_resume(const SolveRequest *request, const Measurement *m) {
    return m->kept_vectors > 0 && m->in_hand.iterations > 0 ? request_after(request, &m->in_hand)
                                                            : *request;
}

// Counts a solve that has ended. False if it was interrupted; it is then the solve in hand.
bool measurement_take_solve(Measurement *m, const SolveResult *result);

#endif
