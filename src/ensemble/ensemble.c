#include "ensemble/ensemble.h"

#include "base/ranks.h"
#include "hmc/tuning.h"
#include "settings/reading.h"
#include "store/run_directory.h"

#include <inttypes.h>
#include <math.h>
#include <string.h>

#define FILE_PREFIX "cfg_"
#define FILE_NAME FILE_PREFIX "%06" PRId64 ".h5"

static SeaProvenance sea_provenance(const Settings *s) {
    const DiracOptions fermions = settings_dirac_options(s);
    SeaProvenance sea = {s->hmc.flavours,
                         s->hmc.mass,
                         fermions.action->has_twist ? fermions.twist : 0,
                         fermions.action->has_csw ? fermions.csw : 0,
                         .length = s->hmc.length,
                         .chains = s->hmc.chains};
    snprintf(sea.action, sizeof sea.action, "%s", fermions.action->name);
    snprintf(sea.boundary, sizeof sea.boundary, "%s", boundary_names[fermions.boundary]);
    snprintf(sea.integrator, sizeof sea.integrator, "%s", scheme_name(s->hmc.integrator));
    return sea;
}

static bool probe_start(Ensemble *ensemble, Comm comm, Settings *s, Error *error) {
    const char *path = s->gauge.start.file.path.text;
    GaugeFileInfo info = {0};
    if (is_root(comm) && gauge_file_probe(path, s->lattice.size, s->gauge.axes, &info, error) &&
        info.count > 1)
        error_set(error, "%s is a stack of fields; split it with 'schwinger convert'", path);
    if (!all_succeeded(comm, error))
        return settings_blame(s, &s->gauge.start, error);
    broadcast(comm, &info, sizeof info);
    memcpy(s->lattice.size, info.size, sizeof info.size);
    ensemble->warnings = info.warnings;
    ensemble->start_sweep = info.provenance.known ? MINIMUM(info.provenance.sweep, UINT32_MAX) : 0;
    Provenance own = ensemble_provenance(ensemble, 0);
    own.seed = info.provenance.seed;
    if (!runs_hmc(s) || s->gauge.thermalize >= LEAST_TO_TUNE ||
        (is_same_ensemble(&own, &info.provenance) && s->hmc.chains == 1))
        return true;
    return REFUSE(s, gauge.thermalize, error,
                  "fewer than %d trajectories are enough only for one chain, from a field that HMC "
                  "has made with this beta and these sea fermions",
                  LEAST_TO_TUNE);
}

static void warn_about_chains(Ensemble *ensemble) {
    if (ensemble_started_chains(ensemble) < ensemble_chains(ensemble))
        warnings_add(&ensemble->warnings,
                     "only %" PRId64
                     " of the %d chains will run, because each gives gauge.per_file "
                     "configurations in its turn",
                     ensemble_started_chains(ensemble), ensemble_chains(ensemble));
}

// Another valence mass is usual, but another action or boundary is more often an oversight.
static void warn_about_valence(Ensemble *ensemble) {
    const SeaProvenance *sea = &ensemble->files.making.sea;
    Provenance valence = {.sea = sea_provenance(ensemble->settings)};
    valence.sea.flavours = sea->flavours;
    valence.sea.mass = sea->mass;
    if (sea->flavours > 0 && ensemble->settings->solve.masses.count > 0 &&
        !has_same_sea(&valence, &ensemble->files.making))
        warnings_add(
            &ensemble->warnings,
            "these fields were made with %s, and this job uses other fermions on them; for the "
            "same ones, set [fermions] and lattice.boundary accordingly",
            describe_sea(sea).text);
}

