// The program's ensembles, in memory.
#include "ensemble/ensemble.h"
#include "analysis/chain_analysis.h"
#include "api/keys.h"
#include "api/reading.h"
#include "base/ranks.h"
#include "ensemble/diagnosis.h"
#include "ensemble/run_fields.h"
#include "ensemble/trajectories.h"
#include "settings/reading.h"

#include <inttypes.h>
#include <math.h>

// A row of trajectories.csv ends with the configuration, where a Trajectory has its unpublished
// members.
enum { ROW_LENGTH = PUBLISHED_TRAJECTORY_COLUMNS + 1 };

struct SchwingerEnsemble {
    SchwingerContext *context;
    Settings settings;
    Ensemble fields;
    Lattice *lattice;
    Gauge *gauge;
    GaugeReader *file; // of imported fields
    Updater updater;   // of the others
    int64_t given;     // so many fields have been handed out
    bool is_broken;
    Diagnosis diagnosis;
    // HMC's chains take turns. `chain` is in the gauge field and the updater, and the others wait
    // here.
    int chain;
    double *angles;
    Trajectory *trajectories;
    Numbers rows; // of trajectories.csv, from the last call that made fields
};

static bool names_directory(const SchwingerEnsemble *e) {
    const Words *files = &e->settings.gauge.files;
    return all_agree(e->context->comm, e->settings.gauge.source == SOURCE_FILES &&
                                           files->count == 1 &&
                                           path_exists(path_of("%s/.", files->at[0]).text));
}

static bool find_fields(SchwingerEnsemble *e, Error *error) {
    Settings *s = &e->settings;
    if (!names_directory(e))
        return ensemble_find(&e->fields, e->context->comm, s, error);
    e->fields.settings = s;
    run_fields_find(e->context->comm, s->gauge.files.at[0], s->lattice.size, &e->fields.files,
                    error);
    e->fields.count = e->fields.files.count;
    e->fields.warnings = e->fields.files.warnings;
    return !error->failed;
}

static size_t field_length(const SchwingerEnsemble *e) {
    return 2 * lattice_local_volume(e->lattice);
}

static void start_chains(SchwingerEnsemble *e, Error *error) {
    const size_t chains = (size_t)MINIMUM(ensemble_chains(&e->fields), e->fields.count);
    if (chains == 1) {
        ensemble_start_field(&e->fields, 0, e->gauge, error);
        return;
    }
    e->angles = allocate(chains * field_length(e), sizeof *e->angles, error);
    e->trajectories = allocate_together(e->context->comm, chains, sizeof *e->trajectories, error);
    for (size_t chain = 0; chain < chains && !error->failed &&
                           ensemble_start_field(&e->fields, (int)chain, e->gauge, error);
         chain++) {
        gauge_export(e->gauge, e->angles + chain * field_length(e));
        e->trajectories[chain] = *updater_trajectory(&e->updater);
    }
    e->chain = (int)chains - 1;
}

static void start(SchwingerEnsemble *e, Error *error) {
    if (find_fields(e, error))
        e->lattice =
            lattice_create(e->context->comm, e->settings.lattice.size, NULL, isa_best(), error);
    e->gauge = e->lattice ? gauge_create(e->lattice, error) : NULL;
    if (e->gauge && !ensemble_is_imported(&e->fields) &&
        ensemble_start_updater(&e->fields, e->lattice, &e->updater, error) &&
        e->updater.method->is_chain)
        start_chains(e, error);
    warnings_merge(&e->context->warnings, &e->fields.warnings, NULL);
}

// Without its section, the key winding belongs to the sampler that runs.
static bool read_ensemble_keys(SchwingerContext *context, const char *const *input, Settings *s) {
    static const char *const accepted[] = {
        "hmc.winding", "lattice.size", "lattice.boundary", "gauge", "hmc", "fermions", NULL};
    if (!read_keys(context, input, accepted + 1, "", s))
        return false;
    if (!runs_hmc(s) || !setting_was_given(s, &s->gauge.winding))
        return true;
    settings_release(s);
    call_begins(context); // This drops the warning that gauge.winding has no effect.
    return read_keys(context, input, accepted, "", s);
}

