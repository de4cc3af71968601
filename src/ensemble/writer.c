#include "ensemble/writer.h"

#include "base/clock.h"
#include "base/ranks.h"
#include "ensemble/sweeps.h"
#include "store/checkpoint.h"

#include <inttypes.h>
#include <math.h>

// While it waits for another writer, a job sleeps for ever longer times between these.
#define SHORTEST_SLEEP 1e-4
#define LONGEST_SLEEP 0.05

static const Settings *settings_of(const FieldWriter *writer) {
    return writer->reader->ensemble->settings;
}

static MPI_Comm comm_of(const FieldWriter *writer) {
    return writer->reader->gauge->lattice->grid.comm;
}

static const UpdateMethod *update_method(const Settings *s) {
    if (s->gauge.source == SOURCE_HEATBATH)
        return &heatbath_update;
    if (s->gauge.source == SOURCE_EXACT)
        return s->gauge.action == ACTION_COMPACT ? &compact_draw : &noncompact_draw;
    return &unit_draw;
}

bool field_writer_start(FieldWriter *writer, Error *error) {
    const Settings *s = settings_of(writer);
    return updater_start(&writer->updater, update_method(s), (UpdateOptions){s->gauge.beta, s->gauge.seed},
                         writer->reader->gauge->lattice, error);
}

void field_writer_release(FieldWriter *writer) {
    updater_release(&writer->updater);
}

// Whatever asks whether to stop also shows that the writer is alive.
static bool renew_and_ask(void *context, bool keeps_work) {
    FieldWriter *writer = context;
    claim_renew(&writer->claim);
    return keeps_work ? must_stop(writer->stop) : must_abandon(writer->stop);
}

static StopCheck renewing_check(FieldWriter *writer) {
    return (StopCheck){renew_and_ask, writer};
}

// If another writer was quicker, its field is the truth, and the reader will load that.
static bool store(FieldWriter *writer, int64_t config, Error *error) {
    FieldReader *reader = writer->reader;
    const Path path = ensemble_path(reader->ensemble, config);
    const Provenance provenance = ensemble_provenance(reader->ensemble, ensemble_step(reader->ensemble, config));
    const uint64_t recorded = writer->recorded[config - 1];
    bool existed;
    if (!gauge_checksum(reader->gauge, &reader->checksum, error))
        return false;
    if (recorded != 0 && recorded != reader->checksum)
        return FAIL(error,
                    "%s is missing, and making it again gives another field than the results in %s "
                    "were made with, as it can on another kind of processor; restore the file, or "
                    "run this job where the field was first made",
                    path.text, settings_of(writer)->run.directory.text);
    if (!gauge_file_create(path.text, reader->gauge, &provenance, &existed, error))
        return false;
    reader->config = existed ? 0 : config;
    return true;
}

// A stopped draw keeps the number of its failed attempts.
static bool draw(FieldWriter *writer, int64_t config, Error *error) {
    const Checkpoint checkpoint = {comm_of(writer), settings_of(writer)->run.directory.text,
                                   .unit.key = {config, NAN, "draw"}};
    Measurement kept = {.mass = NAN};
    checkpoint_load(&checkpoint, &kept);
    free(kept.values.at);
    UpdateStep step = {(uint32_t)config, (uint64_t)kept.steps, renewing_check(writer)};
    writer->reader->config = 0;
    if (!updater_step(&writer->updater, writer->reader->gauge, &step)) {
        checkpoint_save(&checkpoint, &(Measurement){.steps = (int64_t)step.attempts}, error);
        return false;
    }
    if (store(writer, config, error) && kept.steps > 0 && is_root(comm_of(writer)))
        checkpoint_remove(checkpoint.directory, &checkpoint.unit.key);
    return !error->failed;
}

static bool start_chain(const FieldWriter *writer, Error *error) {
    const Settings *s = settings_of(writer);
    const char *path = s->gauge.start.file.path.text;
    Gauge *gauge = writer->reader->gauge;
    GaugeFileInfo info;
    uint64_t checksum;
    if (s->gauge.start.kind == START_HOT)
        gauge_set_hot(gauge, s->gauge.seed);
    else if (s->gauge.start.kind == START_COLD)
        gauge_set_unit(gauge);
    else if (gauge_file_read(path, s->gauge.axes, 0, gauge, &info, error) &&
             gauge_checksum(gauge, &checksum, error) && checksum != writer->start_checksum)
        error_set(error, "%s has changed since this job began", path);
    return !error->failed;
}

