// The job's own constructors are called in a dry run (base/memory.h), so this file need not know
// what they allocate.
#include "run/job_memory.h"

#include "run/results.h"
#include "run/steps.h"

enum {
    MATRIX_ENTRY_BYTES = 96, // while the entries of a sparse matrix are being sorted
    CYCLE_BYTES = 300,       // of a solve's history, as numbers, in its record and as text
    // A file is written from one plain copy of its data, and verified in another.
    GAUGE_FILE_COPIES = 2,
    SOLUTION_FILE_COPIES = 3,
};

static double gauge_file_bytes(const Worker *worker) {
    return worker->lattice ? GAUGE_FILE_COPIES * (double)gauge_bytes(worker->lattice) : 0;
}

static double solution_file_bytes(const Worker *worker) {
    return worker->vectors ? SOLUTION_FILE_COPIES * (double)vector_bytes(worker->a->space, DOUBLE)
                           : 0;
}

// The most that a step or a file takes for a while, beside what the worker keeps.
static double passing_bytes(Worker *worker, DryRun *dry_run, Error *error) {
    const Settings *s = &worker->job->settings;
    const double kept = dry_run->bytes;
    dry_run->peak = kept;
    for (int i = 0; i < worker->plan->step_count && !error->failed; i++) {
        const Step *step = &worker->plan->steps[i];
        const bool is_repeat =
            i > 0 && step->kind == step[-1].kind && step->observable == step[-1].observable;
        if (!is_repeat)
            step_count_workspace(worker, step, error);
        dry_run_release(kept);
    }
    double bytes = dry_run->peak - kept;
    // The first field is stored before anything for the fermions exists.
    if (!worker->vectors || worker->job->ensemble.count > 1)
        bytes = fmax(bytes, gauge_file_bytes(worker));
    if (s->solve.save_solutions || s->solve.rhs.kind == RHS_FILE)
        bytes = fmax(bytes, solution_file_bytes(worker));
    return bytes;
}

static void count_worker(Worker *worker, DryRun *dry_run, JobMemory *memory, Error *error) {
    const Settings *s = &worker->job->settings;
    const bool solves = has_matrix(s) || s->solve.masses.count > 0;
    if ((solves || settings_need_dirac(s)) && !worker_prepare_operator(worker, error))
        return;
    for (int method = 0; solves && method < s->solve.methods.count; method++) {
        // It is not yet known whether a file's matrix is Hermitian, so assume what takes more.
        if (s->matrix.source == MATRIX_FILE)
            worker->a->hermitian = strcmp(method_name(s->solve.methods.at[method]), "auto") != 0;
        // A method that does not suit the matrix is refused later, by name.
        worker_inverter(worker, method, &(Error){0});
    }
    const double passing = passing_bytes(worker, dry_run, error);
    memory->usual = dry_run->bytes + passing;
    for (int method = 0; method < s->solve.methods.count; method++)
        if (worker->inverters[method])
            inverter_allocate_fallbacks(worker->inverters[method], error);
    const double history =
        solves ? CYCLE_BYTES * (double)s->solve.max_iterations / (double)s->solve.restart : 0;
    // A stopped solve saves its iterate as a solution is saved. The C library may keep memory that
    // was freed, so the needs of the steps and of both kinds of file can add up.
    memory->most =
        dry_run->bytes + passing + solution_file_bytes(worker) + gauge_file_bytes(worker) + history;
}

bool job_memory(const Plan *plan, const int shape[2], JobMemory *memory, Error *error) {
    const Job *job = plan->job;
    DryRun dry_run = {.bytes = plan_bytes(plan)};
    Worker worker = {job, plan, .comm = COMM_ALONE};
    // The ranges need the adjoint of a matrix too.
    dry_run.bytes += (1 + settings_need_equation(&job->settings)) * MATRIX_ENTRY_BYTES *
                     (double)job->matrix.entries / shape[Y];
    dry_run_begin(&dry_run);
    if (worker_start_dry(&worker, shape, error))
        count_worker(&worker, &dry_run, memory, error);
    worker_release(&worker);
    dry_run_end();
    memory->bookkeeping =
        (double)plan->unit_count * (double)ledger_bytes_per_unit() + results_bytes(plan, error);
    return !error->failed;
}
