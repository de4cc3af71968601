// The eigenvalues of the user's operator that are nearest to 0, with their chiralities.
#include "inverter/modes.h"

#include "measure/observable.h"

typedef struct {
    const MeasureContext *context;
    Measurement *m;
    Modes *modes;
    Error *error;
} Search;

// Until the search has ended, the measurement's values are the numbers of its state.
static bool save(const Search *s, bool only_if_due) {
    const MeasureContext *context = s->context;
    if (!context->save_vectors)
        return true;
    s->m->values.count = 0;
    const VectorList state = modes_save(s->modes, &s->m->values, s->error);
    return all_succeeded(context->gauge->lattice->grid.comm, s->error) &&
           context->save_vectors(context->listener, s->m, state.at, state.count, only_if_due,
                                 s->error);
}

static bool save_and_ask(void *search, bool keeps_work) {
    const Search *s = search;
    const StopCheck stop = s->context->stop;
    return keeps_work ? must_stop(stop) || !save(s, true) : must_abandon(stop);
}

static Modes *create(const MeasureContext *context, Error *error) {
    const MeasureOptions *options = &context->options;
    return modes_create(context->dirac, options->form, (int)options->effort.of[MODES],
                        options->tolerance, error);
}

static Modes *create_or_resume(const MeasureContext *context, const Measurement *m, Error *error) {
    Modes *modes = create(context, error);
    if (!modes || m->values.count == 0)
        return modes;
    const VectorList state = modes_restore(modes, &m->values, error);
    if (state.count > 0 && context->load_vectors(context->listener, m, state.at, state.count))
        return modes;
    owner_destroy(modes);
    return create(context, error);
}

static void finish(const Search *s, StopReason reason) {
    const size_t count = (size_t)s->context->options.effort.of[MODES];
    const Eigenpair *pairs = modes_pairs(s->modes);
    Measurement *m = s->m;
    m->failure = reason == STOP_CONVERGED ? NULL : stop_reason_name(reason);
    m->values.count = 0;
    const bool has_pairs = reason == STOP_CONVERGED || reason == STOP_STAGNATED;
    if (!finish_with(s->context, m, NULL, has_pairs ? 4 * count : 0, s->error))
        return;
    for (size_t i = 0; has_pairs && i < count; i++) {
        m->values.at[2 * i] = creal(pairs[i].value);
        m->values.at[2 * i + 1] = cimag(pairs[i].value);
        m->values.at[2 * count + i] = pairs[i].chirality;
        m->values.at[3 * count + i] = pairs[i].residual;
    }
}

static bool measure(const MeasureContext *context, Measurement *m, Error *error) {
    dirac_set_mass(context->dirac, m->mass);
    Search search = {context, m, create_or_resume(context, m, error), error};
    StopReason reason;
    if (search.modes && !is_dry_run() &&
        modes_find(search.modes, (StopCheck){save_and_ask, &search}, &reason, error)) {
        if (reason == STOP_INTERRUPTED)
            save(&search, false);
        else
            finish(&search, reason);
    }
    owner_destroy(search.modes);
    return m->is_finished;
}

static bool shape(const MeasureOptions *options, int place, Shape *found) {
    const Axis index = {"index", (int)options->effort.of[MODES], 0};
    const Shape shapes[] = {{"modes", {index}, .is_complex = true},
                            {"mode_chiralities", .axes = {index}},
                            {"mode_residuals", .axes = {index}}};
    if (place < COUNT_OF(shapes))
        *found = shapes[place];
    return place < COUNT_OF(shapes);
}

static bool check(const MeasureOptions *options, Error *error) {
    Error cause = {0};
    return modes_check_count(options->effort.of[MODES], options->action, options->size, &cause) ||
           FAIL(error, "%s; lower measure.modes", cause.message);
}

const Observable modes_observable = {
    "modes",
    AT_EACH_MASS,
    measure,
    .shape = shape,
    .table = {"modes", "config,m0,index,re,im,chirality,residual", "cmagggg", .labels = NULL},
    .is_not_averaged = true,
    .has_values_if_failed = true,
    .depends_on = {[MODES] = true},
    .has_fermions = true,
    .has_workspace = true,
    .check = check,
};
