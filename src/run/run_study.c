// A study from start to end: check every point, run them one after the other, merge their tables.
#include "run/run_study.h"

#include "base/clock.h"
#include "base/ranks.h"
#include "run/finished.h"
#include "run/stop.h"
#include "run/study_analysis.h"
#include "run/study_directory.h"
#include "store/paths.h"

#include <math.h>

// A job checks the points that have not begun for at most this share of its time limit, so that
// short jobs still advance. The others are checked when their turn comes.
#define SHARE_FOR_CHECKS 0.1
#define LEAST_SECONDS_FOR_CHECKS 0.05

typedef struct {
    Comm comm;
    const Study *study;
    Launch *launch;
    Stop stop;
    StopCheck own_check;  // of this rank alone
    ExitStatus *statuses; // by turn
    Words earlier;        // on rank 0: the points of other jobs whose analysis is due
    bool redoes_analysis; // on rank 0: then no point is finished
    bool has_printed;
} StudyRun;

// The point that this task takes up after so many others. The tasks start at different points, so
// that they generate different Markov chains at the same time, and do not all wait for the first.
static int point_in_turn(const Study *study, int turn) {
    const int64_t count = study->variation.point_count;
    const Task task = study->first.run.task;
    return (int)((task.index * count / task.count + turn) % count);
}

// False after a failure or a stop.
static bool goes_on(StudyRun *run, Error *error) {
    run->stop.has_advanced = run->launch->has_advanced;
    return all_succeeded(run->comm, error) && all_agree(run->comm, !must_abandon(run->own_check));
}

static bool is_finished(ExitStatus status) {
    return status == EXIT_DONE || status == EXIT_NOT_CONVERGED;
}

// Finds out whether a point is finished, and else what is wrong with it.
static ExitStatus check_point(const StudyRun *run, int p, double checks_end, Error *error) {
    const Study *study = run->study;
    const Point point = variation_point(&study->variation, p);
    struct {
        ExitStatus status;
        bool is_checked;
    } found = {EXIT_UNFINISHED, steady_seconds() < checks_end};
    if (is_root(run->comm) &&
        path_exists(study_point_directory(study, point_name(&point).text).text)) {
        const FinishedMark mark = finished_mark(study, &point);
        found.status = run->redoes_analysis ? EXIT_UNFINISHED : finished_status(&mark);
        found.is_checked = !is_finished(found.status);
    }
    broadcast(run->comm, &found, sizeof found);
    if (found.is_checked) {
        Job job;
        if (study_whole_job(run->comm, study, &point, p, &job, error))
            run_check_job(run->comm, &job, error);
        study_blame(&point, error);
        job_release(&job);
    }
    return found.status;
}

// Checks or runs the points of other jobs whose analysis is due. False after a failure or a stop.
static bool visit_earlier_points(StudyRun *run, bool only_checks, Error *error) {
    int count = run->earlier.count;
    broadcast(run->comm, &count, sizeof count);
    for (int i = 0; i < count; i++) {
        if (!goes_on(run, error))
            return false;
        Path name = path_of("%s", is_root(run->comm) ? run->earlier.at[i] : "");
        broadcast(run->comm, name.text, sizeof name.text);
        if (!only_checks && is_root(run->comm))
            printf("\nThe earlier point %s gets the same analysis\n", name.text);
        Study earlier;
        Job job = {0};
        const bool is_done =
            earlier_point_read(run->comm, run->study, name.text, &earlier, error) &&
            study_whole_job(run->comm, &earlier, &(Point){&earlier.variation, {0}}, 0, &job,
                            error) &&
            (only_checks ? run_check_job(run->comm, &job, error)
                         : is_finished(run_job(run->comm, &job, run->launch, error)));
        error_add_context(error, "the earlier point %s needs the same analysis", name.text);
        job_release(&job);
        study_release(&earlier);
        if (!all_succeeded(run->comm, error) || !is_done)
            return false;
        run->launch->has_advanced |= !only_checks;
    }
    return true;
}

// What is wrong with a point shows here, before any of them runs. False after a failure or a stop.
static bool check_points(StudyRun *run, Error *error) {
    const Study *study = run->study;
    const double limit = study->first.run.max_seconds;
    const double checks_end =
        limit > 0 ? steady_seconds() + fmax(SHARE_FOR_CHECKS * limit, LEAST_SECONDS_FOR_CHECKS)
                  : INFINITY;
    if (is_root(run->comm) && study_directory_check(study, run->own_check, &run->earlier, error))
        run->redoes_analysis = analysis_has_changed(study, error);
    for (int turn = 0; turn < study->variation.point_count; turn++) {
        if (!goes_on(run, error))
            return false;
        run->statuses[turn] =
            check_point(run, point_in_turn(study, turn), turn > 0 ? checks_end : INFINITY, error);
    }
    return all_succeeded(run->comm, error) && visit_earlier_points(run, true, error);
}

