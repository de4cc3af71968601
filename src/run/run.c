#include "run/run.h"

#include "base/clock.h"
#include "base/ranks.h"
#include "run/job_memory.h"
#include "run/narration.h"
#include "run/resources.h"
#include "run/results.h"
#include "run/schedule.h"
#include "run/steps.h"
#include "settings/keys.h"
#include "settings/reading.h"
#include "store/tables.h"

#include <inttypes.h>
#include <math.h>
#include <unistd.h>

// While a job runs, its tables are renewed this often, unless that would cost over 1% of the time.
#define SECONDS_BETWEEN_TABLES 10.0

typedef struct {
    Comm comm, group;
    int group_number;
    const Job *job;
    Plan plan;
    Parcels parcels;
    Dispatcher dispatcher;
    Stop stop;
    Log log;
    Worker worker;
    Isa isa;
    JobMemory memory;
    Warnings warnings;  // from before the log is open
    Journal journal;    // on the first rank of each group
    Ledger *ledger;     // on rank 0
    double next_tables; // in steady seconds
} Run;

static bool form_groups(Run *run, Error *error) {
    const Settings *s = &run->job->settings;
    const int ranks = rank_count(run->comm);
    if (s->run.groups > ranks) {
        error_set(error, "%" PRId64 " groups need at least as many ranks, and there %s %d",
                  s->run.groups, ranks == 1 ? "is" : "are", ranks);
        return settings_blame(s, &s->run.groups, error);
    }
    const int rank = own_rank(run->comm);
    run->group_number = (int)(rank * s->run.groups / ranks);
    run->group = comm_split(run->comm, run->group_number);
    run->dispatcher = dispatcher_open(run->comm, run->group, run->group_number, (int)s->run.groups);
    run->stop.dispatcher = &run->dispatcher;
    run->log = (Log){.speaks = is_root(run->group), .shows_progress = run->group_number == 0};
    return true;
}

// The job is refused if it lacks the memory that it is sure to need. It is only warned about what
// it may come to need.
static bool check_memory(Run *run, Error *error) {
    const JobMemory *memory = &run->memory;
    const double own = is_root(run->comm) ? memory->bookkeeping : 0;
    if (!resources_check_memory(run->comm, memory->usual + own, error))
        return false;
    Error shortage = {0};
    if (!resources_check_memory(run->comm, memory->most + own, &shortage))
        warnings_add(&run->warnings,
                     "if solves fall back on a slower process or run to max_iterations: %s",
                     shortage.message);
    return true;
}

// Everything that can be wrong with the input shows here, before anything is written.
static bool prepare(Run *run, const Launch *launch, Error *error) {
    const Job *job = run->job;
    int shape[2];
    if (!settings_choose_isa(&job->settings, run->comm, &run->isa, error) ||
        !form_groups(run, error))
        return false;
    run->stop.deadline = launch_deadline(launch, job->settings.run.max_seconds);
    if (job_choose_grid(job, rank_count(run->group), shape, error) &&
        plan_create(&run->plan, job, error))
        job_memory(&run->plan, shape, &run->memory, error);
    if (!all_succeeded(run->comm, error) || !check_memory(run, error))
        return false;
    run->worker = (Worker){job,        &run->plan,
                           run->group, stop_check_of(&run->stop),
                           &run->log,  .journal = is_root(run->group) ? &run->journal : NULL};
    worker_start(&run->worker, shape, run->isa, error);
    return all_succeeded(run->comm, error);
}

