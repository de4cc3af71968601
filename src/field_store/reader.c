#include "field_store/reader.h"

#include "store/run_directory.h"

Path ensemble_folder(const Ensemble *ensemble) {
    return fields_folder(ensemble->settings->run.directory.text);
}

Path ensemble_path(const Ensemble *ensemble, int64_t config) {
    if (ensemble_is_imported(ensemble))
        return path_of("%s", ensemble->files.at[config - 1].path);
    return path_of("%s/" FIELD_FILE_NAME, ensemble_folder(ensemble).text, config);
}

int64_t ensemble_last_file(const Ensemble *ensemble) {
    Words names = names_in(ensemble_folder(ensemble).text, FIELD_FILE_PREFIX "*", &(Error){0});
    int64_t last = 0;
    for (int i = 0; i < names.count; i++)
        last = MAXIMUM(last, config_of_file_name(names.at[i]));
    words_free(&names);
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
    gauge_reader_close(reader->file);
}