SchwingerStatus schwinger_ensemble_create(SchwingerContext *context, const char *const *input,
                                          SchwingerEnsemble **ensemble) {
    if (ensemble)
        *ensemble = NULL;
    if (!context)
        return SCHWINGER_ERROR;
    Error *error = call_begins(context);
    SchwingerEnsemble *made = demand(context, ensemble, "there is no place for the ensemble")
                                  ? allocate_together(context->comm, 1, sizeof *made, error)
                                  : NULL;
    if (!made)
        return SCHWINGER_ERROR;
    made->context = context;
    if (read_ensemble_keys(context, input, &made->settings)) {
        const Settings *s = &made->settings;
        const CallersState callers =
            reading_begins(s->gauge.source == SOURCE_FILES || starts_from_file(s));
        start(made, error);
        reading_ends(callers);
        drop_place(error);
    }
    if (call_ends(context) == SCHWINGER_OK)
        *ensemble = made;
    else
        schwinger_ensemble_destroy(made);
    return *ensemble ? SCHWINGER_OK : SCHWINGER_ERROR;
}

void schwinger_ensemble_destroy(SchwingerEnsemble *ensemble) {
    if (!ensemble)
        return;
    gauge_reader_close(ensemble->file);
    free(ensemble->angles);
    free(ensemble->trajectories);
    free(ensemble->rows.at);
    free(ensemble->diagnosis.labels);
    updater_release(&ensemble->updater);
    gauge_destroy(ensemble->gauge);
    lattice_destroy(ensemble->lattice);
    ensemble_release(&ensemble->fields);
    settings_release(&ensemble->settings);
    free(ensemble);
}

SchwingerStatus schwinger_ensemble_shape(SchwingerEnsemble *ensemble, int64_t *count, int size[2],
                                         int origin[2], int extent[2]) {
    if (!ensemble)
        return SCHWINGER_ERROR;
    call_begins(ensemble->context);
    if (!demand(ensemble->context, count && size && origin && extent, "an array is NULL"))
        return SCHWINGER_ERROR;
    *count = ensemble->fields.count;
    size[X] = ensemble->lattice->size[X];
    size[Y] = ensemble->lattice->size[Y];
    copy_rectangle(ensemble->lattice, origin, extent);
    return SCHWINGER_OK;
}

SchwingerStatus schwinger_ensemble_chains(SchwingerEnsemble *ensemble, int *chains) {
    if (!ensemble)
        return SCHWINGER_ERROR;
    call_begins(ensemble->context);
    if (!demand(ensemble->context, chains, "an array is NULL"))
        return SCHWINGER_ERROR;
    const Ensemble *fields = &ensemble->fields;
    for (int64_t i = 0; i < fields->count; i++)
        chains[i] = ensemble_is_imported(fields) ? fields->files.at[i].chain
                                                 : ensemble_chain(fields, i + 1) + 1;
    return SCHWINGER_OK;
}

static bool read_field(SchwingerEnsemble *e, int64_t config) {
    const CallersState callers = reading_begins(true);
    field_list_read(&e->fields.files, config, &e->file, e->gauge, &e->context->error);
    reading_ends(callers);
    return !e->context->error.failed;
}

static bool switch_chain(SchwingerEnsemble *e, int chain) {
    if (chain == e->chain)
        return true;
    gauge_export(e->gauge, e->angles + (size_t)e->chain * field_length(e));
    e->trajectories[e->chain] = *updater_trajectory(&e->updater);
    e->chain = chain;
    *updater_trajectory(&e->updater) = e->trajectories[chain];
    return gauge_import(e->gauge, e->angles + (size_t)chain * field_length(e), &e->context->error);
}

// Reading or drawing a field counts as one step.
static int64_t steps_to(const SchwingerEnsemble *e, int64_t config) {
    if (!runs_chain(&e->settings))
        return 1;
    return ensemble_step(&e->fields, config) - ensemble_step_before(&e->fields, config);
}

static bool keep_trajectory(SchwingerEnsemble *e, int64_t config) {
    const Trajectory *last = updater_trajectory(&e->updater);
    if (!last)
        return true;
    double row[ROW_LENGTH] = {[ROW_LENGTH - 1] = (double)config};
    memcpy(row, last, PUBLISHED_TRAJECTORY_COLUMNS * sizeof *row);
    numbers_append(&e->rows, ROW_LENGTH, row, &e->context->error);
    return all_succeeded(e->context->comm, &e->context->error);
}

