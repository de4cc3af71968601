// The program's ensembles, in memory.
#include "api/keys.h"
#include "api/reading.h"
#include "base/numbers.h"
#include "ensemble/averages.h"
#include "ensemble/trajectory_series.h"

#include <math.h>

// A row of trajectories.csv ends with the configuration, where a Trajectory has its unpublished
// members.
enum { ROW_LENGTH = PUBLISHED_TRAJECTORY_COLUMNS + 1 };

struct SchwingerEnsemble {
    SchwingerContext *context;
    Settings settings;
    Ensemble fields;
    Lattice *lattice;
    Chain *chains;     // imported fields, and independent ones, use the field of the first
    GaugeReader *file; // of imported fields
    Updater updater;   // of the others
    int64_t given;     // so many fields have been handed out
    bool is_broken;
    uint64_t *checksums;     // of those fields, if they are imported
    GaugeObservables *found; // on them, if they will be judged
    Numbers rows;            // of trajectories.csv, from the last call that made fields
};

static void start(SchwingerEnsemble *e, Error *error) {
    const Comm comm = e->context->comm;
    const Ensemble *fields = &e->fields;
    if (ensemble_find(&e->fields, comm, &e->settings, error))
        e->lattice = owner_adopt(
            e, lattice_create(comm, e->settings.lattice.size, NULL, isa_best(), error), error);
    warnings_merge(&e->context->warnings, &fields->warnings, NULL);
    if (!e->lattice)
        return;
    if (ensemble_is_imported(fields))
        e->checksums = owned_array(e, (size_t)fields->count, sizeof *e->checksums, error);
    else if (ensemble_start_updater(fields, e->lattice, &e->updater, error))
        owner_adopt(e, e->updater.workspace, error);
    if (ensemble_is_imported(fields) ? fields->count > 1
                                     : runs_chain(&e->settings) && fields->count >= ENOUGH_TO_JUDGE)
        e->found = owned_array(e, (size_t)fields->count, sizeof *e->found, error);
    const int count = ensemble_started_chains(fields, fields->count);
    e->chains = owned_array(e, (size_t)count, sizeof *e->chains, error);
    for (int i = 0; i < count && !error->failed; i++) {
        Chain *chain = &e->chains[i];
        *chain = (Chain){&e->updater, owner_adopt(e, gauge_create(e->lattice, error), error),
                         .number = i};
        if (chain->gauge && runs_chain(&e->settings))
            ensemble_start_chain(fields, chain, error);
    }
}

// Without its section, the key winding belongs to the sampler that runs.
static bool read_ensemble_keys(SchwingerContext *context, const char *const *input, Settings *s) {
    static const KeyChoice usual = {.accepted = {ENSEMBLE_KEYS}};
    static const KeyChoice for_hmc = {.accepted = {"hmc.winding", ENSEMBLE_KEYS}};
    if (!read_keys(context, input, &usual, s))
        return false;
    if (!runs_hmc(s) || !setting_was_given(s, &s->gauge.winding))
        return true;
    settings_release(s);
    call_begins(context); // This drops the warning that gauge.winding has no effect.
    return read_keys(context, input, &for_hmc, s);
}

static void release(void *handle) {
    SchwingerEnsemble *e = handle;
    gauge_reader_close(e->file);
    free(e->rows.at);
    ensemble_release(&e->fields);
    settings_release(&e->settings);
}

SchwingerStatus schwinger_ensemble_create(SchwingerContext *context, const char *const *input,
                                          SchwingerEnsemble **ensemble) {
    SchwingerEnsemble *made = handle_create(context, ensemble, sizeof *made);
    if (!made)
        return SCHWINGER_ERROR;
    made->context = context;
    if (owner_add(made, made, release, &context->error) &&
        read_ensemble_keys(context, input, &made->settings)) {
        const Settings *s = &made->settings;
        const CallersState callers =
            reading_begins(s->gauge.source == SOURCE_FILES || starts_from_file(s));
        start(made, &context->error);
        reading_ends(callers);
    }
    *ensemble = owner_finish(made, &context->error);
    return call_ends(context);
}

void schwinger_ensemble_destroy(SchwingerEnsemble *ensemble) {
    owner_destroy(ensemble);
}

SchwingerStatus schwinger_ensemble_shape(SchwingerEnsemble *ensemble, int64_t *count, int size[2],
                                         int origin[2], int extent[2]) {
    if (!call_demands(CONTEXT_OF(ensemble), count && size && origin && extent, "an array is NULL"))
        return SCHWINGER_ERROR;
    *count = ensemble->fields.count;
    size[X] = ensemble->lattice->size[X];
    size[Y] = ensemble->lattice->size[Y];
    copy_rectangle(ensemble->lattice, origin, extent);
    return SCHWINGER_OK;
}

SchwingerStatus schwinger_ensemble_chains(SchwingerEnsemble *ensemble, int *chains) {
    if (!call_demands(CONTEXT_OF(ensemble), chains, "an array is NULL"))
        return SCHWINGER_ERROR;
    for (int64_t i = 0; i < ensemble->fields.count; i++)
        chains[i] = ensemble_chain(&ensemble->fields, i + 1) + 1;
    return SCHWINGER_OK;
}

