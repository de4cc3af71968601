// schwinger --check: all that a job checks before it starts, with nothing written.
#include "base/ranks.h"
#include "cli/commands.h"
#include "run/job_memory.h"
#include "run/resources.h"
#include "run/schedule.h"
#include "run/worker.h"
#include "settings/keys.h"

#include <inttypes.h>

// The check usually runs on one core of a login node, for a job that will have more.
static int ranks_of_group(const Settings *s, MPI_Comm comm) {
    const int64_t asked = (int64_t)s->lattice.ranks[X] * s->lattice.ranks[Y];
    return (int)(asked > 0 ? MINIMUM(asked, INT32_MAX)
                           : MAXIMUM(1, rank_count(comm) / s->run.groups));
}

static void print_verdict(const Plan *plan, const int shape[2], const JobMemory *memory,
                          const Error *about_memory) {
    const Ensemble *ensemble = &plan->job->ensemble;
    Text text = {0};
    keys_print_effective(&text, &plan->job->settings);
    printf("%s\n# Work: %" PRId64 " configuration%s, %" PRId64 " units in all\n", text_string(&text),
           plan->configs, plan->configs == 1 ? "" : "s", schedule_count(plan, ALL_TASKS).left);
    printf("# Memory: %.1f MB per rank on %d x %d ranks, beside the program's own\n",
           memory->usual / 1e6, shape[X], shape[Y]);
    printf("# At most: %.1f MB per rank, if solves fall back on a slower process or run to "
           "max_iterations\n", memory->most / 1e6);
    printf("# Bookkeeping: %.1f MB more on the first rank\n", memory->bookkeeping / 1e6);
    if (ensemble->warning.failed)
        printf("# Warning: %s\n", ensemble->warning.message);
    if (ensemble->files.about_mixing.failed)
        printf("# Warning: %s\n", ensemble->files.about_mixing.message);
    if (about_memory->failed)
        printf("# Not on this machine: %s\n", about_memory->message);
    free(text.data);
}

static bool names_files(const Settings *s) {
    return has_matrix(s) || starts_from_file(s) || s->solve.rhs.kind == RHS_FILE;
}

// Reads the files that the input names, and compares the job with its directory.
static void check_directory(MPI_Comm comm, Plan *plan, Error *error) {
    const Job *job = plan->job;
    Worker worker = {job, plan, .comm = comm};
    if (names_files(&job->settings))
        worker_start(&worker, NULL, isa_best(), error);
    if (is_root(comm) && !error->failed)
        run_directory_check(&job->settings, &worker.checksums, error);
    worker_release(&worker);
}

static void check_job(MPI_Comm comm, const Job *job, Error *error) {
    Plan plan = {0};
    int shape[2];
    JobMemory memory = {0};
    Error about_memory = {0};
    if (job_choose_grid(job, ranks_of_group(&job->settings, comm), shape, error) && plan_create(&plan, job, error))
        job_memory(job, &plan, shape, &memory, error);
    if (all_succeeded(comm, error)) {
        const double all_bytes = memory.usual * shape[X] * shape[Y] * (double)job->settings.run.groups + memory.bookkeeping;
        if (resources_check_memory(comm, all_bytes / rank_count(comm), &about_memory))
            check_directory(comm, &plan, error);
        if (is_root(comm) && !error->failed)
            print_verdict(&plan, shape, &memory, &about_memory);
    }
    plan_release(&plan);
}

ExitStatus command_check(const Invocation *invocation, Error *error) {
    Job job;
    if (job_read_input(invocation->comm, &job, invocation->arguments[0], invocation->count - 1,
                       invocation->arguments + 1, error) &&
        job_find_fields(invocation->comm, &job, error))
        check_job(invocation->comm, &job, error);
    job_release(&job);
    return EXIT_DONE;
}
