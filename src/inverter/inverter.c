#include "inverter/inverter.h"

#include "base/memory.h"
#include "inverter/preconditioner.h"
#include "inverter/scaling.h"
#include "inverter/strategy.h"
#include "solvers/restarted.h"

#include <string.h>

struct Inverter {
    const Strategy *strategy;
    void *state;
    InverterOptions options;
    Scaling scaling;
    Dirac *dirac;          // NULL for a matrix
    int64_t links_version; // at the last solve
    // For inverter_solve_surely:
    Inverter *automatic; // made when it is first needed
    double failed_mass;  // at which the method has last failed on this field, or NaN
};

// The methods that are not one Krylov method.
static const char *const composites[] = {"multigrid", "auto", "direct", NULL};

const char *method_name(int place) {
    return place < method_count ? method_at(place)->name : composites[place - method_count];
}

const char *smoother_name(int place) {
    for (int i = 0; i < method_count; i++)
        if (method_at(i)->engine == &restarted_engine && place-- == 0)
            return method_at(i)->name;
    return place == 0 ? GAUSS_SEIDEL : NULL;
}

bool method_suits_lattice(const char *method, const FermionAction *action, const int size[2],
                          Error *error) {
    Error cause = {0};
    if (strcmp(method, "direct") == 0)
        return determinant_require_size(action, size, &cause) ||
               FAIL(error, "%s; use auto", cause.message);
    if (strcmp(method, "multigrid") == 0)
        return action_require(action, FEATURE_MULTIGRID, method, &cause) ||
               FAIL(error, "%s; use auto", cause.message);
    if (method_named(method) && method_named(method)->made_for == FOR_HERMITIAN)
        return action_require(action, FEATURE_HERMITIAN_Q, method, &cause) ||
               FAIL(error, "%s; use cg or auto", cause.message);
    return true;
}

bool method_suits_target(const char *method, InverterTarget target, Error *error) {
    return target.dirac ? method_suits_lattice(method, target.dirac->action,
                                               target.dirac->lattice->size, error)
                        : method_suits_matrix(method, target, error);
}

static const Strategy *strategy_for(InverterTarget target, const char *method) {
    if (!target.dirac)
        return &matrix_strategy;
    if (strcmp(method, "direct") == 0)
        return &direct_strategy;
    return strcmp(method, "auto") == 0 ? &direct_or_iterative_strategy : &krylov_strategy;
}

static bool smoother_suits(InverterTarget target, const InverterOptions *options, Error *error) {
    return strcmp(options->method, "multigrid") != 0 ||
           strcmp(options->smoother, GAUSS_SEIDEL) != 0 || (target.dirac && options->even_odd) ||
           FAIL(error, "the smoother " GAUSS_SEIDEL " needs a lattice and solve.even_odd = yes");
}

Inverter *inverter_create(InverterTarget target, const InverterOptions *options, Error *error) {
    const Dirac *dirac = target.dirac;
    if (!method_suits_target(options->method, target, error) ||
        !smoother_suits(target, options, error) ||
        !preconditioner_suits(dirac ? dirac->action : NULL, options, error) ||
        (dirac && options->even_odd &&
         !action_require(dirac->action, FEATURE_EVEN_ODD, "even-odd", error)))
        return NULL;
    const Strategy *strategy = strategy_for(target, options->method);
    const Space *space = dirac ? dirac_space(dirac) : target.matrix->space;
    Inverter *inverter = owner_create(space->comm, sizeof *inverter, error);
    if (!inverter)
        return NULL;
    inverter->strategy = strategy;
    inverter->options = *options;
    inverter->dirac = target.dirac;
    inverter->links_version = -1;
    scaling_start(&inverter->scaling, inverter, &target);
    inverter->state =
        owner_adopt(inverter, owner_create(space->comm, strategy->state_size, error), error);
    if (inverter->state)
        strategy->start(inverter->state, target, options, error);
    return owner_finish(inverter, error);
}

static bool is_auto(const Inverter *inverter) {
    return strcmp(inverter->options.method, "auto") == 0;
}

