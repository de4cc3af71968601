#include "inverter/system.h"

#include <math.h>

enum { X_EVEN, B_REDUCED, HALF_COUNT };
enum { MOST_TIGHTENINGS = 3 };

bool system_start(System *system, void *owner, Dirac *dirac, Form iterated, bool even_odd,
                  SchurLayout layout, Error *error) {
    *system = (System){owner, dirac, iterated, .a = dirac_operator(dirac, iterated)};
    if (!even_odd)
        return true;
    system->schur = owner_adopt(owner, schur_create(dirac, layout, error), error);
    if (!system->schur)
        return false;
    system->a = schur_operator(system->schur, iterated);
    system->halves = owned_vectors(owner, system->a->space, DOUBLE, HALF_COUNT, error);
    return system->halves;
}

static bool allocate_for_form(System *system, Form given, Error *error) {
    if (system->schur || given == system->iterated || system->sigma_3_b)
        return true;
    system->sigma_3_b = owned_vectors(system->owner, system->a->space, DOUBLE, 1, error);
    return system->sigma_3_b;
}

bool system_allocate_fallbacks(System *system, Form given, Error *error) {
    return allocate_for_form(system, given, error) && allocate_for_form(system, FORM_D, error);
}

bool iterate_by_solver(void *context, Vector y, Vector c, const SolveRequest *request,
                       SolveResult *result, Error *error) {
    return solver_solve(context, y, c, request, result, error);
}

// The whole equation, for a step monitor that is shown its iterates.
typedef struct {
    Schur *schur;
    Form given;
    Vector x, b;
    StepMonitor monitor;
} Expansion;

static bool show_expanded(void *context, int64_t iterations, double residual, Vector even) {
    const Expansion *whole = context;
    schur_expand(whole->schur, whole->x, even, whole->given, whole->b);
    return whole->monitor.report(whole->monitor.context, iterations, residual, whole->x);
}

// Rounding can leave the whole residual a little above the reduced one. The iteration then goes on
// to half the tolerance, a few times at most.
static bool solve_reduced(System *system, Iteration *iterate, void *context, Form given, Vector x,
                          Vector b, const SolveRequest *request, SolveResult *result,
                          Error *error) {
    const Vector *halves = system->halves;
    SolveRequest reduced = *request;
    Expansion whole = {system->schur, given, x, b, request->step_monitor};
    if (request->step_monitor.report)
        reduced.step_monitor = (StepMonitor){show_expanded, &whole};
    const double b_norm = reduced.reference_norm = vector_norm(b);
    schur_reduce(system->schur, system->iterated, halves[B_REDUCED], given, b);
    if (request->has_guess)
        schur_take_even(system->schur, halves[X_EVEN], x);
    for (int attempt = 0; attempt <= MOST_TIGHTENINGS; attempt++) {
        if (!iterate(context, halves[X_EVEN], halves[B_REDUCED], &reduced, result, error))
            return false;
        const double r_norm = schur_expand(system->schur, x, halves[X_EVEN], given, b);
        result->applications += 2;
        if (b_norm == 0)
            return true;
        result->residual = r_norm / b_norm;
        if (result->residual <= request->tolerance)
            result->reason = STOP_CONVERGED;
        // The odd sites of x follow from the even ones. So after a failure, the whole x can have a
        // larger residual than x = 0.
        if (result->residual > 1 && !request->has_guess && is_failure_of_method(result->reason) &&
            result->reason != STOP_MAX_ITERATIONS) {
            vector_zero(x);
            result->residual = 1;
        }
        if (result->residual <= request->tolerance || result->reason != STOP_CONVERGED)
            return true;
        reduced = request_after(&reduced, result);
        reduced.tolerance /= 2;
    }
    result->reason = isfinite(result->residual) ? STOP_STAGNATED : STOP_NOT_FINITE;
    return true;
}

bool system_solve(System *system, Iteration *iterate, void *context, Form given, Vector x, Vector b,
                  const SolveRequest *request, SolveResult *result, Error *error) {
    if (system->schur)
        return solve_reduced(system, iterate, context, given, x, b, request, result, error);
    if (given == system->iterated)
        return iterate(context, x, b, request, result, error);
    if (!allocate_for_form(system, given, error))
        return false;
    dirac_apply_sigma_3(*system->sigma_3_b, b);
    return iterate(context, x, *system->sigma_3_b, request, result, error);
}