// A generated field that has been deleted is made again, by doing its first unit again.
static void reopen_lost_fields(Plan *plan, const Ledger *ledger) {
    const Ensemble *ensemble = &plan->job->ensemble;
    if (has_matrix(ensemble->settings) || ensemble_is_imported(ensemble))
        return;
    const int64_t last = MINIMUM(plan->configs, ledger_last_config(ledger));
    for (int64_t config = 1; config <= last;) {
        const int64_t unit = (config - 1) * plan->step_count;
        Error damage = {0}; // which is reported by whoever needs a field of that block
        const int64_t count = ensemble_count_in_file(ensemble, config, &damage);
        if (count == 0 && !damage.failed && !unit_is_left(plan, unit))
            plan->states[unit] = UNIT_LEFT;
        config = damage.failed ? ensemble_block(ensemble, config) + ensemble_per_file(ensemble)
                               : config + MAXIMUM(count, 1);
    }
}

static void read_directory(Run *run, Error *error) {
    const char *directory = job_directory(run->job);
    if (!run_directory_prepare(&run->job->settings, &run->worker.checksums, error) ||
        !make_directories(path_of("%s/logs", directory).text, error))
        return;
    run->ledger = ledger_create(directory, error);
    if (run->ledger &&
        tables_rescue(directory, run->ledger, job_name().text, &run->warnings, error) &&
        plan_read_progress(&run->plan, run->ledger, error))
        reopen_lost_fields(&run->plan, run->ledger);
}

static void open_log_and_journal(Run *run, Error *error) {
    Phrase name = job_name();
    broadcast(run->comm, name.text, sizeof name.text);
    if (run->group_number > 0)
        name = path_of("%s-group%d", name.text, run->group_number);
    run->journal.path = state_file(job_directory(run->job), name.text, JOURNAL_SUFFIX);
    log_open(&run->log, path_of("%s/logs/%s.log", job_directory(run->job), name.text).text,
             run->job->settings.run.progress, error);
}

static void introduce(Run *run, Error *error) {
    Text input = {0};
    text_add(&input, EFFECTIVE_INPUT_TITLE SCHWINGER_VERSION "\n");
    keys_print_effective(&input, &run->job->settings);
    file_replace(effective_input(job_directory(run->job)).text, &input, error);
    tell_start(&run->worker, run->memory.usual, run->isa, &input);
    tell_warnings(&run->worker, run->ledger, &run->warnings);
    free(input.data);
}

static bool open_directory(Run *run, Error *error) {
    const Settings *s = &run->job->settings;
    if (is_root(run->comm))
        read_directory(run, error);
    if (all_succeeded(run->comm, error) && !path_exists(state_folder(job_directory(run->job)).text))
        error_set(error, "some ranks do not see %s; use a file system that they share",
                  job_directory(run->job));
    if (all_succeeded(run->comm, error)) {
        plan_share_progress(&run->plan, run->comm);
        if (worker_check_files(&run->worker, error))
            schedule_parcels(&run->plan, job_share(run->job), (int)s->run.groups,
                             run->dispatcher.window != MPI_WIN_NULL, &run->parcels, error);
    }
    if (all_succeeded(run->comm, error))
        open_log_and_journal(run, error);
    if (is_root(run->comm) && !error->failed)
        introduce(run, error);
    return all_succeeded(run->comm, error);
}

static bool renew_tables(Run *run, Error *error) {
    const double now = steady_seconds();
    if (run->ledger && now >= run->next_tables) {
        tables_publish(job_directory(run->job), run->ledger, error);
        run->next_tables = now + fmax(SECONDS_BETWEEN_TABLES, 100 * (steady_seconds() - now));
    }
    return all_succeeded(run->group, error);
}

// False after a failure or a stop.
static bool do_parcel(Run *run, int parcel, Error *error) {
    const int *units = run->parcels.units;
    const int end = run->parcels.starts[parcel + 1];
    for (int i = run->parcels.starts[parcel], done; i < end; i += done) {
        const int span = schedule_span(&run->plan, units + i, end - i);
        run->log.done = i;
        done = must_abandon(run->worker.stop) ? 0 : do_units(&run->worker, units + i, span, error);
        if (done == 0)
            return false;
        run->stop.has_advanced = true;
        if (!renew_tables(run, error))
            return false;
    }
    return true;
}

