#include "inverter/direct.h"

#include "solvers/method.h"

// Refinement gains many digits in each iteration, until only rounding errors are left.
enum { PATIENCE = 2 };

static size_t entries_in_column(const Dirac *dirac) {
    return (size_t)dirac->action->components * lattice_local_volume(dirac->lattice);
}

static Complex *column_at(const Direct *direct, int column) {
    return direct->columns + (size_t)column * entries_in_column(direct->dirac);
}

void direct_put_column(const Direct *direct, int column, Vector b) {
    spinor_export(direct->dirac->lattice, column_at(direct, column), b);
}

void direct_solve_columns(const Direct *direct, Form form, int count) {
    determinant_solve(direct->determinant, form, count, direct->columns, direct->columns);
}

void direct_get_column(const Direct *direct, int column, Vector x) {
    spinor_import(direct->dirac->lattice, x, column_at(direct, column));
}

static void apply_inverse(const Operator *self, Vector out, Vector in) {
    const Direct *direct = self->context;
    direct_put_column(direct, 0, in);
    direct_solve_columns(direct, direct->form, 1);
    direct_get_column(direct, 0, out);
}

Direct *direct_create(InverterTarget target, Error *error) {
    Dirac *dirac = target.dirac;
    const Space *space = dirac_space(dirac);
    Direct *direct = owner_create(space->comm, sizeof *direct, error);
    if (!direct)
        return NULL;
    *direct = (Direct){target.determinant, .dirac = dirac,
                       .inverse = {space, direct, .apply = apply_inverse}};
    if (!direct->determinant)
        direct->determinant = owner_adopt(direct, determinant_create(dirac, true, error), error);
    direct->columns =
        owned_field(direct, WIDEST_COLUMNS * entries_in_column(dirac) * sizeof(Complex), error);
    const SolverOptions options = {&stationary_iteration, .preconditioner = &direct->inverse};
    for (Form form = 0; form < FORM_COUNT && !error->failed; form++)
        direct->refinement[form] =
            owner_adopt(direct, solver_create(dirac_operator(dirac, form), &options, error), error);
    return owner_finish(direct, error);
}

bool direct_prepare(const Direct *direct, StopCheck stop) {
    return determinant_factorise(direct->determinant, stop) &&
           isfinite(determinant_evaluate(direct->determinant).log_modulus);
}

static StopReason reason_for_no_inverse(Determinant *determinant) {
    if (!determinant_is_factorised(determinant))
        return STOP_INTERRUPTED;
    return isnan(determinant_evaluate(determinant).log_modulus) ? STOP_SINGULAR_KERNEL
                                                                : STOP_BREAKDOWN;
}

bool direct_solve(Direct *direct, Form form, Vector x, Vector b, const SolveRequest *request,
                  SolveResult *result, Error *error) {
    SolveRequest limited = *request;
    limited.patience = PATIENCE;
    direct->form = form;
    if (direct_prepare(direct, request->stop))
        return solver_solve(direct->refinement[form], x, b, &limited, result, error);
    if (!solver_take_no_step(direct->refinement[form], x, b, request, result, error))
        return false;
    if (result->reason == STOP_INTERRUPTED)
        result->reason = reason_for_no_inverse(direct->determinant);
    return true;
}