static ExitStatus run_point(StudyRun *run, int p, Error *error) {
    const Study *study = run->study;
    const Point point = variation_point(&study->variation, p);
    const bool keeps_books = study_varies(study) && is_root(run->comm);
    const FinishedMark mark = keeps_books ? finished_mark(study, &point) : (FinishedMark){0};
    ExitStatus status = EXIT_BAD_INPUT_OR_FILE;
    Job job;
    if (study_whole_job(run->comm, study, &point, p, &job, error) && keeps_books) {
        printf("%sPoint %d of %d: %s\n", run->has_printed ? "\n" : "", p + 1,
               study->variation.point_count, point_title(&point).text);
        fflush(stdout);
        run->has_printed = true;
        study_directory_add_point(study, &point, &job, error);
    }
    if (all_succeeded(run->comm, error))
        status = run_job(run->comm, &job, run->launch, error);
    if (is_finished(status) && !error->failed && keeps_books)
        finished_note(&mark, status, error);
    run->launch->has_advanced |= is_finished(status);
    study_blame(&point, error);
    job_release(&job);
    return all_succeeded(run->comm, error) ? status : EXIT_BAD_INPUT_OR_FILE;
}

// False after a failure or a stop.
static bool run_points(StudyRun *run, Error *error) {
    for (int turn = 0; turn < run->study->variation.point_count; turn++) {
        if (!is_finished(run->statuses[turn]) && goes_on(run, error))
            run->statuses[turn] = run_point(run, point_in_turn(run->study, turn), error);
        if (!is_finished(run->statuses[turn]))
            return false;
    }
    return visit_earlier_points(run, false, error);
}

static int count_status(const StudyRun *run, ExitStatus status) {
    int count = 0;
    for (int turn = 0; turn < run->study->variation.point_count; turn++)
        count += run->statuses[turn] == status;
    return count;
}

static void tell_study_end(const StudyRun *run, bool is_done, bool is_merged) {
    const int count = run->study->variation.point_count;
    const int not_converged = count_status(run, EXIT_NOT_CONVERGED);
    const Task task = run->study->first.run.task;
    printf("%s", run->has_printed ? "\n" : "");
    if (not_converged > 0)
        printf("At %d of the points something did not converge.\n", not_converged);
    if (!is_done)
        printf("The study was stopped with %d of its %d points finished. The same command carries "
               "on.\n",
               count_status(run, EXIT_DONE) + not_converged, count);
    else if (task.count > 1)
        printf("Task %d/%d has done its share of all %d points. 'schwinger status DIRECTORY' tells "
               "whether the other tasks have.\n",
               task.index, task.count, count);
    else
        printf("The study is done.\n");
    printf(is_merged ? "The tables of all points are merged in %s\n"
                     : "The next job merges the tables of all points in %s\n",
           study_directory(run->study));
    if (is_merged && path_exists(table_path(study_directory(run->study), "limits").text))
        printf("Its limits are in limits.csv there, and schwinger-plot prints the main ones.\n");
}

// The tables should show what was done, even if a failure or the time limit has ended the study.
// Only a signal cuts the merging short.
static ExitStatus conclude(const StudyRun *run, bool is_done, Error *error) {
    Stop stop = {.deadline = INFINITY};
    const bool is_merged =
        !is_root(run->comm) || study_directory_merge(run->study, stop_check_alone(&stop),
                                                     error->failed ? &(Error){0} : error);
    if (is_root(run->comm) && !error->failed)
        tell_study_end(run, is_done && is_merged, is_merged);
    if (!all_agree(run->comm, is_done && is_merged))
        return EXIT_UNFINISHED;
    return count_status(run, EXIT_NOT_CONVERGED) > 0 ? EXIT_NOT_CONVERGED : EXIT_DONE;
}

ExitStatus run_study(Comm comm, const Study *study, Launch *launch, Error *error) {
    StudyRun run = {comm, study, launch,
                    .stop.deadline = launch_deadline(launch, study->first.run.max_seconds)};
    if (!study_varies(study))
        return run_point(&run, 0, error);
    run.own_check = stop_check_alone(&run.stop);
    run.statuses =
        allocate_together(comm, (size_t)study->variation.point_count, sizeof *run.statuses, error);
    ExitStatus status = EXIT_UNFINISHED;
    if (run.statuses && check_points(&run, error)) {
        if (is_root(comm))
            study_directory_prepare(study, error);
        if (all_succeeded(comm, error))
            status = conclude(&run, run_points(&run, error), error);
    } else if (is_root(comm) && !error->failed) {
        printf("The study was stopped while its points were being checked. The same command starts "
               "again.\n");
    }
    words_free(&run.earlier);
    free(run.statuses);
    return status;
}