// False if this group left work undone.
static bool work(Run *run, Error *error) {
    bool goes_on = true;
    run->log.total = run->parcels.unit_count;
    run->next_tables = steady_seconds() + SECONDS_BETWEEN_TABLES;
    for (int64_t p; goes_on && (p = dispatcher_draw(&run->dispatcher)) < run->parcels.parcel_count;)
        goes_on = do_parcel(run, (int)p, error);
    if (!goes_on && is_root(run->group))
        dispatcher_halt(&run->dispatcher);
    return goes_on;
}

// The mark tells `schwinger status`, and through it a job script, that queueing again is useless.
static void mark_progress(const Run *run, bool has_advanced, Error *error) {
    const Path mark = no_progress_mark(job_directory(run->job), run->job->settings.run.task);
    if (has_advanced)
        unlink(mark.text);
    else
        file_replace(mark.text, &(Text){0}, error);
}

// On rank 0, once all groups have ended.
static ExitStatus report(Run *run, bool finished, Error *error) {
    if (!plan_read_progress(&run->plan, run->ledger, error) ||
        !tell_solves(&run->worker, run->ledger, error))
        return EXIT_BAD_INPUT_OR_FILE;
    // The analysis needs all units, so of several tasks the one that ends last does it.
    if (finished && schedule_count(&run->plan, ALL_TASKS).left == 0)
        finished = results_publish(&run->plan, run->ledger, stop_check_alone(&run->stop), &run->log,
                                   error);
    mark_progress(run, finished || run->stop.has_advanced, error);
    if (error->failed)
        return EXIT_BAD_INPUT_OR_FILE;
    tell_end(&run->worker, finished ? NULL : &run->stop);
    if (!finished)
        return EXIT_UNFINISHED;
    return schedule_count(&run->plan, job_share(run->job)).failed > 0 ? EXIT_NOT_CONVERGED
                                                                      : EXIT_DONE;
}

static ExitStatus conclude(Run *run, bool finished_here, Error *error) {
    journal_close(&run->journal, error);
    error_share(run->comm, error);
    const bool finished = all_agree(run->comm, finished_here);
    run->stop.cause = (int)max_over_ranks(run->comm, run->stop.cause);
    run->stop.has_advanced = !all_agree(run->comm, !run->stop.has_advanced);
    int status = EXIT_BAD_INPUT_OR_FILE;
    // The tables should show what was done, even if a failure has ended the job.
    Error later = {0};
    if (run->ledger &&
        tables_publish(job_directory(run->job), run->ledger, error->failed ? &later : error) &&
        !error->failed)
        status = (int)report(run, finished, error);
    broadcast(run->comm, &status, sizeof status);
    return (ExitStatus)status;
}

static void release(Run *run) {
    ledger_destroy(run->ledger);
    worker_release(&run->worker);
    parcels_release(&run->parcels);
    plan_release(&run->plan);
    if (run->stop.dispatcher)
        dispatcher_close(&run->dispatcher);
    comm_release(&run->group);
}

bool run_check_job(Comm comm, const Job *job, Error *error) {
    Run run = {comm, .job = job};
    if (prepare(&run, &(Launch){0}, error) && is_root(comm))
        run_directory_check(&job->settings, &run.worker.checksums, error);
    release(&run);
    return all_succeeded(comm, error);
}

ExitStatus run_job(Comm comm, const Job *job, Launch *launch, Error *error) {
    Run run = {comm, .job = job, .stop.has_advanced = launch->has_advanced};
    ExitStatus status = EXIT_BAD_INPUT_OR_FILE;
    run.warnings = launch->warnings;
    if (prepare(&run, launch, error) && open_directory(&run, error))
        status = conclude(&run, work(&run, error), error);
    launch->has_advanced = run.stop.has_advanced;
    warnings_clear(&launch->warnings);
    log_close(&run.log, error);
    release(&run);
    return status;
}
