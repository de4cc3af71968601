// Multigrid's levels, and its cycle as a preconditioner for the whole equation.
#include "api/keys.h"
#include "api/level_entries.h"
#include "inverter/lattice_multigrid.h"
#include "inverter/scaling.h"

enum { IN, OUT };

struct SchwingerMultigrid {
    SchwingerOperator *op;
    System system; // even-odd D, on which the cycle works
    LatticeMultigrid *levels;
    Scaling scaling;
};

// The coarse matrices hold numbers up to 2, and the smoothers need a spectrum that leaves out 0.
static bool check_operator(const Dirac *dirac, Error *error) {
    if (!action_require(dirac->action, FEATURE_MULTIGRID, "multigrid", error))
        return false;
    if (fabs(dirac->twist) > 2 || fabs(dirac->csw) > 2)
        return FAIL(error, "the levels of multigrid cannot hold a twist or a csw above 2");
    return hypot(dirac_centre(dirac), dirac->twist) > dirac->action->indefinite_radius ||
           FAIL(error, "at m0 = %g the spectrum of D surrounds 0, so multigrid's smoother diverges",
                dirac->mass);
}

// Makes a set-up if the field is new.
static bool prepare(SchwingerMultigrid *multigrid) {
    SchwingerContext *context = multigrid->op->context;
    return check_operator(multigrid->op->dirac, &context->error) &&
           (lattice_multigrid_prepare(multigrid->levels, progress_check(context)) ||
            FAIL(&context->error, "the progress function has interrupted the call"));
}

static void start(SchwingerMultigrid *multigrid, const InverterOptions *options, Error *error) {
    Dirac *dirac = multigrid->op->dirac;
    scaling_start(&multigrid->scaling, multigrid, &(InverterTarget){.dirac = dirac});
    if (!check_operator(dirac, error) ||
        !system_start(&multigrid->system, multigrid, dirac, FORM_D, true, IN_ROWS, error))
        return;
    multigrid->levels = owner_adopt(
        multigrid, lattice_multigrid_create_cycle(&multigrid->system, options, error), error);
    if (!multigrid->levels)
        return;
    multigrid_make_linear(multigrid->levels->cycle);
    if (multigrid->levels->hierarchy.count < 2)
        error_set(error, "some rank has too few sites for an aggregate; use fewer ranks");
    else
        prepare(multigrid);
}

SchwingerStatus schwinger_multigrid_create(SchwingerOperator *op, int aggregate, int test_vectors,
                                           const char *const *input,
                                           SchwingerMultigrid **multigrid) {
    static const KeyChoice choice = {{"multigrid"},
                                     {"solve.masses=0", "solve.preconditioner=multigrid"}};
    SchwingerMultigrid *made = handle_create(CONTEXT_OF(op), multigrid, sizeof *made);
    if (!made)
        return SCHWINGER_ERROR;
    SchwingerContext *context = op->context;
    made->op = op;
    Settings s;
    if (read_keys(context, input, &choice, &s) &&
        demand(context, op->lattice, "multigrid needs a Dirac operator") &&
        demand_same(context, aggregate) && demand_same(context, test_vectors)) {
        InverterOptions options = settings_inverter_options(&s, 0);
        options.coarsening = (Coarsening){aggregate, test_vectors};
        start(made, &options, &context->error);
    }
    settings_release(&s);
    *multigrid = owner_finish(made, &context->error);
    return call_ends(context);
}

void schwinger_multigrid_destroy(SchwingerMultigrid *multigrid) {
    owner_destroy(multigrid);
}

// The Iteration that is one cycle. That is in single precision, so it gets a vector of norm 1.
static bool run_cycle(void *context, Vector y, Vector c, const SolveRequest *request,
                      SolveResult *result, Error *error) {
    (void)request, (void)error;
    const LatticeMultigrid *levels = context;
    const double norm = vector_norm(c);
    vector_scale(c, norm > 0 ? 1 / norm : 1, c);
    operator_apply(multigrid_cycle(levels->cycle), y, c);
    vector_scale(y, norm, y);
    *result = (SolveResult){.reason = STOP_MAX_ITERATIONS};
    return true;
}