bool ensemble_find(Ensemble *ensemble, Comm comm, Settings *s, Error *error) {
    *ensemble = (Ensemble){s, .count = s->gauge.configurations};
    s->gauge.axes = given_axes(s);
    if (ensemble_is_imported(ensemble)) {
        if (!field_list_find(comm, &s->gauge.files, s->lattice.size, s->gauge.axes,
                             &ensemble->files, error))
            return settings_blame(s, &s->gauge.files, error);
        ensemble->count = ensemble->files.count;
        ensemble->warnings = ensemble->files.warnings;
        if (!settings_adopt_sea(s, &ensemble->files.making.sea, error))
            return false;
        warn_about_valence(ensemble);
    }
    if (starts_from_file(s) && !probe_start(ensemble, comm, s, error))
        return false;
    if (s->measure.flavours > 0 && ensemble_sea_flavours(ensemble) > 0)
        return REFUSE(s, measure.flavours, error,
                      "these fields already have sea fermions, and only quenched ones are "
                      "reweighted; remove this key");
    warn_about_chains(ensemble);
    // The first chain is the longest.
    const int64_t longest = ensemble_chains(ensemble) > 1
                                ? ensemble_place_by_chain(ensemble, ensemble_per_file(ensemble) + 1)
                                : ensemble->count;
    if (runs_chain(s) &&
        ensemble_step(ensemble, 1) + (longest - 1) * s->gauge.separation > UINT32_MAX)
        error_set(error, "the chain would be longer than the limit of 2^32 - 1 sweeps");
    return settings_blame(s, &s->gauge.configurations, error);
}

void ensemble_release(Ensemble *ensemble) {
    field_list_release(&ensemble->files);
}

Path ensemble_folder(const Ensemble *ensemble) {
    return fields_folder(ensemble->settings->run.directory.text);
}

Path ensemble_path(const Ensemble *ensemble, int64_t config) {
    if (ensemble_is_imported(ensemble))
        return path_of("%s", ensemble->files.at[config - 1].path);
    return path_of("%s/" FILE_NAME, ensemble_folder(ensemble).text, config);
}

int64_t config_of_file_name(const char *name) {
    const int64_t config =
        has_prefix(name, FILE_PREFIX) ? strtoll(name + strlen(FILE_PREFIX), NULL, 10) : 0;
    return config > 0 && strcmp(name, path_of(FILE_NAME, config).text) == 0 ? config : 0;
}

static bool note_last(void *context, const char *name, Error *error) {
    (void)error;
    int64_t *last = context;
    const int64_t config = config_of_file_name(name);
    *last = MAXIMUM(*last, config);
    return true;
}

int64_t ensemble_last_file(const Ensemble *ensemble) {
    int64_t last = 0;
    visit_directory(ensemble_folder(ensemble).text, note_last, &last, &(Error){0});
    return last;
}

static bool advise_deleting(const Error *cause, Error *error) {
    return FAIL(error, "%s. If you delete it, it is generated again", cause->message);
}

int64_t ensemble_count_in_file(const Ensemble *ensemble, int64_t first, Error *error) {
    const Path path = ensemble_path(ensemble, first);
    const int64_t per_file = ensemble_per_file(ensemble);
    const bool exists = path_exists(path.text);
    if (!exists || per_file == 1)
        return exists;
    GaugeFileInfo info;
    Error cause = {0};
    if (!gauge_file_probe(path.text, ensemble->settings->lattice.size, DEFAULT_AXES, &info, &cause))
        advise_deleting(&cause, error);
    else if (info.count > ensemble_block(ensemble, first) + per_file - first)
        error_set(error, "%s was not made with this run's gauge.per_file; move it away", path.text);
    return error->failed ? 0 : info.count;
}

uint64_t ensemble_stamp(const Ensemble *ensemble, int64_t config) {
    return ensemble->files.count > 0 ? ensemble->files.at[config - 1].stamp : 0;
}

// The configurations that lie between two blocks of one chain.
static int64_t gap_between_blocks(const Ensemble *ensemble) {
    return (ensemble_chains(ensemble) - 1) * ensemble_per_file(ensemble);
}

int64_t ensemble_previous(const Ensemble *ensemble, int64_t config) {
    const bool starts_block = config == ensemble_block(ensemble, config);
    return MAXIMUM(config - 1 - (starts_block ? gap_between_blocks(ensemble) : 0), 0);
}

int64_t ensemble_next(const Ensemble *ensemble, int64_t config) {
    const bool ends_block = config + 1 == ensemble_block(ensemble, config + 1);
    return config + 1 + (ends_block ? gap_between_blocks(ensemble) : 0);
}

