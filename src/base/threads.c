#include "base/threads.h"

#include "base/memory.h"

#include <string.h>

#ifdef _OPENMP
#include <omp.h>
#else
#define omp_get_max_threads() 1
#define omp_get_num_procs() 1
#define omp_get_num_threads() 1
#define omp_set_num_threads(count) (void)(count)
#endif

enum { STACK_SUMS = 2048, SUMS_PER_LINE = CACHE_LINE / sizeof(double) };

int threads_count(void) {
    int level = MPI_THREAD_FUNNELED;
    if (omp_get_max_threads() > 1 && mpi_is_running())
        MPI_Query_thread(&level);
    return level >= MPI_THREAD_FUNNELED ? omp_get_max_threads() : 1;
}

int threads_in_team(void) {
    return omp_get_num_threads();
}

int threads_processors(void) {
    return omp_get_num_procs();
}

void threads_set_count(int count) {
    omp_set_num_threads(count);
}

static void run_parts(RangeTask *task, const void *context, size_t count, size_t parts,
                      size_t stride, double *partial) {
    // The team keeps its size whatever `parts` is: resizing it would end and restart threads.
#ifdef _OPENMP
#pragma omp parallel for schedule(static, 1)
#endif
    for (size_t part = 0; part < parts; part++) {
        double *sums = partial + part * stride;
        memset(sums, 0, stride * sizeof *sums);
        task(context, count * part / parts, count * (part + 1) / parts, sums);
    }
}

void threads_run(RangeTask *task, const void *context, size_t count, size_t grain, size_t sum_count,
                 double *sums) {
    if (count < 2 * grain) {
        task(context, 0, count, sums);
        return;
    }
    const size_t parts = MINIMUM((size_t)threads_count(), count / MAXIMUM(grain, 1));
    const size_t stride = round_up(sum_count, SUMS_PER_LINE);
    _Alignas(CACHE_LINE) double on_stack[STACK_SUMS];
    double *partial = NULL;
    if (parts > 1)
        partial = parts * stride <= STACK_SUMS ? on_stack : malloc(parts * stride * sizeof *sums);
    if (!partial) {
        task(context, 0, count, sums);
        return;
    }
    run_parts(task, context, count, parts, stride, partial);
    for (size_t part = 0; part < parts; part++)
        for (size_t i = 0; i < sum_count; i++)
            sums[i] += partial[part * stride + i];
    if (partial != on_stack)
        free(partial);
}
