#include "inverter/inverter.h"

#include "base/memory.h"
#include "inverter/strategy.h"
#include "solvers/restarted.h"

#include <string.h>

struct Inverter {
    const Strategy *strategy;
    Form form;
    const Links *links;    // NULL for a matrix
    int64_t links_version; // at the last solve
    max_align_t state[];
};

// The methods that combine several Krylov methods.
static const struct {
    const char *name;
    const Strategy *strategy;
} composites[] = {{"multigrid", &multigrid_strategy}, {"auto", &automatic_strategy}};

const char *method_name(int place) {
    if (place < method_count)
        return method_at(place)->name;
    return place - method_count < COUNT_OF(composites) ? composites[place - method_count].name
                                                       : NULL;
}

const char *smoother_name(int place) {
    for (int i = 0; i < method_count; i++)
        if (method_at(i)->engine == &restarted_engine && place-- == 0)
            return method_at(i)->name;
    return place == 0 ? GAUSS_SEIDEL : NULL;
}

InverterOptions inverter_defaults(const char *method) {
    return (InverterOptions){method,
                             .restart = DEFAULT_RESTART,
                             .mixed = true,
                             .smoother = DEFAULT_SMOOTHER,
                             .presmooth = DEFAULT_SMOOTHING,
                             .postsmooth = DEFAULT_SMOOTHING};
}

bool method_suits_action(const char *method, const FermionAction *action, Error *error) {
    Error cause = {0};
    if (strcmp(method, "multigrid") == 0)
        return action_require(action, FEATURE_MULTIGRID, method, &cause) ||
               FAIL(error, "%s; use auto", cause.message);
    if (strcmp(method, "auto") != 0 && method_named(method)->made_for == FOR_HERMITIAN)
        return action_require(action, FEATURE_HERMITIAN_Q, method, &cause) ||
               FAIL(error, "%s; use cg or auto", cause.message);
    return true;
}

bool method_suits_target(const char *method, InverterTarget target, Error *error) {
    return target.dirac ? method_suits_action(method, target.dirac->action, error)
                        : method_suits_matrix(method, target, error);
}

static const Strategy *strategy_for(InverterTarget target, const char *method) {
    if (!target.dirac)
        return &matrix_strategy;
    if (target.dirac->action == &overlap_action && strcmp(method, "auto") == 0)
        return &overlap_strategy;
    for (int i = 0; i < COUNT_OF(composites); i++)
        if (strcmp(method, composites[i].name) == 0)
            return composites[i].strategy;
    return &krylov_strategy;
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
        (dirac && options->even_odd &&
         !action_require(dirac->action, FEATURE_EVEN_ODD, "even-odd", error)))
        return NULL;
    const Strategy *strategy = strategy_for(target, options->method);
    const Space *space = dirac ? dirac_space(dirac) : target.matrix->space;
    Inverter *inverter =
        allocate_together(space->comm, 1, sizeof *inverter + strategy->state_size, error);
    if (!inverter)
        return NULL;
    inverter->strategy = strategy;
    inverter->form = options->form;
    inverter->links = dirac ? dirac->links : NULL;
    inverter->links_version = -1;
    if (strategy->start(inverter->state, target, options, error))
        return inverter;
    inverter_destroy(inverter);
    return NULL;
}

void inverter_destroy(Inverter *inverter) {
    if (inverter)
        inverter->strategy->release(inverter->state);
    free(inverter);
}

bool inverter_allocate_fallbacks(Inverter *inverter, Error *error) {
    return inverter->strategy->allocate_fallbacks(inverter->state, error);
}

bool inverter_solve(Inverter *inverter, Vector x, Vector b, const SolveRequest *request,
                    SolveResult *result, Error *error) {
    return inverter_solve_form(inverter, inverter->form, x, b, request, result, error);
}

bool inverter_solve_form(Inverter *inverter, Form form, Vector x, Vector b,
                         const SolveRequest *request, SolveResult *result, Error *error) {
    const Strategy *strategy = inverter->strategy;
    if (strategy->new_field && inverter->links_version != inverter->links->version) {
        inverter->links_version = inverter->links->version;
        strategy->new_field(inverter->state);
    }
    return strategy->solve(inverter->state, form, x, b, request, result, error);
}

const char *inverter_choice(const Inverter *inverter) {
    return inverter->strategy->choice ? inverter->strategy->choice(inverter->state) : "";
}
