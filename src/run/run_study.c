// A study from start to end: check every point, run them one after the other, merge their tables.
#include "run/run_study.h"

#include "base/ranks.h"
#include "run/study_directory.h"

// All that can be wrong with a point shows here, before any of them runs.
static bool check_points(MPI_Comm comm, const Study *study, Error *error) {
    if (is_root(comm))
        study_directory_check(study, error);
    for (int p = 0; p < study->variation.point_count && all_succeeded(comm, error); p++) {
        const Point point = variation_point(&study->variation, p);
        Job job;
        if (study_whole_job(comm, study, &point, p, &job, error))
            run_check_job(comm, &job, error);
        study_blame(&point, error);
        job_release(&job);
    }
    return all_succeeded(comm, error);
}

// The point that this task takes up after so many others. The tasks start at different points, so
// that they generate different Markov chains at the same time, and do not all wait for the first.
static int point_in_turn(const Study *study, int turn) {
    const int64_t count = study->variation.point_count;
    const Task task = study->first.run.task;
    return (int)((task.index * count / task.count + turn) % count);
}

static ExitStatus run_point(MPI_Comm comm, const Study *study, int p, Launch *launch,
                            Error *error) {
    const Point point = variation_point(&study->variation, p);
    ExitStatus status = EXIT_BAD_INPUT_OR_FILE;
    Job job;
    if (study_whole_job(comm, study, &point, p, &job, error) && study_varies(study) &&
        is_root(comm)) {
        printf("%sPoint %d of %d: %s\n", p == point_in_turn(study, 0) ? "" : "\n", p + 1,
               study->variation.point_count, point_title(&point).text);
        fflush(stdout);
        study_directory_add_point(study, &point, &job, error);
    }
    if (all_succeeded(comm, error))
        status = run_job(comm, &job, launch, error);
    study_blame(&point, error);
    job_release(&job);
    return all_succeeded(comm, error) ? status : EXIT_BAD_INPUT_OR_FILE;
}

static void tell_study_end(const Study *study, int finished, int not_converged) {
    const int count = study->variation.point_count;
    const Task task = study->first.run.task;
    printf("\n");
    if (not_converged > 0)
        printf("At %d of the points something did not converge.\n", not_converged);
    if (finished < count)
        printf("The study was stopped at point %d of %d. The same command carries on.\n",
               point_in_turn(study, finished) + 1, count);
    else if (task.count > 1)
        printf("Task %d/%d has done its share of all %d points. 'schwinger status DIRECTORY' tells "
               "whether the other tasks have.\n",
               task.index, task.count, count);
    else
        printf("The study is done.\n");
    printf("The tables of all points are merged in %s\n", study_directory(study));
}

ExitStatus run_study(MPI_Comm comm, const Study *study, Launch *launch, Error *error) {
    if (!study_varies(study))
        return run_point(comm, study, 0, launch, error);
    if (check_points(comm, study, error) && is_root(comm))
        study_directory_prepare(study, error);
    if (!all_succeeded(comm, error))
        return EXIT_BAD_INPUT_OR_FILE;

    int finished = 0;
    int not_converged = 0;
    for (; finished < study->variation.point_count; finished++) {
        const ExitStatus status =
            run_point(comm, study, point_in_turn(study, finished), launch, error);
        if (status != EXIT_DONE && status != EXIT_NOT_CONVERGED)
            break;
        not_converged += status == EXIT_NOT_CONVERGED;
    }
    // The tables should show what was done, even if a failure has ended the study.
    if (is_root(comm) && study_directory_merge(study, error->failed ? &(Error){0} : error) &&
        !error->failed)
        tell_study_end(study, finished, not_converged);
    if (finished < study->variation.point_count)
        return EXIT_UNFINISHED;
    return not_converged > 0 ? EXIT_NOT_CONVERGED : EXIT_DONE;
}
