#include "run/narration.h"

#include "base/ranks.h"
#include "base/threads.h"
#include "run/resources.h"
#include "run/schedule.h"
#include "settings/reading.h"

#include <inttypes.h>
#include <stdlib.h>

static Phrase describe_system(const Worker *worker) {
    const Lattice *lattice = worker->lattice;
    const PlainOperator *matrix = worker->matrix;
    if (lattice)
        return phrase("%d x %d lattice on %d x %d ranks", lattice->size[X], lattice->size[Y],
                      lattice->grid.shape[X], lattice->grid.shape[Y]);
    return phrase("%smatrix of %" PRId64 " + %" PRId64 " rows on %d ranks",
                  matrix->a.hermitian ? "Hermitian " : "", matrix->rows.size[0],
                  matrix->rows.size[1], rank_count(worker->comm));
}

void tell_start(const Worker *worker, double bytes, Isa isa, const Text *input) {
    const UnitCounts counts = schedule_count(worker->plan, job_share(worker->job));
    log_line(worker->log,
             "schwinger " SCHWINGER_VERSION ": %s, %d thread%s and %s each, %s kernels",
             describe_system(worker).text, threads_count(), threads_count() == 1 ? "" : "s",
             byte_count(bytes).text, isa_name(isa));
    log_detail(worker->log, "\n%s", text_string(input));
    log_line(worker->log, "%" PRId64 " units of work to do in %s, %" PRId64 " finished before",
             counts.left, job_directory(worker->job), counts.done + counts.failed);
}

void tell_warnings(const Worker *worker, const Ledger *ledger, const Warnings *earlier) {
    Log *log = worker->log;
    const Warnings *const lists[] = {earlier, &worker->job->ensemble.warnings};
    for (int list = 0; list < COUNT_OF(lists); list++)
        for (int i = 0; i < lists[list]->count; i++)
            log_warning(log, "%s", warnings_at(lists[list], i).text);
    if (worker->job->settings.measure.skipped.count > 0)
        log_warning(log, "%s", settings_skipped_note(&worker->job->settings).text);
    if (ledger_damaged_places(ledger) > 0)
        log_warning(log, "the journals in %s are damaged in %d places; that work is redone",
                    state_folder(job_directory(worker->job)).text, ledger_damaged_places(ledger));
}

bool tell_solves(const Worker *worker, const Ledger *ledger, Error *error) {
    const Settings *s = &worker->job->settings;
    Text table = {0};
    if (summarise_solves(worker->plan, ledger, &table, error) && table.length > 0)
        log_summary(worker->log, "\n%s", text_string(&table));
    free(table.data);
    if (s->solve.rhs.kind == RHS_ONES && s->solve.masses.count > 1 && uses_method(s, "auto"))
        log_warning(worker->log, "with rhs = ones all masses have the same solution, which auto "
                                 "reuses; to compare costs, use rhs = random");
    return !error->failed;
}

void tell_end(const Worker *worker, const Stop *stop) {
    Log *log = worker->log;
    const Task task = worker->job->settings.run.task;
    const UnitCounts own = schedule_count(worker->plan, job_share(worker->job));
    const int64_t for_others = schedule_count(worker->plan, ALL_TASKS).left - own.left;
    if (own.failed > 0)
        log_summary(log, "Not converged: %" PRId64 "; 'schwinger status DIRECTORY' lists them.",
                    own.failed);
    if (stop && !stop->has_advanced)
        log_warning(log, "this job made no progress, because it was stopped before its first step "
                         "had ended; the next one needs more time");
    if (stop)
        log_summary(log, "Stopped by %s with %s left. The same command carries on.",
                    stop_cause_name(stop->cause),
                    own.left > 0 ? phrase("%" PRId64 " units", own.left).text : "the analysis");
    else if (for_others > 0)
        log_summary(log,
                    "Task %d/%d has done its share. %" PRId64
                    " units in %s are left to the other tasks.",
                    task.index, task.count, for_others, job_directory(worker->job));
    else
        log_summary(log, "Done. The results are in %s", job_directory(worker->job));
}
