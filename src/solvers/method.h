// What a method gives to the solver's loop: a workspace and a cycle.
#ifndef SCHWINGER_SOLVERS_METHOD_H
#define SCHWINGER_SOLVERS_METHOD_H

#include "base/memory.h"
#include "base/stop_check.h"
#include "solvers/solver.h"

// Improves x by some steps on A e = r from e = 0.
typedef struct {
    Vector x, r; // of one precision; r is left as it is
    double r_norm;
    double reduction; // of the residual that would be enough
    int max_steps;
    bool continues;  // r is the residual that this workspace's previous cycle left
    bool may_refuse; // there is a more accurate process to fall back on
    StopCheck stop;
    int steps;           // set by the cycle
    bool reached_target; // set by the cycle if it ended early, trusting its own estimate
} Cycle;

// Unless the cycle is done, x is unchanged.
typedef enum {
    CYCLE_DONE,
    CYCLE_INACCURATE,
    CYCLE_BREAKDOWN,
    CYCLE_NOT_FINITE,
    CYCLE_INTERRUPTED
} CycleOutcome;

// Call after each step. Short steps share one question to the stop check.
static inline bool cycle_is_interrupted(const Cycle *cycle, int steps) {
    const int64_t interval = MINIMUM(32, 1 + (INT64_C(1) << 22) / cycle->r.space->dimension);
    return steps % interval == 0 && must_stop(cycle->stop);
}

// A way to run a method's cycles. A solver falls back on later stages, which are slower and more
// accurate.
typedef struct {
    Precision precision;
    bool robust; // do not rely on the operator being Hermitian
} Stage;

typedef struct {
    void *(*create)(Operator *a, const SolverOptions *options, Stage stage, Error *error);
    void (*destroy)(void *workspace);
    size_t (*bytes)(const Operator *a, const SolverOptions *options, Stage stage);
    CycleOutcome (*cycle)(void *workspace, Cycle *cycle);
    bool has_robust_stage;
} Engine;

// The operators for which a method is made.
typedef enum { SUITS_ANY, SUITS_HERMITIAN, SUITS_RIGHT_HALF_PLANE } Suits;

struct Method {
    const char *name;
    Suits suits;
    const Engine *engine;
    const void *variant; // tells an engine's methods apart
};

extern const int method_count;
const Method *method_at(int place);
// NULL if there is none of that name.
const Method *method_named(const char *name);

// A cycle in this precision cannot reduce the true residual by much more.
static inline double attainable_reduction(Precision precision) {
    return 16 * precision_epsilon(precision);
}

#endif
