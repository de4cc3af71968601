// The heatbath's chain. Its state after a given sweep is the same whoever computes it, so it
// carries on from the latest state at hand: the field in memory, a stored configuration or a
// checkpoint.
#include "app/ensemble.h"
#include "base/clock.h"
#include "base/ranks.h"

#include "base/memory.h"
#include "store/run_directory.h"
#include "update/heatbath.h"

#include <inttypes.h>
#include <string.h>
#include <unistd.h>

#define CHECKPOINT_PREFIX "sweep_"

static MPI_Comm comm_of(const Ensemble *ensemble) {
    return ensemble->gauge->lattice->grid.comm;
}

static Path folder_of(const Ensemble *ensemble) {
    return state_folder(ensemble->job->settings.run.directory.text);
}

// The name holds the sweep, so a checkpoint never changes under a reader.
static Path checkpoint_path(const Ensemble *ensemble, int64_t sweep) {
    return path_of("%s/" CHECKPOINT_PREFIX "%010" PRId64 ".h5", folder_of(ensemble).text, sweep);
}

// Looks at the checkpoints with sweeps in (after, up_to].
typedef struct {
    const Ensemble *ensemble;
    int64_t after, up_to;
    bool removes;
    int64_t latest;
} CheckpointSearch;

static bool visit_checkpoint(void *context, const char *name, Error *error) {
    (void)error;
    CheckpointSearch *search = context;
    if (!has_prefix(name, CHECKPOINT_PREFIX))
        return true;
    const int64_t sweep = strtoll(name + strlen(CHECKPOINT_PREFIX), NULL, 10);
    if (sweep > search->after && sweep <= search->up_to) {
        search->latest = MAXIMUM(search->latest, sweep);
        if (search->removes)
            unlink(checkpoint_path(search->ensemble, sweep).text);
    }
    return true;
}

static int64_t search_checkpoints(CheckpointSearch search) {
    search.latest = -1;
    if (is_root(comm_of(search.ensemble)))
        visit_directory(folder_of(search.ensemble).text, visit_checkpoint, &search, &(Error){0});
    MPI_Bcast(&search.latest, 1, MPI_INT64_T, 0, comm_of(search.ensemble));
    return search.latest;
}

// The checkpoints on the way to a configuration come after this sweep.
static int64_t leg_start(const Job *job, int64_t config) {
    return config > 1 ? sweep_of_config(job, config - 1) : job->start_sweep;
}

// The last stored configuration up to `config` that is ahead of the field in memory, or 0.
static int64_t latest_stored(const Ensemble *ensemble, int64_t config) {
    const Job *job = ensemble->job;
    int64_t found = 0;
    if (is_root(comm_of(ensemble)))
        for (; !found && config > 0 && sweep_of_config(job, config) > ensemble->sweep; config--)
            found = path_exists(ensemble_path(job, config).text) ? config : 0;
    MPI_Bcast(&found, 1, MPI_INT64_T, 0, comm_of(ensemble));
    return found;
}

static bool start_chain(Ensemble *ensemble, Error *error) {
    const Settings *s = &ensemble->job->settings;
    const NamedFile *file = &s->gauge.start.file;
    GaugeFileInfo info;
    uint64_t checksum;
    if (s->gauge.start.kind == START_HOT)
        gauge_set_hot(ensemble->gauge, s->gauge.seed);
    else if (s->gauge.start.kind == START_COLD)
        gauge_set_unit(ensemble->gauge);
    else if (gauge_file_read(file->path.text, s->gauge.axes, 0, ensemble->gauge, &info, error) &&
             gauge_checksum(ensemble->gauge, &checksum, error) && checksum != file->checksum)
        error_set(error, "%s has changed since this job began", file->path.text);
    ensemble->sweep = ensemble->job->start_sweep;
    return !error->failed;
}

