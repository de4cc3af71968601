#include "app/narration.h"

#include "app/resources.h"
#include "app/summary.h"
#include "base/ranks.h"
#include "base/threads.h"
#include "store/run_directory.h"

#include <inttypes.h>
#include <stdlib.h>

static const char *directory_of(const Worker *worker) {
    return worker->job->settings.run.directory.text;
}

static Path describe_system(const Worker *worker) {
    const Lattice *lattice = worker->lattice;
    const PlainOperator *matrix = worker->matrix.plain;
    if (lattice)
        return path_of("%d x %d lattice on %d x %d ranks", lattice->size[X], lattice->size[Y],
                       lattice->grid.shape[X], lattice->grid.shape[Y]);
    return path_of("%smatrix of %" PRId64 " + %" PRId64 " rows on %d ranks",
                   matrix->a.hermitian ? "Hermitian " : "", matrix->rows.size[0],
                   matrix->rows.size[1], rank_count(worker->comm));
}

void tell_start(const Worker *worker, double bytes, Isa isa, const Text *input) {
    int64_t counts[UNIT_STATE_COUNT];
    plan_count(worker->plan, worker->job->settings.run.task, counts);
    log_line(worker->log,
             "schwinger " SCHWINGER_VERSION ": %s, %d thread%s and %s each, %s kernels",
             describe_system(worker).text, threads_count(), threads_count() == 1 ? "" : "s",
             byte_count(bytes).text, isa_name(isa));
    log_detail(worker->log, "\n%s", text_string(input));
    log_line(worker->log, "%" PRId64 " units of work to do in %s, %" PRId64 " finished before",
             counts[UNIT_LEFT], directory_of(worker), counts[UNIT_DONE] + counts[UNIT_FAILED]);
}

void tell_warnings(const Worker *worker, const Error *about_threads, const Ledger *ledger,
                   const Text *rescued) {
    Log *log = worker->log;
    if (about_threads->failed)
        log_warning(log, "%s", about_threads->message);
    if (worker->job->about_size.failed)
        log_warning(log, "%s", worker->job->about_size.message);
    if (worker->job->settings.measure.skipped.count > 0)
        log_warning(log, "%s", settings_skipped_note(&worker->job->settings).text);
    if (rescued->length > 0)
        log_warning(log, "tables held more than the journals do, and were kept as%s",
                    text_string(rescued));
    if (ledger_damaged_places(ledger) > 0)
        log_warning(log, "the journals in %s are damaged in %d places; that work is redone",
                    state_folder(directory_of(worker)).text, ledger_damaged_places(ledger));
}

bool tell_solves(const Worker *worker, const Ledger *ledger, Error *error) {
    const Settings *s = &worker->job->settings;
    Text table = {0};
    if (summary_of_solves(worker->plan, ledger, &table, error) && table.length > 0)
        log_line(worker->log, "\n%s", text_string(&table));
    free(table.data);
    if (s->solve.rhs.kind == RHS_ONES && s->solve.masses.count > 1 && uses_method(s, "auto"))
        log_warning(worker->log, "with rhs = ones all masses have the same solution, which auto "
                                 "reuses; to compare costs, use rhs = random");
    return !error->failed;
}

void tell_end(const Worker *worker, bool finished, const int64_t counts[UNIT_STATE_COUNT]) {
    if (counts[UNIT_FAILED] > 0)
        log_line(worker->log,
                 "Not converged: %" PRId64 "; 'schwinger status DIRECTORY' lists them.",
                 counts[UNIT_FAILED]);
    if (finished)
        log_line(worker->log, "Done. The results are in %s", directory_of(worker));
    else
        log_line(worker->log,
                 "Stopped by %s with %" PRId64 " units left. The same command carries on.",
                 stop_cause_name(worker->stop->cause), counts[UNIT_LEFT]);
}