// Loads the latest state of the chain before a configuration, and returns its sweep.
static int64_t load_state_before(const FieldWriter *writer, int64_t config, Error *error) {
    FieldReader *reader = writer->reader;
    int64_t sweep = sweep_checkpoint_read(reader, config);
    if (sweep < 0 && config > 1 && field_read(reader, config - 1, error))
        sweep = ensemble_step(reader->ensemble, config - 1);
    else if (sweep < 0 && config == 1 && start_chain(writer, error))
        sweep = reader->ensemble->start_sweep;
    reader->config = 0;
    return sweep;
}

// The configuration before it must be stored.
static bool sweep_to(FieldWriter *writer, int64_t config, Error *error) {
    const FieldReader *reader = writer->reader;
    const int64_t first = load_state_before(writer, config, error);
    const int64_t last = ensemble_step(reader->ensemble, config);
    const double started = steady_seconds();
    double saved = started;
    for (int64_t sweep = first + 1; sweep <= last && !error->failed; sweep++) {
        updater_step(&writer->updater, reader->gauge, &(UpdateStep){.number = (uint32_t)sweep});
        if (sweep == last)
            break;
        const double now = steady_seconds();
        const bool stops = must_stop(renewing_check(writer));
        if (stops || !all_agree(comm_of(writer), now - saved < settings_of(writer)->run.checkpoint_seconds)) {
            if (!sweep_checkpoint_write(reader, config, sweep, error) || stops)
                return false;
            saved = steady_seconds();
        }
        if (log_wants_activity(writer->log))
            log_activity(writer->log, 0, "sweep %" PRId64 " of %" PRId64 ", %s to go", sweep, last,
                         duration((now - started) * (double)(last - sweep) / (double)(sweep - first)).text);
    }
    if (error->failed || !store(writer, config, error))
        return false;
    sweep_checkpoints_remove(reader, config);
    log_record(writer->log, "made config %" PRId64 " by %" PRId64 " sweeps", config, last - first);
    return true;
}

// Runs the chain on from the last stored field before `config`. It may end early, with true, if
// another writer has taken over.
static bool run_chain(FieldWriter *writer, int64_t config, Error *error) {
    int64_t next = config;
    while (next > 1 && !field_is_stored(writer->reader, next - 1))
        next--;
    for (; sweep_to(writer, next, error); next++) {
        if (next == config)
            return true;
        if (must_stop(renewing_check(writer)))
            return false;
        if (!all_agree(comm_of(writer), !is_root(comm_of(writer)) || claim_is_still_held(&writer->claim)))
            return true;
    }
    return false;
}

// A chain has one claim. Independent fields have one each, so that many can be drawn at once.
static bool take_claim(FieldWriter *writer, int64_t config, Error *error) {
    const Path folder = ensemble_folder(writer->reader->ensemble);
    const Path path = path_of("%s/.writer_%" PRId64, folder.text, writer->updater.method->is_chain ? 0 : config);
    const bool is_taken = !is_root(comm_of(writer)) ||
                          (make_directories(folder.text, error) && claim_take(&writer->claim, path.text, error));
    return all_succeeded(comm_of(writer), error) && all_agree(comm_of(writer), is_taken);
}

bool field_writer_provide(FieldWriter *writer, int64_t config, Error *error) {
    double sleep = SHORTEST_SLEEP;
    while (!field_is_stored(writer->reader, config)) {
        if (take_claim(writer, config, error)) {
            const bool goes_on = field_is_stored(writer->reader, config) ||
                                 (writer->updater.method->is_chain ? run_chain : draw)(writer, config, error);
            claim_release(&writer->claim);
            if (!goes_on)
                return false;
        } else if (error->failed || must_stop(writer->stop)) {
            return false;
        } else {
            log_activity(writer->log, 0, "waiting for another job or group to make config %" PRId64, config);
            nanosleep(&(struct timespec){.tv_nsec = (long)(1e9 * sleep)}, NULL);
            sleep = fmin(1.5 * sleep, LONGEST_SLEEP);
        }
    }
    return true;
}