// From 0.
static int64_t place_in_chain(const Ensemble *ensemble, int64_t config) {
    const int64_t per_file = ensemble_per_file(ensemble);
    return (config - 1) / (per_file * ensemble_chains(ensemble)) * per_file +
           (config - 1) % per_file;
}

int64_t ensemble_place_by_chain(const Ensemble *ensemble, int64_t config) {
    if (ensemble_is_imported(ensemble))
        return ensemble->files.at[config - 1].place;
    // A round is one block of each chain.
    const int64_t round = ensemble_per_file(ensemble) * ensemble_chains(ensemble);
    const int64_t earlier = ensemble_per_file(ensemble) * ensemble_chain(ensemble, config);
    return ensemble->count / round * earlier + MINIMUM(ensemble->count % round, earlier) +
           place_in_chain(ensemble, config);
}

int64_t ensemble_step(const Ensemble *ensemble, int64_t config) {
    const Settings *s = ensemble->settings;
    if (runs_chain(s))
        return ensemble->start_sweep + s->gauge.thermalize +
               place_in_chain(ensemble, config) * s->gauge.separation;
    return s->gauge.source == SOURCE_EXACT ? config : 0;
}

int64_t ensemble_step_before(const Ensemble *ensemble, int64_t config) {
    const int64_t previous = ensemble_previous(ensemble, config);
    return previous > 0 ? ensemble_step(ensemble, previous) : ensemble->start_sweep;
}

Provenance ensemble_provenance(const Ensemble *ensemble, int64_t step) {
    const Settings *s = ensemble->settings;
    const bool unit = s->gauge.source == SOURCE_UNIT;
    Provenance provenance = {true,
                             "",
                             "",
                             unit ? INFINITY : s->gauge.beta,
                             s->gauge.seed,
                             step,
                             .sea = runs_hmc(s) ? sea_provenance(s) : (SeaProvenance){0}};
    snprintf(provenance.action, sizeof provenance.action, "%s",
             action_names[unit ? ACTION_COMPACT : s->gauge.action]);
    snprintf(provenance.source, sizeof provenance.source, "%s", source_names[s->gauge.source]);
    return provenance;
}

static const UpdateMethod *update_method(const Settings *s) {
    if (runs_chain(s))
        return runs_hmc(s) ? &hmc_update : &heatbath_update;
    if (s->gauge.source == SOURCE_EXACT)
        return s->gauge.action == ACTION_COMPACT ? &compact_draw : &noncompact_draw;
    return &unit_draw;
}

bool ensemble_start_updater(const Ensemble *ensemble, const Lattice *lattice, Updater *updater,
                            Error *error) {
    const Settings *s = ensemble->settings;
    const UpdateOptions options = {s->gauge.beta, s->gauge.seed, ensemble->start_sweep,
                                   settings_hmc_options(s), s->gauge.winding};
    return updater_start(updater, update_method(s), options, lattice, error);
}

bool ensemble_start_field(const Ensemble *ensemble, int chain, Gauge *gauge, Error *error) {
    const Settings *s = ensemble->settings;
    GaugeFileInfo info;
    if (s->gauge.start.kind == START_HOT)
        gauge_set_hot(gauge, chain_seed(s->gauge.seed, chain));
    else if (s->gauge.start.kind == START_COLD)
        gauge_set_unit(gauge);
    else
        gauge_file_read(s->gauge.start.file.path.text, s->gauge.axes, 0, gauge, &info, error);
    return !error->failed;
}

void field_reader_note_batch(FieldReader *reader) {
    const FieldBatch *batch = &reader->batch;
    reader->trajectories_first = 0;
    reader->found_first = batch->first;
    reader->found_end = batch->first + batch->count;
    if (!batch->angles) {
        reader->config = batch->first;
        reader->checksum = batch->labels[0].checksum;
    }
}

Path field_path(const FieldReader *reader, int64_t config) {
    return ensemble_path(reader->ensemble,
                         ensemble_is_imported(reader->ensemble) ? config : reader->found_first);
}

