#include "field_store/writer.h"

#include "base/clock.h"
#include "field_store/sweeps.h"
#include "store/checkpoint.h"

#include <inttypes.h>
#include <math.h>

// While it waits for another writer, a job sleeps for ever longer times between these.
#define SHORTEST_SLEEP 1e-4
#define LONGEST_SLEEP 0.05

static const Settings *settings_of(const FieldWriter *writer) {
    return writer->reader->ensemble->settings;
}

static Comm comm_of(const FieldWriter *writer) {
    return writer->reader->gauge->lattice->grid.comm;
}

static void release(void *part) {
    FieldWriter *writer = part;
    owner_destroy(writer->updater.workspace);
    free(writer->trajectories.at);
}

bool field_writer_start(FieldWriter *writer, void *owner, Error *error) {
    const Ensemble *ensemble = writer->reader->ensemble;
    const Lattice *lattice = writer->reader->gauge->lattice;
    const Settings *s = settings_of(writer);
    // The list of trajectories grows by doubling, and the reader keeps another.
    const double in_file = (double)MINIMUM(ensemble_per_file(ensemble), ensemble->count);
    if (runs_hmc(s))
        dry_run_count(3 * ((double)s->gauge.thermalize + in_file * (double)s->gauge.separation) *
                      sizeof(Trajectory));
    writer->last_listed = -1;
    return owner_add(owner, writer, release, error) &&
           ensemble_start_updater(ensemble, lattice, &writer->updater, error) &&
           field_batch_start(&writer->reader->batch, owner, lattice, ensemble_per_file(ensemble),
                             ensemble->count, error);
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

// Whether what has been made must be stored before more is made.
static bool must_save(FieldWriter *writer) {
    return must_stop(renewing_check(writer)) ||
           !all_agree(comm_of(writer), steady_seconds() - writer->saved <
                                           settings_of(writer)->run.checkpoint_seconds);
}

// A stopped draw keeps the number of its failed attempts. Only the first draw of a file can be one
// that was stopped.
static Checkpoint draw_checkpoint(const FieldWriter *writer, int64_t config) {
    return (Checkpoint){comm_of(writer), settings_of(writer)->run.directory.text,
                        .unit.key = {config, NAN, "draw"}};
}

static bool draw(FieldWriter *writer, int64_t config, Error *error) {
    const Checkpoint checkpoint = draw_checkpoint(writer, config);
    Measurement kept = {.mass = NAN};
    if (writer->reader->batch.count == 0)
        checkpoint_load(&checkpoint, &kept);
    free(kept.values.at);
    UpdateStep step = {(uint32_t)config, (uint64_t)kept.steps, .stop = renewing_check(writer)};
    if (updater_step(&writer->updater, writer->reader->gauge, &step))
        return true;
    checkpoint_save(&checkpoint, &(Measurement){.steps = (int64_t)step.attempts}, error);
    return false;
}

static void start_chain(FieldWriter *writer, Error *error) {
    const Settings *s = settings_of(writer);
    uint64_t checksum;
    if (ensemble_start_chain(writer->reader->ensemble, &writer->chain, error) &&
        starts_from_file(s) && gauge_checksum(writer->chain.gauge, &checksum, error) &&
        checksum != writer->start_checksum)
        error_set(error, "%s has changed since this job began", s->gauge.start.file.path.text);
}

// Puts the chain of a configuration into its latest stored state before that.
static void load_chain(FieldWriter *writer, int64_t config, Error *error) {
    FieldReader *reader = writer->reader;
    const Ensemble *ensemble = reader->ensemble;
    const int64_t previous = ensemble_previous(ensemble, config);
    Chain *chain = &writer->chain;
    *chain = (Chain){&writer->updater, reader->gauge, ensemble_chain(ensemble, config),
                     .step = sweep_checkpoint_read(reader, config, &writer->trajectories)};
    Trajectories latest = trajectories_between(&writer->trajectories, 0, chain->step);
    if (chain->step < 0) {
        writer->trajectories.count = 0;
        chain->step = ensemble_step_before(ensemble, config);
        if (previous == 0)
            start_chain(writer, error);
        else if (field_read(reader, previous, error))
            field_trajectories(reader, previous, &latest, error);
    }
    if (latest.count > 0)
        chain->last = latest.at[latest.count - 1];
}

static const char *step_noun(const FieldWriter *writer, bool is_plural) {
    if (runs_hmc(settings_of(writer)))
        return is_plural ? "trajectories" : "trajectory";
    return is_plural ? "sweeps" : "sweep";
}

// In the form of the keys that would give the same.
static void log_tuning(const FieldWriter *writer, const Trajectory *t) {
    Text masses = {0};
    for (int i = 0; i < MOST_SPLITS && t->splitting[i] > 0; i++)
        text_add(&masses, "%s%s", i > 0 ? " " : "", numeral(t->splitting[i]).text);
    log_line(writer->log,
             "chain %.0f is thermalised, and goes on with hmc.steps = %.0f, heavy_steps = %.0f, "
             "gauge_steps = %.0f, splitting = %s",
             t->chain, t->steps[SCALE_LIGHT], t->steps[SCALE_HEAVY], t->steps[SCALE_GAUGE],
             masses.length > 0 ? phrase_of(&masses).text : "none");
}

// False after a failure, or after a stop within the step.
static bool take_step(FieldWriter *writer, Error *error) {
    Chain *chain = &writer->chain;
    if (!chain_step(chain, renewing_check(writer), error))
        return false;
    if (!runs_hmc(settings_of(writer)))
        return true;
    if (chain->step == ensemble_step(writer->reader->ensemble, 1) + 1)
        log_tuning(writer, &chain->last);
    numbers_append(&writer->trajectories, TRAJECTORY_COLUMNS, (const double *)&chain->last, error);
    return all_succeeded(comm_of(writer), error);
}

static bool write_checkpoint(FieldWriter *writer, int64_t config, Error *error) {
    const bool is_written = sweep_checkpoint_write(writer->reader, config, writer->chain.step,
                                                   &writer->trajectories, error);
    writer->saved = steady_seconds();
    return is_written;
}

// False if it ends on the way: at a stop, or so that earlier fields get stored.
static bool sweep_to(FieldWriter *writer, int64_t config, Error *error) {
    const int64_t first = writer->chain.step;
    const int64_t last = ensemble_step(writer->reader->ensemble, config);
    const double started = steady_seconds();
    while (writer->chain.step < last) {
        if (!take_step(writer, error))
            return false;
        const int64_t sweep = writer->chain.step;
        if (sweep < last && must_save(writer) &&
            (writer->reader->batch.count > 0 || must_stop(writer->stop) ||
             !write_checkpoint(writer, config, error)))
            return false;
        if (sweep < last && log_wants_activity(writer->log))
            log_activity(writer->log, 0,
                         "%s %" PRId64 " of %" PRId64 " for config %" PRId64 ", %s to go",
                         step_noun(writer, false), sweep, last, config,
                         duration((steady_seconds() - started) * (double)(last - sweep) /
                                  (double)(sweep - first))
                             .text);
    }
    return true;
}

static bool keep(FieldWriter *writer, int64_t config, Error *error) {
    FieldReader *reader = writer->reader;
    const uint64_t recorded = writer->recorded[config - 1];
    const FieldLabel *label = field_batch_add(&reader->batch, reader->gauge,
                                              ensemble_step(reader->ensemble, config), error);
    if (!label || recorded == 0 || recorded == label->checksum)
        return label;
    // The checkpoints on the way here belong to the wrong chain too, and no later job may use them.
    sweep_checkpoints_remove(reader, config);
    return FAIL(error,
                "%s is missing, and making it again gives another field than the results in %s "
                "were made with, as it can on another kind of processor%s; restore the file, or "
                "run this job where the field was first made",
                ensemble_path(reader->ensemble, reader->batch.first).text,
                settings_of(writer)->run.directory.text,
                runs_hmc(settings_of(writer)) ? " or on other ranks or threads" : "");
}

// False after a failure, and if another writer was quicker. That writer's file then stays, and this
// batch is dropped.
static bool store(FieldWriter *writer, Error *error) {
    FieldReader *reader = writer->reader;
    FieldBatch *batch = &reader->batch;
    const Ensemble *ensemble = reader->ensemble;
    const int64_t last = batch->first + batch->count - 1;
    const ChainTable table = trajectories_as_table(
        trajectories_between(&writer->trajectories, 0, ensemble_step(ensemble, last)));
    Provenance provenance = ensemble_provenance(ensemble, ensemble_step(ensemble, batch->first));
    provenance.trajectories = &table;
    const Checkpoint checkpoint = draw_checkpoint(writer, batch->first);
    bool existed;
    if (!field_batch_store(batch, ensemble_path(ensemble, batch->first).text, reader->gauge,
                           &provenance, &existed, error))
        return false;
    if (writer->updater.method->is_chain)
        sweep_checkpoints_remove(reader, last);
    else if (is_root(comm_of(writer)))
        checkpoint_remove(checkpoint.directory, &checkpoint.unit.key);
    if (existed)
        batch->count = 0;
    else
        field_reader_note_batch(reader);
    return !existed;
}

// A file that is made again ends where the next one starts. That must be among those which the
// folder held when this job first looked, so a new file costs no search.
static int64_t last_in_file(FieldWriter *writer, int64_t first) {
    const Ensemble *ensemble = writer->reader->ensemble;
    const int64_t in_block = ensemble_block(ensemble, first) + ensemble_per_file(ensemble) - 1;
    int64_t last =
        MINIMUM(MINIMUM(in_block, ensemble->count), first + writer->reader->batch.capacity - 1);
    if (is_root(comm_of(writer)) && last > first && writer->last_listed < 0)
        writer->last_listed = ensemble_last_file(ensemble);
    for (int64_t next = first + 1; next <= last && next <= writer->last_listed; next++)
        if (path_exists(ensemble_path(ensemble, next).text))
            last = next - 1;
    broadcast(comm_of(writer), &last, sizeof last);
    return last;
}

// Makes the file that starts with this configuration, and leaves its fields in the reader's batch.
// That is empty if a stop or another writer came first. A chain needs the configuration before.
static bool make_file(FieldWriter *writer, int64_t first, Error *error) {
    FieldReader *reader = writer->reader;
    const bool is_chain = writer->updater.method->is_chain;
    const int64_t last = last_in_file(writer, first);
    if (is_chain)
        load_chain(writer, first, error);
    const int64_t first_sweep = writer->chain.step;
    reader->config = reader->batch.count = 0;
    reader->batch.first = first;
    writer->saved = steady_seconds();
    for (int64_t config = first;
         !error->failed && (is_chain ? sweep_to : draw)(writer, config, error); config++) {
        if (!keep(writer, config, error) || config == last || must_save(writer))
            break;
        log_activity(writer->log, 0, "making config %" PRId64, config + 1);
    }
    // A checkpoint is written only once the fields before it are stored.
    const int64_t next = first + reader->batch.count;
    const bool is_on_the_way = is_chain && next <= last &&
                               writer->chain.step > ensemble_step_before(reader->ensemble, next);
    if (!error->failed && (reader->batch.count == 0 || store(writer, error)) && is_on_the_way)
        write_checkpoint(writer, next, error);
    const int64_t count = error->failed ? 0 : reader->batch.count;
    if (is_chain && count == 1)
        log_record(writer->log, "made config %" PRId64 " by %" PRId64 " %s", first,
                   writer->chain.step - first_sweep, step_noun(writer, true));
    else if (is_chain && count > 1)
        log_record(writer->log, "made configs %" PRId64 " to %" PRId64 " by %" PRId64 " %s", first,
                   first + count - 1, writer->chain.step - first_sweep, step_noun(writer, true));
    return !error->failed;
}

// Makes files up to the one that holds `config`. A chain runs on from the last stored field before
// that. It ends early at a stop, at a file that exists, or if another writer has taken over.
static void make_files(FieldWriter *writer, int64_t config, Error *error) {
    FieldReader *reader = writer->reader;
    const Ensemble *ensemble = reader->ensemble;
    int64_t next = field_first_missing(reader, config, error);
    for (int64_t earlier;
         writer->updater.method->is_chain && next > 0 && ensemble_previous(ensemble, next) > 0 &&
         (earlier = field_first_missing(reader, ensemble_previous(ensemble, next), error)) > 0;)
        next = earlier;
    while (next > 0 && !error->failed && make_file(writer, next, error) &&
           reader->batch.count > 0) {
        next = ensemble_next(ensemble, next + reader->batch.count - 1);
        if (next > config || must_stop(renewing_check(writer)) ||
            !all_agree(comm_of(writer),
                       !is_root(comm_of(writer)) || claim_is_still_held(&writer->claim)))
            return;
        next = field_first_missing(reader, next, error);
    }
}

// Each chain has one claim. Independent fields have one for each block, so that many can be drawn
// at once.
static bool take_claim(FieldWriter *writer, int64_t config, Error *error) {
    const Ensemble *ensemble = writer->reader->ensemble;
    const Path folder = ensemble_folder(ensemble);
    const Path path = path_of("%s/.writer_%" PRId64, folder.text,
                              writer->updater.method->is_chain ? ensemble_chain(ensemble, config)
                                                               : ensemble_block(ensemble, config));
    const bool is_taken =
        !is_root(comm_of(writer)) ||
        (make_directories(folder.text, error) && claim_take(&writer->claim, path.text, error));
    return all_succeeded(comm_of(writer), error) && all_agree(comm_of(writer), is_taken);
}

// Makes the files up to a configuration, unless another writer holds the claim to them. A writer
// that would have to wait works on the next block of another chain instead. False if it did
// neither.
static bool try_to_write(FieldWriter *writer, int64_t config, Error *error) {
    const Ensemble *ensemble = writer->reader->ensemble;
    for (int turn = 0; turn < ensemble_chains(ensemble) && config <= ensemble->count; turn++) {
        if ((turn == 0 || field_first_missing(writer->reader, config, error) > 0) &&
            take_claim(writer, config, error)) {
            make_files(writer, config, error);
            claim_release(&writer->claim);
            return true;
        }
        if (error->failed)
            return false;
        config = ensemble_block(ensemble, config) + ensemble_per_file(ensemble);
    }
    return false;
}

bool field_writer_provide(FieldWriter *writer, int64_t config, Error *error) {
    double sleep = SHORTEST_SLEEP;
    for (bool has_tried = false; field_first_missing(writer->reader, config, error) > 0;
         has_tried = true) {
        // Waiting for a silent writer is no progress, so the time limit does not end it.
        if (has_tried && renew_and_ask(writer, writer->claim.has_seen_life))
            return false;
        if (!try_to_write(writer, config, error) && !error->failed) {
            log_activity(writer->log, 0, "waiting for another job or group to make config %" PRId64,
                         config);
            nanosleep(&(struct timespec){.tv_nsec = (long)(1e9 * sleep)}, NULL);
            sleep = fmin(1.5 * sleep, LONGEST_SLEEP);
        }
        if (error->failed)
            return false;
    }
    return !error->failed;
}
