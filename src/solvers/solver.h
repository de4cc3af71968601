// Iterative solvers for A x = b. One loop serves every method: recompute the residual in double
// precision, decide whether to stop, and let the method run a cycle from that residual.
//
// A solver owns its workspace and keeps it from solve to solve, while the operator's entries may
// change. Not converging is a result, not an error. All functions are collective.
#ifndef SCHWINGER_SOLVERS_SOLVER_H
#define SCHWINGER_SOLVERS_SOLVER_H

#include "base/stop_check.h"
#include "solvers/options.h"

enum { MAX_RESTART = 1000 };

typedef enum {
    STOP_CONVERGED,
    STOP_MAX_ITERATIONS,
    STOP_STAGNATED, // no progress for long (stagnation.h)
    STOP_BREAKDOWN, // the method's iterate does not exist
    STOP_NOT_FINITE,
    STOP_INTERRUPTED,     // by the monitor or the stop check
    STOP_SINGULAR_KERNEL, // the operator's inner iteration has failed
    STOP_DIVERGED,
    STOP_REASON_COUNT,
} StopReason;

const char *stop_reason_name(StopReason reason);

typedef struct {
    StopReason reason;
    int64_t iterations;
    int64_t applications;  // of the operator, or of four of its blocks
    int64_t fallbacks;     // changes to a more accurate precision or process
    double residual;       // |b - A x| / |b|, recomputed in double precision
    int auto_stage;        // how far the method auto has come; keep it with the counts
    double first_residual; // that the solver last started from
} SolveResult;

// After every cycle it sees the counts so far and the true residual. It returns false, on all
// ranks, to interrupt the solve.
typedef struct {
    bool (*report)(void *context, const SolveResult *so_far); // or NULL
    void *context;
} Monitor;

typedef struct {
    double tolerance; // on |b - A x| / |b|; with 0, a lack of progress does not stop the solve
    int64_t max_iterations;
    bool runs_to_limit; // the user chose that limit, so a lack of progress does not stop the solve
    bool has_guess;     // start from x, not from zero
    SolveResult so_far; // counts to go on from
    double reference_norm; // if not 0, it replaces |b|, as for a Schur complement
    int64_t patience;      // iterations without progress that mean stagnation; 0 for the default
    int longest_cycle;     // in iterations, so that the monitor hears often enough; 0 for no limit
    Monitor monitor;
    StepMonitor step_monitor;
    // This is asked at least every eighth iteration, but not before the first. An interrupted solve
    // leaves x and the result up to date, so request_after can carry it on.
    StopCheck stop;
} SolveRequest;

// Whether another method might succeed where a solve has ended in this way.
static inline bool is_failure_of_method(StopReason reason) {
    return reason != STOP_CONVERGED && reason != STOP_INTERRUPTED && reason != STOP_SINGULAR_KERNEL;
}

// A solve that fails hands back the iterate with the smallest residual that it recomputed, which
// may be the one that it started from. Any other solve hands back its last iterate.
static inline bool is_failure(const SolveRequest *request, StopReason reason) {
    return reason != STOP_CONVERGED && reason != STOP_INTERRUPTED &&
           !(reason == STOP_MAX_ITERATIONS && request->tolerance == 0);
}

// The request to carry on, perhaps by another solver, where a solve has ended.
static inline SolveRequest request_after(const SolveRequest *request, const SolveResult *result) {
    SolveRequest next = *request;
    next.has_guess = true;
    next.so_far = *result;
    return next;
}

// The same for another method, which starts from zero if that is the better guess.
static inline SolveRequest request_after_failure(const SolveRequest *request,
                                                 const SolveResult *result) {
    SolveRequest next = request_after(request, result);
    next.has_guess = result->residual < 1;
    return next;
}

typedef struct Solver Solver;

// An owner (base/owner.h). Safe in a dry run.
Solver *solver_create(Operator *a, const SolverOptions *options, Error *error);

// Allocates at once all that a solve would otherwise allocate when it first needs it, so that a dry
// run counts the most that the solver can take.
bool solver_allocate_fallbacks(Solver *solver, Error *error);

// x and b are double, and of a size whose square is within range (inverter/scaling.h). False only
// if a fall-back finds no memory.
bool solver_solve(Solver *solver, Vector x, Vector b, const SolveRequest *request,
                  SolveResult *result, Error *error);

// For a solve that was stopped within its set-up. It leaves x and the result fit for carrying on.
bool solver_take_no_step(Solver *solver, Vector x, Vector b, const SolveRequest *request,
                         SolveResult *result, Error *error);

#endif