static bool allocate_automatic(Inverter *inverter, Error *error) {
    InverterOptions options = inverter->options;
    options.method = "auto";
    options.preconditioner = NO_PRECONDITIONER;
    InverterTarget target = {.dirac = inverter->dirac};
    if (inverter->strategy == &direct_strategy)
        target.determinant = direct_strategy.expect(inverter->state, 1, error)->determinant;
    if (!inverter->automatic)
        inverter->automatic =
            owner_adopt(inverter, inverter_create(target, &options, error), error);
    return inverter->automatic;
}

bool inverter_allocate_fallbacks(Inverter *inverter, Error *error) {
    if (inverter->dirac && inverter->options.solves_surely && !is_auto(inverter) &&
        !(allocate_automatic(inverter, error) &&
          inverter_allocate_fallbacks(inverter->automatic, error)))
        return false;
    return inverter->strategy->allocate_fallbacks(inverter->state, error);
}

static void follow_field(Inverter *inverter) {
    if (!inverter->dirac || inverter->links_version == inverter->dirac->links->version)
        return;
    inverter->links_version = inverter->dirac->links->version;
    inverter->failed_mass = NAN;
    if (inverter->strategy->new_field)
        inverter->strategy->new_field(inverter->state);
}

bool inverter_solve(Inverter *inverter, Vector x, Vector b, const SolveRequest *request,
                    SolveResult *result, Error *error) {
    return inverter_solve_form(inverter, inverter->options.form, x, b, request, result, error);
}

bool inverter_solve_form(Inverter *inverter, Form form, Vector x, Vector b,
                         const SolveRequest *request, SolveResult *result, Error *error) {
    follow_field(inverter);
    SolveRequest scaled = *request;
    if (!scaling_enter(&inverter->scaling, x, &b, &scaled, error) ||
        !inverter->strategy->solve(inverter->state, form, x, b, &scaled, result, error))
        return false;
    scaling_leave(&inverter->scaling, x, result);
    return true;
}

const Direct *inverter_expect(Inverter *inverter, int64_t count, StopCheck stop, Error *error) {
    follow_field(inverter);
    if (inverter->automatic && inverter->failed_mass == inverter->dirac->mass)
        return inverter_expect(inverter->automatic, count, stop, error);
    const Strategy *strategy = inverter->strategy;
    const Direct *direct =
        strategy->expect ? strategy->expect(inverter->state, count, error) : NULL;
    return direct && direct_prepare(direct, stop) ? direct : NULL;
}

// Under the default limit, a method that needs more iterations than this gives way to auto.
enum { TOO_SLOW = 10000 };

// CG, auto's last resort, can need several iterations for each unknown. Only a singular D should
// make it stop sooner, so it may stagnate whatever the limit.
static bool finish_by_auto(Inverter *automatic, Vector x, Vector b, SolveRequest request,
                           SolveResult *result, Error *error) {
    if (!request.runs_to_limit)
        request.max_iterations = 2 * request.max_iterations + 20 * b.space->dimension;
    request.runs_to_limit = false;
    request.so_far.auto_stage &= ~TURNED_TO_AUTO;
    return inverter_solve_form(automatic, FORM_D, x, b, &request, result, error);
}

bool inverter_solve_surely(Inverter *inverter, Vector x, Vector b, const SolveRequest *request,
                           SolveResult *result, Error *error) {
    if (is_auto(inverter))
        return finish_by_auto(inverter, x, b, *request, result, error);
    follow_field(inverter);
    SolveRequest rest = *request;
    if (!has_turned_to_auto(&request->so_far) && inverter->failed_mass != inverter->dirac->mass) {
        SolveRequest first = *request;
        first.max_iterations = MINIMUM(request->max_iterations,
                                       request->runs_to_limit ? DEFAULT_MAX_ITERATIONS : TOO_SLOW);
        first.runs_to_limit = false;
        if (!inverter_solve_form(inverter, FORM_D, x, b, &first, result, error))
            return false;
        if (!is_failure_of_method(result->reason) ||
            (request->runs_to_limit && result->iterations >= request->max_iterations))
            return true;
        rest = request_after_failure(request, result);
    }
    inverter->failed_mass = inverter->dirac->mass;
    if (!allocate_automatic(inverter, error) ||
        !finish_by_auto(inverter->automatic, x, b, rest, result, error))
        return false;
    result->auto_stage |= TURNED_TO_AUTO;
    return true;
}

const char *inverter_choice(const Inverter *inverter) {
    return inverter->strategy->choice ? inverter->strategy->choice(inverter->state) : "";
}