static bool read_field(SchwingerEnsemble *e, Gauge *gauge, int64_t config, Error *error) {
    const CallersState callers = reading_begins(true);
    field_list_read(&e->fields.files, config, &e->file, gauge, error);
    reading_ends(callers);
    return !error->failed && gauge_checksum(gauge, &e->checksums[config - 1], error);
}

// Reading or drawing a field counts as one step.
static int64_t steps_to(const SchwingerEnsemble *e, int64_t config) {
    if (!runs_chain(&e->settings))
        return 1;
    return ensemble_step(&e->fields, config) - ensemble_step_before(&e->fields, config);
}

static bool take_step(SchwingerEnsemble *e, Chain *chain, int64_t config, Error *error) {
    if (!chain_step(chain, progress_check(e->context), error) || !runs_hmc(&e->settings))
        return !error->failed;
    numbers_append(&e->rows, PUBLISHED_TRAJECTORY_COLUMNS, (const double *)&chain->last, error);
    numbers_append(&e->rows, 1, &(double){(double)config}, error);
    return all_succeeded(e->context->comm, error);
}

// Returns the chain whose field is the configuration, or NULL after a failure or an interruption.
// Each step is `share` of the running call's work.
static const Chain *advance(SchwingerEnsemble *e, int64_t config, double share, Error *error) {
    const bool is_imported = ensemble_is_imported(&e->fields);
    Chain *chain = &e->chains[is_imported ? 0 : ensemble_chain(&e->fields, config)];
    Progress *progress = &e->context->progress;
    for (int64_t left = steps_to(e, config); left > 0; left--) {
        if (!(is_imported ? read_field(e, chain->gauge, config, error)
                          : take_step(e, chain, config, error)) ||
            is_interrupted(e->context))
            return NULL;
        progress->done = fmin(progress->done + share, 1);
    }
    if (e->found)
        e->found[config - 1] = gauge_observables(chain->gauge);
    return chain;
}

// Gives the warnings that the program has for the same trajectories.
static void judge_trajectories(SchwingerEnsemble *e, int64_t after, Error *error) {
    TrajectorySeries series;
    Results results = {0};
    if (trajectory_series_start(&series, &e->fields, after, e->given, error) >= ENOUGH_TO_JUDGE) {
        for (const double *row = e->rows.at; row < e->rows.at + e->rows.count; row += ROW_LENGTH)
            trajectory_series_put(&series, (int64_t)row[ROW_LENGTH - 1], row);
        analyse_chains(&series.data, &results, error);
    }
    warnings_add_lines(&e->context->warnings, text_string(&results.warnings));
    results_release(&results);
    dataset_release(&series.data);
}

SchwingerStatus schwinger_ensemble_next(SchwingerEnsemble *ensemble, int64_t count, double *stack) {
    if (!ensemble)
        return SCHWINGER_ERROR;
    SchwingerContext *context = ensemble->context;
    Error *error = call_begins(context);
    if (!demand(context, !ensemble->is_broken, "an earlier call on this ensemble has failed") ||
        !demand(context, stack || count == 0, "the stack is NULL") ||
        !demand(context, count >= 0 && count <= ensemble->fields.count - ensemble->given,
                "the ensemble has fewer fields left than that; see gauge.configurations") ||
        !demand_same(context, (double)count))
        return SCHWINGER_ERROR;
    const int64_t after = ensemble->given;
    ensemble->given += count;
    ensemble->rows.count = 0;
    double steps = 0;
    for (int64_t config = after + 1; config <= ensemble->given; config++)
        steps += (double)steps_to(ensemble, config);
    int64_t negative = 0;
    const Chain *chain;
    for (int64_t i = 0;
         i < count && (chain = advance(ensemble, after + i + 1, 1 / fmax(steps, 1), error)); i++) {
        gauge_export(chain->gauge, stack + 2 * (size_t)i * lattice_local_volume(ensemble->lattice));
        negative += chain->last.sign < 0;
    }
    if (!error->failed && ensemble->found && count > 0 && ensemble->given == ensemble->fields.count)
        ensemble_judge(&ensemble->fields, ensemble->checksums, ensemble->found, &context->warnings,
                       error);
    if (negative > 0)
        warnings_add(&context->warnings,
                     "these fields follow |det D|, and det D is negative on %" PRId64
                     " of them; weight each field by that sign in an average",
                     negative);
    if (!error->failed)
        judge_trajectories(ensemble, after, error);
    ensemble->is_broken = call_ends(context) != SCHWINGER_OK;
    return ensemble->is_broken ? SCHWINGER_ERROR : SCHWINGER_OK;
}

const double *schwinger_ensemble_trajectories(const SchwingerEnsemble *ensemble,
                                              const char **header, int64_t *rows, int *columns) {
    const size_t count = ensemble ? ensemble->rows.count / ROW_LENGTH : 0;
    if (header)
        *header = TRAJECTORY_HEADER ",config";
    if (rows)
        *rows = (int64_t)count;
    if (columns)
        *columns = ROW_LENGTH;
    return count > 0 ? ensemble->rows.at : NULL;
}
