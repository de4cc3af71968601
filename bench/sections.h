// The parts of the benchmark. Each prints Markdown.
#ifndef SCHWINGER_BENCH_SECTIONS_H
#define SCHWINGER_BENCH_SECTIONS_H

#include "problem.h"

#include <string.h>

typedef struct {
    const char *paper_field;
    const char *nearly_singular_field; // or NULL
    const char *only;                  // times only the rows whose work has this text; or NULL
    bool quick;                        // tiny lattices: shows that it runs, and nothing else
} Options;

static inline int extent(const Options *options, int full) {
    return options->quick ? 16 : full;
}

static inline bool is_wanted(const Options *options, const char *work) {
    return !options->only || strstr(work, options->only);
}

// With its plain operator.
Problem paper_problem(const Options *options);

// On rank 0 alone:
void bench_kernels(const Options *options);
void bench_petsc(const Options *options);
void bench_actions(const Options *options);
void bench_petsc_actions(const Options *options); // its second table
void bench_costs(const Options *options);
void bench_methods(const Options *options);
void bench_preconditioners(const Options *options);
void bench_growth(const Options *options);
void bench_hmc(const Options *options);
void bench_mesons(const Options *options);
// On all ranks:
void bench_scaling(const Options *options);

// A barrier that leaves the waiting ranks' cores free.
void sleep_until_all_are_here(void);

// A contestant, whose context is a Problem.
double time_our_product(void *context);

#endif
