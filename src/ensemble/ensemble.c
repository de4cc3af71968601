#include "ensemble/ensemble.h"

#include "base/ranks.h"
#include "settings/reading.h"

#include <inttypes.h>
#include <math.h>
#include <string.h>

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
    return path_of("%s/configs", ensemble->settings->run.directory.text);
}

Path ensemble_path(const Ensemble *ensemble, int64_t config) {
    if (ensemble_is_imported(ensemble))
        return path_of("%s", ensemble->files.at[config - 1].path);
    return path_of("%s/cfg_%06" PRId64 ".h5", ensemble_folder(ensemble).text, config);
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

bool field_is_stored(const FieldReader *reader, int64_t config) {
    MPI_Comm comm = reader->gauge->lattice->grid.comm;
    return reader->config == config || ensemble_is_imported(reader->ensemble) ||
           all_agree(comm,
                     !is_root(comm) || path_exists(ensemble_path(reader->ensemble, config).text));
}

bool field_read_generated(FieldReader *reader, const char *path, int64_t step, Error *error) {
    const Provenance wanted = ensemble_provenance(reader->ensemble, step);
    GaugeFileInfo info;
    const Provenance *found = &info.provenance;
    Error cause = {0};
    reader->config = 0;
    if (!gauge_file_read(path, DEFAULT_AXES, 0, reader->gauge, &info, &cause))
        return FAIL(error, "%s. If you delete it, it is generated again", cause.message);
    return (found->known && strcmp(found->action, wanted.action) == 0 &&
            strcmp(found->source, wanted.source) == 0 && found->beta == wanted.beta &&
            found->seed == wanted.seed && found->sweep == wanted.sweep) ||
           FAIL(error,
                "%s was not made with this run's source, action, beta, seed and sweeps; move it "
                "away",
                path);
}

bool field_read(FieldReader *reader, int64_t config, Error *error) {
    const Ensemble *ensemble = reader->ensemble;
    if (reader->config == config)
        return true;
    reader->config = 0;
    if (ensemble_is_imported(ensemble))
        field_list_read(&ensemble->files, config, &reader->file, reader->gauge, error);
    else
        field_read_generated(reader, ensemble_path(ensemble, config).text,
                             ensemble_step(ensemble, config), error);
    if (!error->failed && gauge_checksum(reader->gauge, &reader->checksum, error))
        reader->config = config;
    return !error->failed;
}

void field_reader_close(FieldReader *reader) {
    gauge_reader_close(reader->file);
    reader->file = NULL;
}