SchwingerStatus schwinger_multigrid_apply(SchwingerMultigrid *multigrid, const SchwingerComplex *in,
                                          SchwingerComplex *out) {
    if (!multigrid || !call_demands(multigrid->op->context, in && out, "a vector is NULL"))
        return SCHWINGER_ERROR;
    SchwingerOperator *op = multigrid->op;
    Error *error = &op->context->error;
    const Vector x = op->vectors[OUT];
    Vector b = op->vectors[IN];
    SolveRequest request = {0};
    SolveResult result;
    vector_import(vector_layout_of(op), b, in);
    if (prepare(multigrid) && scaling_enter(&multigrid->scaling, x, &b, &request, error) &&
        system_solve(&multigrid->system, run_cycle, multigrid->levels, op->form, x, b, &request,
                     &result, error)) {
        scaling_leave(&multigrid->scaling, x, &result);
        vector_export(vector_layout_of(op), out, x);
    }
    return call_ends(op->context);
}

int schwinger_multigrid_levels(const SchwingerMultigrid *multigrid) {
    return multigrid ? multigrid->levels->hierarchy.count : 0;
}

// Begins a call on a level that has at least `below` others below it.
static bool level_call(SchwingerMultigrid *multigrid, int level, int below, bool has_arrays) {
    SchwingerContext *context = multigrid ? multigrid->op->context : NULL;
    return multigrid && call_demands(context, has_arrays, "an array is NULL") &&
           demand(context, level >= 0 && level < schwinger_multigrid_levels(multigrid) - below,
                  below ? "no prolongation leads to that level" : "there is no such level") &&
           demand_same(context, level);
}

SchwingerStatus schwinger_multigrid_shape(SchwingerMultigrid *multigrid, int level, int shape[4]) {
    if (!level_call(multigrid, level, 0, shape))
        return SCHWINGER_ERROR;
    const LevelShape found = level_shape(&multigrid->levels->hierarchy, level);
    memcpy(shape, (int[]){2, found.modes, found.size[Y], found.size[X]}, 4 * sizeof *shape);
    return SCHWINGER_OK;
}

// NOLINTBEGIN(readability-non-const-parameter): the arrays are written through `entries`.
SchwingerStatus schwinger_multigrid_prolongation(SchwingerMultigrid *multigrid, int level,
                                                 int64_t *count, int64_t *rows, int64_t *columns,
                                                 SchwingerComplex *values) {
    if (!level_call(multigrid, level, 1, has_arrays_for_entries(count, rows, columns, values)))
        return SCHWINGER_ERROR;
    Entries entries = {*count, 0, rows, columns, values};
    if (prepare(multigrid)) {
        list_prolongation(&multigrid->levels->hierarchy, level, &entries);
        *count = entries.count;
    }
    return call_ends(multigrid->op->context);
}

SchwingerStatus schwinger_multigrid_operator(SchwingerMultigrid *multigrid, int level,
                                             int64_t *count, int64_t *rows, int64_t *columns,
                                             SchwingerComplex *values) {
    if (!level_call(multigrid, level, 0, has_arrays_for_entries(count, rows, columns, values)))
        return SCHWINGER_ERROR;
    if (level == 0)
        return schwinger_lattice_entries(multigrid->op, count, rows, columns, values);
    Entries entries = {*count, 0, rows, columns, values};
    if (prepare(multigrid)) {
        list_coarse_operator(&multigrid->levels->hierarchy, level, multigrid->op->form, &entries);
        *count = entries.count;
    }
    return call_ends(multigrid->op->context);
}
// NOLINTEND(readability-non-const-parameter)
