// Dirac operators.
#include "api/entries.h"
#include "api/handles.h"
#include "api/keys.h"
#include "api/reading.h"
#include "gauge_io/gauge_file.h"
#include "gauge_io/gauge_order.h"
#include "matrix_io/operator_file.h"

#include <math.h>

static void start_dirac(SchwingerOperator *op, const Settings *s, Error *error) {
    const DiracOptions options = settings_dirac_options(s);
    op->form = form_of(s);
    Isa isa;
    if (settings_choose_isa(s, op->context->comm, &isa, error))
        op->lattice = owner_adopt(
            op, lattice_create(op->context->comm, s->lattice.size, NULL, isa, error), error);
    op->gauge = op->lattice ? owner_adopt(op, gauge_create(op->lattice, error), error) : NULL;
    if (!op->gauge ||
        !(op->dirac = owner_adopt(op, dirac_create(op->lattice, &options, error), error)))
        return;
    dirac_load(op->dirac, op->gauge);
    dirac_set_mass(op->dirac, only_mass(s));
}

SchwingerStatus schwinger_lattice_create(SchwingerContext *context, int nx, int ny,
                                         SchwingerOperator **op) {
    const Phrase key = phrase("lattice.size=%d %d", nx, ny);
    return schwinger_dirac_create(context, (const char *[]){key.text, NULL}, op);
}

SchwingerStatus schwinger_dirac_create(SchwingerContext *context, const char *const *input,
                                       SchwingerOperator **op) {
    static const KeyChoice choice = {{OPERATOR_KEYS, "solve.operator", "run.simd"},
                                     {"solve.masses=0"}};
    SchwingerOperator *made = new_operator(context, op);
    if (!made)
        return SCHWINGER_ERROR;
    Settings s;
    if (read_keys(context, input, &choice, &s))
        start_dirac(made, &s, &context->error);
    settings_release(&s);
    return finish_operator(op);
}

// Begins a call on a lattice operator. It fails, with the message `otherwise`, unless the condition
// on its arguments holds.
static bool lattice_call(SchwingerOperator *op, bool condition, const char *otherwise) {
    return call_demands(CONTEXT_OF(op), op && op->lattice, "this operator has no lattice") &&
           demand(op->context, condition, otherwise);
}

SchwingerStatus schwinger_lattice_rectangle(SchwingerOperator *op, int origin[2], int extent[2]) {
    if (!lattice_call(op, origin && extent, "an array is NULL"))
        return SCHWINGER_ERROR;
    copy_rectangle(op->lattice, origin, extent);
    return SCHWINGER_OK;
}

SchwingerStatus schwinger_lattice_load(SchwingerOperator *op, const char *path) {
    if (!lattice_call(op, path, "the path is NULL"))
        return SCHWINGER_ERROR;
    Error *error = &op->context->error;
    Gauge *gauge = gauge_create(op->lattice, error);
    GaugeFileInfo info;
    const CallersState callers = reading_begins(true);
    const bool read = gauge && gauge_file_read(path, DEFAULT_AXES, 0, gauge, &info, error) &&
                      demand(op->context, info.count == 1, "the file is a stack of several fields");
    reading_ends(callers);
    if (read) {
        op->context->warnings = info.warnings;
        gauge_copy(op->gauge, gauge);
        dirac_load(op->dirac, op->gauge);
    }
    owner_destroy(gauge);
    return call_ends(op->context);
}

SchwingerStatus schwinger_lattice_set_angles(SchwingerOperator *op, const double *angles) {
    if (!lattice_call(op, angles, "the angles are NULL") ||
        !angles_check_order(op->lattice, 1, angles, SAMPLE_SITES, &op->context->error) ||
        !gauge_import(op->gauge, angles, &op->context->error))
        return SCHWINGER_ERROR;
    dirac_load(op->dirac, op->gauge);
    return SCHWINGER_OK;
}

SchwingerStatus schwinger_lattice_set_mass(SchwingerOperator *op, double m0) {
    if (!lattice_call(op, isfinite(m0), "the mass is not finite") || !demand_same(op->context, m0))
        return SCHWINGER_ERROR;
    dirac_set_mass(op->dirac, m0);
    return SCHWINGER_OK;
}

SchwingerStatus schwinger_lattice_set_form(SchwingerOperator *op, SchwingerForm form) {
    if (!lattice_call(op, form == SCHWINGER_Q || form == SCHWINGER_D, "there is no such form") ||
        !demand_same(op->context, form))
        return SCHWINGER_ERROR;
    op->form = form == SCHWINGER_Q ? FORM_Q : FORM_D;
    return SCHWINGER_OK;
}

SchwingerStatus schwinger_lattice_set_boundary(SchwingerOperator *op, SchwingerBoundary boundary) {
    if (!lattice_call(op, boundary == SCHWINGER_ANTIPERIODIC || boundary == SCHWINGER_PERIODIC,
                      "there is no such boundary") ||
        !demand_same(op->context, boundary))
        return SCHWINGER_ERROR;
    dirac_set_boundary(op->dirac, boundary == SCHWINGER_PERIODIC ? PERIODIC : ANTIPERIODIC);
    dirac_load(op->dirac, op->gauge);
    return SCHWINGER_OK;
}

SchwingerStatus schwinger_lattice_apply_adjoint(SchwingerOperator *op, const SchwingerComplex *in,
                                                SchwingerComplex *out) {
    if (!lattice_call(op, true, ""))
        return SCHWINGER_ERROR;
    Error *error = &op->context->error;
    Operator **adjoint = &op->adjoints[op->form];
    if (!*adjoint)
        *adjoint = owner_adopt(op, dirac_adjoint_create(op->dirac, op->form, error), error);
    return apply_to_arrays(op, *adjoint, in, out);
}

// NOLINTBEGIN(readability-non-const-parameter): the arrays are written through `entries`.
SchwingerStatus schwinger_lattice_entries(SchwingerOperator *op, int64_t *count, int64_t *rows,
                                          int64_t *columns, SchwingerComplex *values) {
    if (!lattice_call(op, has_arrays_for_entries(count, rows, columns, values), "an array is NULL"))
        return SCHWINGER_ERROR;
    Entries entries = {*count, 0, rows, columns, values};
    const LatticeOperator whole = {operator_of(op), op->lattice, op->dirac->action->components,
                                   .reach = op->dirac->action->is_dense ? ALL_SITES : ONE_STEP};
    if (operator_visit_entries(&whole, take_entry, &entries, progress_check(op->context),
                               &op->context->error) &&
        !is_interrupted(op->context))
        *count = entries.count;
    return call_ends(op->context);
}
// NOLINTEND(readability-non-const-parameter)
