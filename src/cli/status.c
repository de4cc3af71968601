// schwinger status: what is done, what failed and what is left. It only reads.
#include "base/memory.h"
#include "base/ranks.h"
#include "cli/commands.h"
#include "run/narration.h"
#include "run/schedule.h"
#include "run/study_directory.h"
#include "run/unit.h"
#include "store/run_directory.h"
#include "store/upgrade.h"

#include <inttypes.h>

enum { MOST_LISTED = 20 };

// A directory may have moved, so its name overrides that in its effective.par.
static bool read_directory(Study *study, const Words *given, Error *error) {
    const char *directory = given->at[0];
    if (!run_directory_check_format(directory, error))
        return false;
    if (!path_exists(effective_input(directory).text))
        return FAIL(error, "%s is not a run directory: it has no effective.par", directory);
    Words arguments = {0};
    words_add(&arguments, effective_input(directory).text, error);
    for (int i = 1; i < given->count; i++)
        if (!has_prefix(given->at[i], "run.directory="))
            words_add(&arguments, given->at[i], error);
    Text override = {0};
    text_add(&override, "run.directory=");
    add_quoted(&override, directory);
    words_add(&arguments, phrase_of(&override).text, error);
    study_read(COMM_ALONE, study, &arguments, error);
    words_free(&arguments);
    return !error->failed;
}

static bool read_study(Study *study, const Words *arguments, Error *error) {
    return (is_directory(arguments->at[0]) ? read_directory(study, arguments, error)
                                           : study_read(COMM_ALONE, study, arguments, error)) &&
           (!study_varies(study) || study_directory_check(study, (StopCheck){0}, NULL, error));
}

static void count_configurations(Job *job, const Ledger *ledger) {
    Error cause = {0};
    job->ensemble.count = job->settings.gauge.configurations;
    if (job->settings.gauge.source != SOURCE_FILES || job_find_fields(COMM_ALONE, job, &cause))
        return;
    job->ensemble.count = ledger_last_config(ledger);
    printf("Counting only the configurations that were begun: %s\n", cause.message);
}

static void list_failed(const Plan *plan) {
    int listed = 0;
    for (int64_t unit = 0; unit < plan->unit_count && listed <= MOST_LISTED; unit++) {
        if (plan->states[unit] != UNIT_FAILED)
            continue;
        const UnitKey key = plan_unit_key(plan, unit);
        if (listed++ == MOST_LISTED)
            printf("  ... and more; see solves.csv and measurements.csv\n");
        else
            printf("  %s\n", unit_key_title(&key).text);
    }
}

static bool has_work_left(const Plan *plan, int64_t config) {
    for (int step = 0; config < plan->configs && step < plan->step_count; step++)
        if (unit_is_left(plan, config * plan->step_count + step))
            return true;
    return false;
}

static void list_left(const Plan *plan) {
    printf("  on configurations");
    for (int64_t first = 0, listed = 0; first < plan->configs && listed <= MOST_LISTED; first++) {
        if (!has_work_left(plan, first))
            continue;
        int64_t last = first;
        while (has_work_left(plan, last + 1))
            last++;
        if (listed++ == MOST_LISTED)
            printf(" ...");
        else
            printf(last > first ? " %" PRId64 "-%" PRId64 : " %" PRId64, first + 1, last + 1);
        first = last;
    }
    printf("\n");
}

static bool made_no_progress(const Job *job) {
    return path_exists(no_progress_mark(job_directory(job), job->settings.run.task).text);
}

static void print_job(const Plan *plan, const Ledger *ledger, UnitCounts counts, Error *error) {
    printf("%s: %" PRId64 " configurations with %d units of work each\n", job_directory(plan->job),
           plan->configs, plan->step_count);
    printf("done: %" PRId64 "\nfailed: %" PRId64 "\n", counts.done, counts.failed);
    list_failed(plan);
    printf("left: %" PRId64 "\n", counts.left);
    if (counts.left > 0)
        list_left(plan);
    if (counts.begun > 0)
        printf("  of which %" PRId64 " %s begun, and will carry on from there\n", counts.begun,
               counts.begun == 1 ? "is" : "are");
    Text table = {0};
    if (summarise_solves(plan, ledger, &table, error) && table.length > 0)
        printf("\n%s", text_string(&table));
    free(table.data);
}

// A single run is shown in full, and a point of a study in one line.
static UnitCounts print_point(const Study *study, int p, Error *error) {
    const Point point = variation_point(&study->variation, p);
    Job job;
    Plan plan = {0};
    Ledger *ledger = NULL;
    UnitCounts counts = {0};
    if (study_job(COMM_ALONE, study, &point, p, &job, error) &&
        run_directory_check(&job.settings, NULL, error))
        ledger = ledger_create(job_directory(&job), error);
    if (ledger && upgrade_journals(job_directory(&job), ledger, error) &&
        ledger_update(ledger, error)) {
        count_configurations(&job, ledger);
        if (plan_create(&plan, &job, error) && plan_read_progress(&plan, ledger, error))
            counts = schedule_count(&plan, ALL_TASKS);
    }
    if (study_blame(&point, error) && !study_varies(study))
        print_job(&plan, ledger, counts, error);
    else if (!error->failed)
        printf("%8" PRId64 " %8" PRId64 " %8" PRId64 "  %s\n", counts.done, counts.failed,
               counts.left, job_directory(&job));
    if (counts.left > 0 && made_no_progress(&job))
        printf("The last job made no progress: it was stopped before its first step had ended.\n");
    ledger_destroy(ledger);
    plan_release(&plan);
    job_release(&job);
    return counts;
}

static ExitStatus print_status(const Study *study, Error *error) {
    UnitCounts all = {0};
    if (study_varies(study))
        printf("%s: a study of %d points\n%8s %8s %8s  point\n", study_directory(study),
               study->variation.point_count, "done", "failed", "left");
    for (int p = 0; p < study->variation.point_count && !error->failed; p++) {
        const UnitCounts counts = print_point(study, p, error);
        all = (UnitCounts){all.left + counts.left, 0, all.done + counts.done,
                           all.failed + counts.failed};
    }
    if (study_varies(study) && !error->failed)
        printf("done: %" PRId64 "\nfailed: %" PRId64 "\nleft: %" PRId64 "\n", all.done, all.failed,
               all.left);
    if (all.left > 0)
        return EXIT_UNFINISHED;
    return all.failed > 0 ? EXIT_NOT_CONVERGED : EXIT_DONE;
}

ExitStatus command_status(const Invocation *invocation, Error *error) {
    int status = EXIT_DONE;
    Study study = {0};
    if (is_root(invocation->comm) && read_study(&study, &invocation->arguments, error))
        status = (int)print_status(&study, error);
    study_release(&study);
    broadcast(invocation->comm, &status, sizeof status);
    return (ExitStatus)status;
}