static bool take_step(SchwingerEnsemble *e, int64_t config, int64_t number) {
    UpdateStep step = {(uint32_t)number, .stop = progress_check(e->context), .chain = e->chain};
    return !updater_step(&e->updater, e->gauge, &step) ||
           (updater_check_progress(&e->updater, &e->context->error) && keep_trajectory(e, config));
}

// Counts the kept trajectories after the thermalisation. Unless `data` is NULL, it gets them chain
// by chain.
static size_t collect_settled(const SchwingerEnsemble *e, Dataset *data) {
    size_t count = 0;
    for (int chain = 1; chain <= ensemble_started_chains(&e->fields); chain++)
        for (size_t first = 0; first < e->rows.count; first += ROW_LENGTH) {
            Trajectory t = {0};
            memcpy(&t, e->rows.at + first, PUBLISHED_TRAJECTORY_COLUMNS * sizeof(double));
            if (t.chain != chain || t.thermalizing)
                continue;
            if (data)
                trajectory_to_series(&t, data, count);
            count++;
        }
    return count;
}

// Gives the warnings that the program has for the same trajectories.
static void judge_chains(SchwingerEnsemble *e) {
    Error *error = &e->context->error;
    const size_t count = collect_settled(e, NULL);
    Dataset data = {0};
    Results results = {0};
    if (count >= ENOUGH_TO_JUDGE && declare_chain_series(&data, count, error)) {
        collect_settled(e, &data);
        if (analyse_chains(&data, &results, error))
            warnings_add_lines(&e->context->warnings, text_string(&results.warnings));
    }
    results_release(&results);
    dataset_release(&data);
}

// Leaves a configuration in the gauge field. Each step is `share` of the running call's work.
static bool advance(SchwingerEnsemble *e, int64_t config, double share) {
    Progress *progress = &e->context->progress;
    if (!switch_chain(e, ensemble_chain(&e->fields, config)))
        return false;
    for (int64_t left = steps_to(e, config) - 1; left >= 0; left--) {
        if (!(ensemble_is_imported(&e->fields)
                  ? read_field(e, config)
                  : take_step(e, config, ensemble_step(&e->fields, config) - left)) ||
            is_interrupted(e->context))
            return false;
        progress->done = fmin(progress->done + share, 1);
    }
    return true;
}

SchwingerStatus schwinger_ensemble_next(SchwingerEnsemble *ensemble, int64_t count, double *stack) {
    if (!ensemble)
        return SCHWINGER_ERROR;
    SchwingerContext *context = ensemble->context;
    call_begins(context);
    if (!demand(context, !ensemble->is_broken, "an earlier call on this ensemble has failed") ||
        !demand(context, stack || count == 0, "the stack is NULL") ||
        !demand(context, count >= 0 && count <= ensemble->fields.count - ensemble->given,
                "the ensemble has fewer fields left than that; see gauge.configurations") ||
        !demand_same(context, (double)count))
        return SCHWINGER_ERROR;
    const int64_t last = ensemble->given + count;
    ensemble->rows.count = 0;
    double steps = 0;
    for (int64_t config = ensemble->given + 1; config <= last; config++)
        steps += (double)steps_to(ensemble, config);
    int64_t negative = 0;
    for (int64_t config = ensemble->given + 1;
         config <= last && advance(ensemble, config, 1 / fmax(steps, 1)) &&
         diagnose_field(&ensemble->diagnosis, &ensemble->fields, ensemble->gauge,
                        &context->warnings, &context->error);
         config++) {
        gauge_export(ensemble->gauge, stack);
        stack += field_length(ensemble);
        negative +=
            runs_hmc(&ensemble->settings) && updater_trajectory(&ensemble->updater)->sign < 0;
    }
    ensemble->given = last;
    if (negative > 0)
        warnings_add(&context->warnings,
                     "these fields follow |det D|, and det D is negative on %" PRId64
                     " of them; weight each field by that sign in an average",
                     negative);
    if (!context->error.failed && runs_hmc(&ensemble->settings))
        judge_chains(ensemble);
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
