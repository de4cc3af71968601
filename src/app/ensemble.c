#include "app/ensemble.h"

#include "base/ranks.h"
#include "update/updater.h"

#include <inttypes.h>
#include <math.h>
#include <string.h>

Path ensemble_path(const Job *job, int64_t config) {
    if (job->settings.gauge.source == SOURCE_FILES)
        return path_of("%s", job->files.at[config - 1].path);
    return path_of("%s/configs/cfg_%06" PRId64 ".h5", job->settings.run.directory.text, config);
}

Provenance ensemble_provenance(const Job *job, int64_t sweep) {
    const Settings *s = &job->settings;
    const bool unit = s->gauge.source == SOURCE_UNIT;
    Provenance provenance = {true, "", "", unit ? INFINITY : s->gauge.beta, s->gauge.seed, sweep};
    snprintf(provenance.action, sizeof provenance.action, "%s",
             action_names[unit ? ACTION_COMPACT : s->gauge.action]);
    snprintf(provenance.source, sizeof provenance.source, "%s", source_names[s->gauge.source]);
    return provenance;
}

bool ensemble_read_stored(Ensemble *ensemble, const char *path, int64_t sweep, Error *error) {
    const Provenance wanted = ensemble_provenance(ensemble->job, sweep);
    GaugeFileInfo info;
    const Provenance *found = &info.provenance;
    ensemble->sweep = -1;
    if (!gauge_file_read(path, DEFAULT_AXES, 0, ensemble->gauge, &info, error)) {
        const Error cause = *error;
        *error = (Error){0};
        return FAIL(error, "%s. If you delete it, it is generated again", cause.message);
    }
    if (!found->known || strcmp(found->action, wanted.action) != 0 ||
        strcmp(found->source, wanted.source) != 0 || found->beta != wanted.beta ||
        found->seed != wanted.seed || found->sweep != wanted.sweep)
        return FAIL(
            error,
            "%s was not made with this run's source, action, beta, seed and sweeps; move it away",
            path);
    ensemble->sweep = sweep;
    return true;
}

bool ensemble_store(Ensemble *ensemble, int64_t config, int64_t sweep, Error *error) {
    MPI_Comm comm = ensemble->gauge->lattice->grid.comm;
    const Job *job = ensemble->job;
    const Provenance provenance = ensemble_provenance(job, sweep);
    if (is_root(comm))
        make_directories(path_of("%s/configs", job->settings.run.directory.text).text, error);
    return all_succeeded(comm, error) &&
           gauge_file_write(ensemble_path(job, config).text, ensemble->gauge, &provenance, error);
}

Fourier *ensemble_fourier(Ensemble *ensemble, Error *error) {
    if (!ensemble->fourier)
        ensemble->fourier = fourier_create(ensemble->gauge->lattice, error);
    return ensemble->fourier;
}

static bool draw(Ensemble *ensemble, uint32_t number, Error *error) {
    const Settings *s = &ensemble->job->settings;
    const UpdateMethod *method = s->gauge.source == SOURCE_UNIT      ? &unit_draw
                                 : s->gauge.action == ACTION_COMPACT ? &compact_draw
                                                                     : &noncompact_draw;
    Updater updater;
    const bool drawn =
        updater_start(&updater, method, (UpdateOptions){s->gauge.beta, s->gauge.seed},
                      ensemble->gauge->lattice, error) &&
        updater_step(&updater, ensemble->gauge,
                     &(UpdateStep){number, .stop = stop_check_of(ensemble->stop)});
    updater_release(&updater);
    return drawn;
}

bool ensemble_load(Ensemble *ensemble, int64_t config, Error *error) {
    const Job *job = ensemble->job;
    const Path path = ensemble_path(job, config);
    switch ((GaugeSource)job->settings.gauge.source) {
    case SOURCE_FILES:
        return field_list_read(&job->files, config, &ensemble->reader, ensemble->gauge, error);
    case SOURCE_HEATBATH:
        return chain_advance(ensemble, config, error);
    case SOURCE_EXACT:
    case SOURCE_UNIT:
        break;
    }
    // With no sweeps to tell them apart, exact draws are stored with their numbers.
    const int64_t label = job->settings.gauge.source == SOURCE_EXACT ? config : 0;
    if (all_agree(ensemble->gauge->lattice->grid.comm, path_exists(path.text)))
        return ensemble_read_stored(ensemble, path.text, label, error);
    return draw(ensemble, (uint32_t)config, error) &&
           ensemble_store(ensemble, config, label, error);
}
