// The systems (A + shift) x = b for a list of shifts.
#include "api/keys.h"
#include "api/shift_call.h"
#include "inverter/inverter.h"

enum { MOST_SHIFTS = 100000 };

static SolveResult solve_together(ShiftCall *call, int count, ShiftedSystem *systems,
                                  Error *error) {
    if (!shift_call_start_solver(call, error))
        return (SolveResult){0};
    const double unit = ldexp(1, -call->scaled.exponent);
    for (int j = 0; j < count; j++)
        systems[j].shift = (systems[j].shift + CMPLX(0, call->twist)) * unit;
    const StopCheck before = operator_swap_stop(call->solver.k, call->solver.stop);
    const SolveResult result = multishift_solve(&call->solver, count, systems, call->b,
                                                call->tolerance, call->max_iterations);
    operator_swap_stop(call->solver.k, before);
    return result;
}

typedef struct {
    Operator a;
    Operator *unshifted;
    Complex shift;
} ShiftedOperator;

static void apply_shifted(const Operator *self, Vector out, Vector in) {
    const ShiftedOperator *shifted = self->context;
    operator_apply(shifted->unshifted, out, in);
    vector_add(out, shifted->shift, in);
}

static InverterOptions automatic_options(SchwingerContext *context, int solves) {
    static const KeyChoice choice = {{SOLVER_KEYS}, {"solve.masses=0"}};
    Settings s;
    InverterOptions options = {0};
    if (read_keys(context, (const char *[]){"solve.methods=auto", NULL}, &choice, &s))
        options = settings_inverter_options(&s, 0);
    settings_release(&s);
    options.form = FORM_D;
    options.solves_per_field = solves;
    return options;
}

// D is not Hermitian, but a real shift makes it D at another mass, where auto has even-odd
// preconditioning and one set-up for all. That is quicker than a common Krylov space. Every action
// has D = (1 - contact m0) D_0 + m0, so D + shift is `factor` times D at (m0 + shift) / factor.
static SolveResult solve_in_turn(ShiftCall *call, int count, ShiftedSystem *systems, Error *error) {
    const Dirac *given = call->op->dirac;
    Dirac *dirac = owner_adopt(call, dirac_share(given, given->mass, error), error);
    Operator *d = operator_of(call->op);
    ShiftedOperator shifted = {{d->space, &shifted, apply_shifted, .inner = d->inner}, d, 0};
    const InverterTarget targets[] = {{.matrix = &shifted.a}, {.dirac = dirac}};
    Inverter *inverters[2] = {0};
    const InverterOptions options = automatic_options(call->op->context, count);
    SolveRequest request = request_from_keys(call->tolerance, call->max_iterations);
    request.stop = progress_check(call->op->context);
    SolveResult all = {.reason = STOP_CONVERGED};
    for (int j = 0; j < count && !error->failed && all.reason != STOP_INTERRUPTED; j++) {
        shifted.shift = systems[j].shift;
        const double factor =
            1 + action_propagator(given->action, given->mass).contact * creal(shifted.shift);
        const bool is_mass = cimag(shifted.shift) == 0 && factor > 0;
        dirac_set_mass(dirac, (given->mass + creal(shifted.shift)) / factor);
        if (!inverters[is_mass])
            inverters[is_mass] =
                owner_adopt(call, inverter_create(targets[is_mass], &options, error), error);
        SolveResult own;
        if (!inverters[is_mass] ||
            !inverter_solve(inverters[is_mass], systems[j].x, call->b, &request, &own, error))
            break;
        vector_scale(systems[j].x, is_mass ? 1 / factor : 1, systems[j].x);
        systems[j].residual = own.residual;
        all.reason = own.reason == STOP_CONVERGED ? all.reason : own.reason;
        all.iterations += own.iterations;
        all.applications += own.applications;
        call->op->context->progress.done = (j + 1.0) / count;
    }
    return all;
}

static bool check_shifts(SchwingerContext *context, int64_t count, const Complex *shifts) {
    if (!demand(context, count >= 0 && count <= MOST_SHIFTS, "there may be up to 100000 shifts") ||
        !demand_same(context, (double)count) ||
        !demand(context, shifts || count == 0, "the shifts are NULL"))
        return false;
    for (int j = 0; j < count; j++)
        if (!demand(context, isfinite(cabs(shifts[j])), "a shift is not finite") ||
            !demand_same(context, creal(shifts[j])) || !demand_same(context, cimag(shifts[j])))
            return false;
    return true;
}

SchwingerStatus schwinger_solve_shifted(SchwingerOperator *op, int64_t count,
                                        const SchwingerComplex *shifts, double tolerance,
                                        int64_t max_iterations, const SchwingerComplex *b,
                                        SchwingerComplex *x, double *residuals,
                                        SchwingerShiftedResult *result) {
    ShiftCall *call = shift_call_begins(op, b, x, tolerance, max_iterations);
    if (!call)
        return SCHWINGER_ERROR;
    Error *error = &op->context->error;
    if (!demand(op->context, result, "the place for the result is NULL") ||
        !check_shifts(op->context, count, shifts))
        return shift_call_ends(call);
    ShiftedSystem *systems = owned_array(call, (size_t)count, sizeof *systems, error);
    const Vector *solutions = owned_vectors(call, call->b.space, DOUBLE, (int)count, error);
    if (!solutions)
        return shift_call_ends(call);
    for (int j = 0; j < count; j++)
        systems[j] = (ShiftedSystem){shifts[j], .x = solutions[j]};
    const bool is_d = op->dirac && op->form == FORM_D;
    const SolveResult all =
        (is_d ? solve_in_turn : solve_together)(call, (int)count, systems, error);
    if (!shift_call_check_end(call, all.reason))
        return shift_call_ends(call);
    *result =
        (SchwingerShiftedResult){(SchwingerOutcome)all.reason, all.iterations, all.applications};
    for (int j = 0; j < count; j++) {
        // A singular system can leave an iterate that is worse than none.
        const bool is_useless = systems[j].residual > 1;
        if (is_useless)
            vector_zero(solutions[j]);
        vector_ldexp(solutions[j], call->b_exponent - call->scaled.exponent, solutions[j]);
        demand(op->context, isfinite(vector_largest(solutions[j])), "a solution overflows");
        vector_export(vector_layout_of(op), x + j * schwinger_operator_length(op), solutions[j]);
        if (residuals)
            residuals[j] = is_useless ? 1 : systems[j].residual;
    }
    return shift_call_ends(call);
}