int64_t field_first_missing(FieldReader *reader, int64_t config, Error *error) {
    const Ensemble *ensemble = reader->ensemble;
    Comm comm = reader->gauge->lattice->grid.comm;
    if (ensemble_is_imported(ensemble))
        return 0;
    const int64_t block = ensemble_block(ensemble, config);
    int64_t next =
        reader->found_first >= block && reader->found_first <= config ? reader->found_end : block;
    while (next <= config) {
        int64_t count = is_root(comm) ? ensemble_count_in_file(ensemble, next, error) : 0;
        broadcast(comm, &count, sizeof count);
        if (count == 0)
            return all_succeeded(comm, error) ? next : 0;
        reader->found_first = next;
        reader->found_end = next += count;
    }
    return 0;
}

bool field_read_generated(FieldReader *reader, const char *path, int64_t index, int64_t step,
                          Error *error) {
    const Provenance wanted = ensemble_provenance(reader->ensemble, step);
    Error cause = {0};
    reader->config = 0;
    if (!gauge_reader_switch(&reader->file, path, DEFAULT_AXES, reader->gauge->lattice, &cause) ||
        !gauge_reader_read(reader->file, index, reader->gauge, &cause))
        return advise_deleting(&cause, error);
    const Provenance *found = gauge_reader_provenance(reader->file);
    return (is_same_ensemble(found, &wanted) && found->sweep == wanted.sweep) ||
           FAIL(error,
                "%s was not made with this run's source, action, beta, %sseed and sweeps; move it "
                "away",
                path, runs_hmc(reader->ensemble->settings) ? "sea fermions, " : "");
}

static bool find_stored(FieldReader *reader, int64_t config, Error *error) {
    const int64_t missing = field_first_missing(reader, config, error);
    if (missing > 0)
        error_set(error, "%s has been removed; the same command makes it again",
                  ensemble_path(reader->ensemble, missing).text);
    return !error->failed;
}

static void read_stored(FieldReader *reader, int64_t config, Error *error) {
    const Ensemble *ensemble = reader->ensemble;
    if (!find_stored(reader, config, error))
        return;
    if (reader->batch.angles && field_batch_label(&reader->batch, config))
        field_batch_read(&reader->batch, config, reader->gauge, error);
    else
        field_read_generated(reader, field_path(reader, config).text, config - reader->found_first,
                             ensemble_step(ensemble, config), error);
}

bool field_read(FieldReader *reader, int64_t config, Error *error) {
    const Ensemble *ensemble = reader->ensemble;
    if (reader->config == config)
        return true;
    reader->config = 0;
    if (ensemble_is_imported(ensemble))
        field_list_read(&ensemble->files, config, &reader->file, reader->gauge, error);
    else
        read_stored(reader, config, error);
    if (!error->failed && gauge_checksum(reader->gauge, &reader->checksum, error))
        reader->config = config;
    return !error->failed;
}

bool field_trajectories(FieldReader *reader, int64_t config, Trajectories *found, Error *error) {
    const Ensemble *ensemble = reader->ensemble;
    *found = (Trajectories){0};
    if (!runs_hmc(ensemble->settings))
        return true;
    if (!find_stored(reader, config, error))
        return false;
    Error cause = {0};
    if (reader->trajectories_first != reader->found_first) {
        reader->trajectories_first = 0;
        if (!trajectories_read(reader->gauge->lattice->grid.comm, field_path(reader, config).text,
                               &reader->trajectories, &cause))
            return advise_deleting(&cause, error);
        reader->trajectories_first = reader->found_first;
    }
    const int64_t before = ensemble_step_before(ensemble, config);
    const int64_t step = ensemble_step(ensemble, config);
    *found = trajectories_between(&reader->trajectories, before, step);
    return ((int64_t)found->count == step - before &&
            (step == before || found->at->chain == ensemble_chain(ensemble, config) + 1)) ||
           FAIL(error, "%s was not made by this run's chain; move it away",
                field_path(reader, config).text);
}

void field_reader_close(FieldReader *reader) {
    free(reader->trajectories.at);
    reader->trajectories = (Numbers){0};
    gauge_reader_close(reader->file);
    reader->file = NULL;
    field_batch_release(&reader->batch);
}
