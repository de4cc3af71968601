// schwinger --check: all that a job checks before it starts, with nothing written.
#include "base/ranks.h"
#include "cli/commands.h"
#include "run/job_memory.h"
#include "run/resources.h"
#include "run/schedule.h"
#include "run/study_directory.h"
#include "run/worker.h"
#include "settings/keys.h"

#include <inttypes.h>

// The check usually runs on one core of a login node, for a job that will have more.
static int ranks_of_group(const Settings *s, Comm comm) {
    const int64_t asked = (int64_t)s->lattice.ranks[X] * s->lattice.ranks[Y];
    return (int)(asked > 0 ? MINIMUM(asked, INT32_MAX)
                           : MAXIMUM(1, rank_count(comm) / s->run.groups));
}

// What the jobs of a study need together, or a single job.
typedef struct {
    int64_t configs, units;
    JobMemory memory; // the most of any job
    int shape[2];     // of the job that needs most
    Warnings warnings;
    Error about_memory;
} Verdict;

static void print_verdict(const Study *study, const Job *last, const Verdict *v) {
    Text text = {0};
    if (study_varies(study))
        study_print_effective(&text, study);
    else
        keys_print_effective(&text, &last->settings);
    printf("%s\n# Work: ", text_string(&text));
    if (study_varies(study))
        printf("%d points, ", study->variation.point_count);
    printf("%" PRId64 " configuration%s, %" PRId64 " units in all\n", v->configs,
           v->configs == 1 ? "" : "s", v->units);
    printf("# Memory: %.1f MB per rank on %d x %d ranks, beside the program's own\n",
           v->memory.usual / 1e6, v->shape[X], v->shape[Y]);
    printf("# At most: %.1f MB per rank, if solves fall back on a slower process or run to "
           "max_iterations\n",
           v->memory.most / 1e6);
    printf("# Bookkeeping: %.1f MB more on the first rank\n", v->memory.bookkeeping / 1e6);
    for (int i = 0; i < v->warnings.count; i++)
        printf("# Warning: %s\n", warnings_at(&v->warnings, i).text);
    if (v->about_memory.failed)
        printf("# Not on this machine: %s\n", v->about_memory.message);
    free(text.data);
}

static void add_job(Verdict *v, const Plan *plan, const int shape[2], const JobMemory *memory) {
    const Ensemble *ensemble = &plan->job->ensemble;
    v->configs += plan->configs;
    v->units += schedule_count(plan, ALL_TASKS).left;
    if (memory->usual > v->memory.usual)
        memcpy(v->shape, shape, sizeof v->shape);
    v->memory =
        (JobMemory){fmax(v->memory.usual, memory->usual), fmax(v->memory.most, memory->most),
                    fmax(v->memory.bookkeeping, memory->bookkeeping)};
    warnings_merge(&v->warnings, &ensemble->warnings, NULL);
}

static bool names_files(const Settings *s) {
    return has_matrix(s) || starts_from_file(s) || s->solve.rhs.kind == RHS_FILE;
}

// Reads the files that the input names, and compares the job with its directory.
static void check_directory(Comm comm, Plan *plan, Error *error) {
    const Job *job = plan->job;
    Worker worker = {job, plan, .comm = comm};
    if (names_files(&job->settings))
        worker_start(&worker, NULL, isa_best(), error);
    if (is_root(comm) && !error->failed)
        run_directory_check(&job->settings, &worker.checksums, error);
    worker_release(&worker);
}

static void check_job(Comm comm, const Job *job, Verdict *verdict, Error *error) {
    Plan plan = {.job = job};
    int shape[2] = {1, 1};
    JobMemory memory = {0};
    Error about_memory = {0};
    if (job_choose_grid(job, ranks_of_group(&job->settings, comm), shape, error) &&
        plan_create(&plan, job, error))
        job_memory(&plan, shape, &memory, error);
    if (all_succeeded(comm, error)) {
        const double all_bytes =
            memory.usual * shape[X] * shape[Y] * (double)job->settings.run.groups +
            memory.bookkeeping;
        if (resources_check_memory(comm, all_bytes / rank_count(comm), &about_memory))
            check_directory(comm, &plan, error);
        else
            verdict->about_memory = about_memory;
        add_job(verdict, &plan, shape, &memory);
    }
    plan_release(&plan);
}

ExitStatus command_check(const Invocation *invocation, Error *error) {
    Comm comm = invocation->comm;
    Study study;
    Verdict verdict = {0};
    if (study_read(comm, &study, &invocation->arguments, error) && study_varies(&study) &&
        is_root(comm))
        study_directory_check(&study, (StopCheck){0}, NULL, error);
    const int count = study.variation.point_count;
    for (int p = 0; all_succeeded(comm, error) && p < count; p++) {
        const Point point = variation_point(&study.variation, p);
        Job job;
        if (study_whole_job(comm, &study, &point, p, &job, error))
            check_job(comm, &job, &verdict, error);
        if (study_blame(&point, error) && p + 1 == count && is_root(comm))
            print_verdict(&study, &job, &verdict);
        job_release(&job);
    }
    study_release(&study);
    return EXIT_DONE;
}