// Another job may remove a checkpoint at any time. One that cannot be read only costs sweeps.
static bool read_checkpoint(Ensemble *ensemble, int64_t config) {
    const Job *job = ensemble->job;
    const int64_t sweep = search_checkpoints(
        (CheckpointSearch){.ensemble = ensemble,
                           .after = MAXIMUM(ensemble->sweep, leg_start(job, config)),
                           .up_to = sweep_of_config(job, config)});
    return sweep >= 0 && ensemble_read_stored(ensemble, checkpoint_path(ensemble, sweep).text,
                                              sweep, &(Error){0});
}

static void remove_checkpoints(const Ensemble *ensemble, int64_t config, int64_t up_to) {
    search_checkpoints((CheckpointSearch){.ensemble = ensemble,
                                          .after = leg_start(ensemble->job, config),
                                          .up_to = up_to,
                                          .removes = true});
}

static bool write_checkpoint(Ensemble *ensemble, int64_t config, Error *error) {
    const Provenance provenance = ensemble_provenance(ensemble->job, ensemble->sweep);
    if (!gauge_file_write(checkpoint_path(ensemble, ensemble->sweep).text, ensemble->gauge,
                          &provenance, error))
        return false;
    remove_checkpoints(ensemble, config, ensemble->sweep - 1);
    return true;
}

static bool sweep_to(Ensemble *ensemble, int64_t config, Error *error) {
    const Settings *s = &ensemble->job->settings;
    const int64_t first = ensemble->sweep;
    const int64_t last = sweep_of_config(ensemble->job, config);
    const double started = steady_seconds();
    double saved = started;
    while (ensemble->sweep < last) {
        heatbath_sweep(ensemble->gauge, s->gauge.beta, s->gauge.seed, (uint32_t)++ensemble->sweep);
        if (ensemble->sweep == last)
            break;
        const double now = steady_seconds();
        const bool stops = stop_is_due(ensemble->stop);
        if (stops || !all_agree(comm_of(ensemble), now - saved < s->run.checkpoint_seconds)) {
            if (!write_checkpoint(ensemble, config, error) || stops)
                return false;
            saved = steady_seconds();
        }
        if (log_wants_activity(ensemble->log))
            log_activity(ensemble->log, 0, "sweep %" PRId64 " of %" PRId64 ", %s to go",
                         ensemble->sweep, last,
                         duration((now - started) * (double)(last - ensemble->sweep) /
                                  (double)(ensemble->sweep - first))
                             .text);
    }
    if (!ensemble_store(ensemble, config, last, error))
        return false;
    remove_checkpoints(ensemble, config, last);
    return true;
}

// Moves to the latest state at hand, and returns the first configuration that is still to be made.
static int64_t catch_up(Ensemble *ensemble, int64_t config, Error *error) {
    const Job *job = ensemble->job;
    const int64_t stored = latest_stored(ensemble, config);
    if (stored > 0) {
        ensemble_read_stored(ensemble, ensemble_path(job, stored).text,
                             sweep_of_config(job, stored), error);
        return stored + 1;
    }
    if (ensemble->sweep < 0) {
        start_chain(ensemble, error);
        return 1;
    }
    return 2 + (ensemble->sweep - sweep_of_config(job, 1)) / job->settings.gauge.separation;
}

// Between calls the field in memory is a configuration, or there is none.
bool chain_advance(Ensemble *ensemble, int64_t config, Error *error) {
    if (ensemble->sweep > sweep_of_config(ensemble->job, config))
        ensemble->sweep = -1;
    while (ensemble->sweep != sweep_of_config(ensemble->job, config)) {
        int64_t next = catch_up(ensemble, config, error);
        if (error->failed || next > config)
            break;
        if (!read_checkpoint(ensemble, next) && ensemble->sweep < 0)
            next = catch_up(ensemble, next - 1, error);
        if (error->failed || !sweep_to(ensemble, next, error) ||
            (next < config && stop_is_due(ensemble->stop))) {
            ensemble->sweep = -1;
            return false;
        }
    }
    return !error->failed;
}
