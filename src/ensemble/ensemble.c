#include "ensemble/ensemble.h"

#include "base/ranks.h"
#include "settings/reading.h"
#include "store/run_directory.h"

#include <inttypes.h>
#include <math.h>
#include <string.h>

#define FILE_PREFIX "cfg_"
#define FILE_NAME FILE_PREFIX "%06" PRId64 ".h5"

static bool probe_start(Ensemble *ensemble, MPI_Comm comm, Settings *s, Error *error) {
    const char *path = s->gauge.start.file.path.text;
    GaugeFileInfo info = {0};
    if (is_root(comm) && gauge_file_probe(path, s->lattice.size, s->gauge.axes, &info, error) &&
        info.count > 1)
        error_set(error, "%s is a stack of fields; split it with 'schwinger convert'", path);
    if (!all_succeeded(comm, error))
        return settings_blame(s, &s->gauge.start, error);
    MPI_Bcast(&info, sizeof info, MPI_BYTE, 0, comm);
    memcpy(s->lattice.size, info.size, sizeof info.size);
    ensemble->warning = info.warning;
    ensemble->start_sweep = info.provenance.known ? MINIMUM(info.provenance.sweep, UINT32_MAX) : 0;
    return true;
}

bool ensemble_find(Ensemble *ensemble, MPI_Comm comm, Settings *s, Error *error) {
    *ensemble = (Ensemble){s, .count = s->gauge.configurations};
    if (ensemble_is_imported(ensemble)) {
        if (!field_list_find(comm, &s->gauge.files, s->lattice.size, s->gauge.axes,
                             &ensemble->files, error))
            return settings_blame(s, &s->gauge.files, error);
        ensemble->count = ensemble->files.count;
        ensemble->warning = ensemble->files.warning;
    }
    if (starts_from_file(s) && !probe_start(ensemble, comm, s, error))
        return false;
    if (ensemble_step(ensemble, ensemble->count) > UINT32_MAX)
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

int64_t ensemble_step(const Ensemble *ensemble, int64_t config) {
    const Settings *s = ensemble->settings;
    if (s->gauge.source == SOURCE_HEATBATH)
        return ensemble->start_sweep + s->gauge.thermalize + (config - 1) * s->gauge.separation;
    return s->gauge.source == SOURCE_EXACT ? config : 0;
}

Provenance ensemble_provenance(const Ensemble *ensemble, int64_t step) {
    const Settings *s = ensemble->settings;
    const bool unit = s->gauge.source == SOURCE_UNIT;
    Provenance provenance = {true, "", "", unit ? INFINITY : s->gauge.beta, s->gauge.seed, step};
    snprintf(provenance.action, sizeof provenance.action, "%s",
             action_names[unit ? ACTION_COMPACT : s->gauge.action]);
    snprintf(provenance.source, sizeof provenance.source, "%s", source_names[s->gauge.source]);
    return provenance;
}

static const UpdateMethod *update_method(const Settings *s) {
    if (s->gauge.source == SOURCE_HEATBATH)
        return &heatbath_update;
    if (s->gauge.source == SOURCE_EXACT)
        return s->gauge.action == ACTION_COMPACT ? &compact_draw : &noncompact_draw;
    return &unit_draw;
}

bool ensemble_start_updater(const Ensemble *ensemble, const Lattice *lattice, Updater *updater,
                            Error *error) {
    const Settings *s = ensemble->settings;
    return updater_start(updater, update_method(s), (UpdateOptions){s->gauge.beta, s->gauge.seed},
                         lattice, error);
}

bool ensemble_start_field(const Ensemble *ensemble, Gauge *gauge, Error *error) {
    const Settings *s = ensemble->settings;
    GaugeFileInfo info;
    if (s->gauge.start.kind == START_HOT)
        gauge_set_hot(gauge, s->gauge.seed);
    else if (s->gauge.start.kind == START_COLD)
        gauge_set_unit(gauge);
    else
        gauge_file_read(s->gauge.start.file.path.text, s->gauge.axes, 0, gauge, &info, error);
    return !error->failed;
}

void field_reader_note_batch(FieldReader *reader) {
    const FieldBatch *batch = &reader->batch;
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
    MPI_Comm comm = reader->gauge->lattice->grid.comm;
    if (ensemble_is_imported(ensemble))
        return 0;
    const int64_t block = ensemble_block(ensemble, config);
    int64_t next =
        reader->found_first >= block && reader->found_first <= config ? reader->found_end : block;
    while (next <= config) {
        int64_t count = is_root(comm) ? ensemble_count_in_file(ensemble, next, error) : 0;
        MPI_Bcast(&count, 1, MPI_INT64_T, 0, comm);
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
                "%s was not made with this run's source, action, beta, seed and sweeps; move it "
                "away",
                path);
}

static void read_stored(FieldReader *reader, int64_t config, Error *error) {
    const Ensemble *ensemble = reader->ensemble;
    const int64_t missing = field_first_missing(reader, config, error);
    if (missing > 0)
        error_set(error, "%s has been removed; the same command makes it again",
                  ensemble_path(ensemble, missing).text);
    else if (!error->failed && reader->batch.angles && field_batch_label(&reader->batch, config))
        field_batch_read(&reader->batch, config, reader->gauge, error);
    else if (!error->failed)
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

void field_reader_close(FieldReader *reader) {
    gauge_reader_close(reader->file);
    reader->file = NULL;
    field_batch_release(&reader->batch);
}
