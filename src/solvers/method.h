// What a method gives to the solver's loop: a workspace and a cycle.
#ifndef SCHWINGER_SOLVERS_METHOD_H
#define SCHWINGER_SOLVERS_METHOD_H

#include "base/memory.h"
#include "base/stop_check.h"
#include "solvers/options.h"

// A cycle takes some steps on A e = r from e = 0, and sets next_x = x + e.
typedef struct {
    Vector x, r;   // of one precision
    Vector next_x; // may be x itself; it is written only if the outcome is CYCLE_DONE
    double r_norm;
    double reduction; // the cycle may end once the residual has fallen by this factor
    int max_steps;
    bool continues;    // r is the residual that this workspace's previous cycle left
    bool has_fallback; // a more accurate stage can repeat the cycle, so CYCLE_INACCURATE is allowed
    StopCheck stop;
    // This is shown the cycle's own counts: its steps, and the factor by which the residual fell.
    StepMonitor step_monitor;
    Vector shown; // room for that monitor's x
    // The cycle sets these:
    int steps;
    bool reached_target;  // by its own estimate, the residual has fallen by `reduction`
    bool lacks_precision; // more cycles in single precision would be wasted
    bool is_on_plateau;   // the next cycle can keep this one's directions, which gained little
    bool returns_to_best; // the next cycle should start from the best iterate so far
    bool interrupted;     // the stop check or the step monitor made it end early
} Cycle;

typedef enum { CYCLE_DONE, CYCLE_INACCURATE, CYCLE_BREAKDOWN, CYCLE_NOT_FINITE } CycleOutcome;

// Call this after each step. If it is true, finish the cycle with the steps made so far. Steps on a
// small system are so short that only every eighth of them asks the stop check.
static inline bool cycle_must_end(Cycle *cycle, int steps) {
    const int64_t interval = MINIMUM(8, 1 + (INT64_C(1) << 22) / cycle->r.space->dimension);
    cycle->interrupted = steps % interval == 0 && must_stop(cycle->stop);
    return cycle->interrupted;
}

// A stage is a choice of precision and process for a method's cycles. A solver starts on the
// fastest stage, and falls back on later ones, which are slower and more accurate.
typedef struct {
    Precision precision;
    bool robust; // do not rely on a symmetry of the operator
} Stage;

// The code that a family of methods shares: restarted.h, recurrence.h or gcr.c.
typedef struct {
    // The workspace is an owner (base/owner.h).
    void *(*create)(Operator *a, const SolverOptions *options, Stage stage, Error *error);
    CycleOutcome (*cycle)(void *workspace, Cycle *cycle);
    // Whether a stage that is not robust runs another process. NULL if that is never so.
    bool (*has_fast_route)(const Operator *a, const SolverOptions *options);
} Engine;

// The class of operators for which a method is made.
typedef enum {
    FOR_ANY_OPERATOR,
    FOR_HERMITIAN,
    FOR_KNOWN_ADJOINT, // a Hermitian operator, or one with an `adjoint`
    FOR_RIGHT_HALF_PLANE
} OperatorClass;

struct Method {
    const char *name;
    OperatorClass made_for;
    const Engine *engine;
    const void *variant; // the method's own part, of a type that its engine defines
};

static inline bool needs_adjoint(const Method *method) {
    return method->made_for == FOR_HERMITIAN || method->made_for == FOR_KNOWN_ADJOINT;
}

// Users cannot name these two outer iterations for SolverOptions' preconditioner M. Generalised
// conjugate residuals lets M vary. It has room for `restart` directions, and keeps most of them for
// a cycle that `continues`, whatever its residual is. The stationary iteration is x += M r.
extern const Method gcr, stationary_iteration;

extern const int method_count;
const Method *method_at(int place);
// NULL if there is none of that name.
const Method *method_named(const char *name);

// A cycle in this precision cannot reduce the true residual by much more.
static inline double attainable_reduction(Precision precision) {
    return 16 * precision_epsilon(precision);
}

#endif
