// schwinger-bench [--quick] [--cpu-time] [--only TEXT] [--nearly-singular FILE] [SECTION ...]
#include "base/memory.h"
#include "base/ranks.h"
#include "base/threads.h"
#include "hdf5/file.h"
#include "run/resources.h"
#include "sections.h"

#include <string.h>

#ifndef HAVE_PETSC
void bench_petsc(const Options *options) {
    (void)options;
    printf("\nThis build found no PETSc with complex numbers, so that comparison is missing.\n");
}

void bench_petsc_actions(const Options *options) {
    bench_petsc(options);
}
#endif

static const struct {
    const char *name;
    void (*run)(const Options *options);
    bool on_all_ranks;
} sections[] = {
    {"kernels", bench_kernels, false},
    {"petsc", bench_petsc, false},
    {"actions", bench_actions, false},
    {"costs", bench_costs, false},
    {"scaling", bench_scaling, true},
    {"methods", bench_methods, false},
    {"preconditioners", bench_preconditioners, false},
    {"growth", bench_growth, false},
    {"hmc", bench_hmc, false},
    {"mesons", bench_mesons, false},
    // These belong to the scripts in Python, which get the same arguments.
    {"multigrid", NULL, false},
    {"memory", NULL, false},
    {"bookkeeping", NULL, false},
    {"stacks", NULL, false},
    {"many_fields", NULL, false},
    {"determinants", NULL, false},
    {"direct", NULL, false},
    {"modes", NULL, false},
    {"python", NULL, false},
    {"python_memory", NULL, false},
    {"learning", NULL, false},
    {"two_threads", NULL, false},
};

Problem paper_problem(const Options *options) {
    const int n = extent(options, 0);
    Problem problem = options->quick ? problem_generated(COMM_ALONE, n, n, 100, isa_best())
                                     : problem_from_file(options->paper_field);
    problem_add_plain(&problem);
    return problem;
}

static unsigned section_bit(const char *name) {
    for (int i = 0; i < COUNT_OF(sections); i++)
        if (strcmp(name, sections[i].name) == 0)
            return 1U << i;
    abandon("there is no section '%s'; the head of bench/run lists them", name);
}

int main(int argc, char **argv) {
    int thread_support;
    hdf5_start();
    MPI_Init_thread(&argc, &argv, MPI_THREAD_FUNNELED, &thread_support);
    resources_choose_threads(comm_world(), &(Warnings){0});
    threads_set_count(1);
    Options options = {.paper_field = PAPER_FIELD};
    unsigned chosen = 0;
    for (int i = 1; i < argc; i++)
        if (strcmp(argv[i], "--quick") == 0)
            options.quick = true;
        else if (strcmp(argv[i], "--nearly-singular") == 0 && i + 1 < argc)
            options.nearly_singular_field = argv[++i];
        else if (strcmp(argv[i], "--only") == 0 && i + 1 < argc)
            options.only = argv[++i];
        else if (strcmp(argv[i], "--cpu-time") == 0)
            count_processor_time();
        else
            chosen |= section_bit(argv[i]);
    for (int i = 0; i < COUNT_OF(sections); i++) {
        if (sections[i].run && (chosen == 0 || chosen & 1U << i) &&
            (sections[i].on_all_ranks || is_root(comm_world())))
            sections[i].run(&options);
        fflush(stdout);
        sleep_until_all_are_here();
    }
    MPI_Finalize();
    return EXIT_SUCCESS;
}
