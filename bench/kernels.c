// The stencil and the heatbath beside plain code and beside the memory's limit.
#include "base/memory.h"
#include "files/files.h"
#include "oracle/plain_heatbath.h"
#include "sections.h"
#include "sparse.h"
#include "stream_kernels.h"
#include "update/flux_step.h"
#include "update/heatbath.h"
#include "update/updater.h"

#include <stdio.h>

#define SMOOTH_BETA 10

typedef struct {
    Operator *q;
    Vector out, in;
} Product;

static void apply_ours(void *context) {
    const Product *product = context;
    operator_apply(product->q, product->out, product->in);
}

static double time_product(void *product) {
    return seconds_per_call(apply_ours, product);
}

double time_our_product(void *context) {
    const Problem *problem = context;
    return time_product(
        &(Product){dirac_operator(problem->dirac, FORM_Q), *problem->x, *problem->b});
}

typedef struct {
    const PlainDirac *dirac;
    const Sparse *matrix; // or NULL for the scalar stencil
    Complex *out, *in;
} PlainProduct;

static void apply_plain(void *context) {
    const PlainProduct *product = context;
    if (product->matrix)
        sparse_apply(product->matrix, product->out, product->in);
    else
        plain_dirac_apply(product->dirac, product->out, product->in);
}

static double time_plain_product(void *product) {
    return seconds_per_call(apply_plain, product);
}

static void print_instruction_sets(int n, double scalar_seconds) {
    printf("\n### Q on %d × %d, in ns per site\n\n| Kernel | double | single |\n|---|---|---|\n", n,
           n);
    printf("| scalar | %.2f | |\n", 1e9 * scalar_seconds / n / n);
    for (Isa isa = 0; isa < ISA_COUNT && isa_available(isa); isa++) {
        Problem problem = problem_generated(COMM_ALONE, n, n, 0, isa);
        problem_pose(&problem, FORM_Q, -0.1, RANDOM);
        printf("| %s |", isa_name(isa));
        for (int precision = DOUBLE; precision >= SINGLE; precision--) {
            Error error = {0};
            Vector *v = vectors_create(&problem.lattice->spinors, precision, 2, &error);
            abandon_if_failed(&error);
            vector_scale(v[0], 1, *problem.b);
            Product product = {dirac_operator(problem.dirac, FORM_Q), v[1], v[0]};
            printf(" %.2f |",
                   1e9 * median_seconds((Contestant){time_product, &product}, 9) / n / n);
            free(v);
        }
        printf("\n");
        problem_destroy(&problem);
    }
}

static void compare_with_plain_products(int n) {
    Error error = {0};
    Problem problem = problem_generated(COMM_ALONE, n, n, 0, isa_best());
    problem_add_plain(&problem);
    problem_pose(&problem, FORM_Q, -0.1, RANDOM);
    Sparse matrix = sparse_assemble(&problem.plain);
    Complex *vectors = allocate(2 * (size_t)matrix.rows, sizeof *vectors, &error);
    abandon_if_failed(&error);
    for (int i = 0; i < matrix.rows; i++)
        vectors[i] = CMPLX(1, i % 3);
    PlainProduct plain = {&problem.plain, NULL, vectors + matrix.rows, vectors};
    print_instruction_sets(n, median_seconds((Contestant){time_plain_product, &plain}, 9));
    plain.matrix = &matrix;
    print_contest_header("Kernels, on one core");
    for (Isa isa = first_timed_isa(); isa <= isa_best(); isa++) {
        lattice_set_isa(problem.lattice, isa);
        print_contest(path_of("Q, double, %d × %d", n, n).text, isa, "the assembled sparse matrix",
                      contest((Contestant){time_our_product, &problem},
                              (Contestant){time_plain_product, &plain}, MOST_ROUNDS),
                      isa == isa_best() ? 10 : 0);
    }
    free(vectors);
    sparse_destroy(&matrix);
    problem_destroy(&problem);
}

typedef struct {
    Vector out, in, links;
    bool bypasses_cache;
} Stream;

static void move_bytes(void *context) {
    static const StreamKernels *const table[ISA_COUNT] = KERNEL_TABLE(stream_kernels_double);
    const Stream *s = context;
    table[s->out.space->isa]->add(s->out, s->in, s->links, s->bypasses_cache);
}

// With whichever kind of store is faster.
static double time_stream(void *context) {
    Stream *stream = context;
    stream->bypasses_cache = false;
    const double plain = seconds_per_call(move_bytes, stream);
    stream->bypasses_cache = true;
    const double bypassing = seconds_per_call(move_bytes, stream);
    return MINIMUM(plain, bypassing);
}

// Memory limits the stencil here. Tiles that fit into the L1 cache would be slower, because they
// break up the streams from memory, and with AVX2 so would streaming stores.
static void compare_with_stream(int n) {
    Error error = {0};
    Problem problem = problem_generated(COMM_ALONE, n, n, 0, isa_best());
    problem_pose(&problem, FORM_Q, -0.1, RANDOM);
    Vector *links = vectors_create(&problem.lattice->spinors, DOUBLE, 1, &error);
    abandon_if_failed(&error);
    Stream stream = {*problem.x, *problem.b, *links, false};
    for (Isa isa = first_timed_isa(); isa <= isa_best(); isa++) {
        lattice_set_isa(problem.lattice, isa);
        print_contest(path_of("Q, double, %d × %d", n, n).text, isa,
                      "a loop that only moves the bytes",
                      contest((Contestant){time_our_product, &problem},
                              (Contestant){time_stream, &stream}, 9),
                      0.8);
    }
    free(links);
    problem_destroy(&problem);
}

typedef struct {
    Gauge *gauge;
    double *angles;
    uint64_t counter;
} Chains;

static double time_our_sweep(void *context) {
    Chains *chains = context;
    const double start = bench_seconds();
    heatbath_sweep(chains->gauge, BETA, 2, (uint32_t)++chains->counter);
    return bench_seconds() - start;
}

static double time_plain_sweep(void *context) {
    Chains *chains = context;
    const int *size = chains->gauge->lattice->size;
    const double start = bench_seconds();
    plain_heatbath_sweep(chains->angles, size[X], size[Y], BETA, &chains->counter);
    return bench_seconds() - start;
}

static void compare_heatbaths(int n) {
    Error error = {0};
    Problem problem = problem_generated(COMM_ALONE, n, n, 20, isa_best());
    Chains chains = {problem.gauge, allocate(2 * (size_t)n * (size_t)n, sizeof(double), &error), 0};
    abandon_if_failed(&error);
    gauge_export(problem.gauge, chains.angles);
    print_contest(path_of("Heatbath sweep, %d × %d", n, n).text, isa_best(),
                  "a plain scalar heatbath",
                  contest((Contestant){time_our_sweep, &chains},
                          (Contestant){time_plain_sweep, &chains}, MOST_ROUNDS),
                  5);
    free(chains.angles);
    problem_destroy(&problem);
}

static void sweep_alone(void *context) {
    Chains *chains = context;
    heatbath_sweep(chains->gauge, SMOOTH_BETA, 2, (uint32_t)++chains->counter);
}

static void sweep_with_flux(void *context) {
    Chains *chains = context;
    flux_step(chains->gauge, SMOOTH_BETA, 2, (uint32_t)chains->counter);
    sweep_alone(chains);
}

static double time_sweep_alone(void *chains) {
    return seconds_per_call(sweep_alone, chains);
}

static double time_sweep_with_flux(void *chains) {
    return seconds_per_call(sweep_with_flux, chains);
}

static void compare_sweeps_with_and_without_flux(int n) {
    Problem problem = problem_generated(COMM_ALONE, n, n, 20, isa_best());
    Chains chains = {.gauge = problem.gauge};
    for (Isa isa = first_timed_isa(); isa <= isa_best(); isa++) {
        lattice_set_isa(problem.lattice, isa);
        print_cost(path_of("A sweep with its flux step, %d × %d", n, n).text, isa,
                   "the sweep alone",
                   contest((Contestant){time_sweep_with_flux, &chains},
                           (Contestant){time_sweep_alone, &chains}, MOST_ROUNDS),
                   1.2);
    }
    problem_destroy(&problem);
}

// The time of a draw varies with its number, so a round takes several.
static double time_exact_draws(void *context) {
    enum { DRAWS = 20 };
    Chains *chains = context;
    Error error = {0};
    const double start = bench_seconds();
    Updater updater;
    updater_start(&updater, &compact_draw, (UpdateOptions){SMOOTH_BETA, .seed = 2},
                  chains->gauge->lattice, &error);
    abandon_if_failed(&error);
    for (int i = 0; i < DRAWS; i++)
        updater_step(&updater, chains->gauge, &(UpdateStep){.number = (uint32_t)++chains->counter});
    owner_destroy(updater.workspace);
    return (bench_seconds() - start) / DRAWS;
}

static double time_ten_sweeps(void *context) {
    Chains *chains = context;
    const double start = bench_seconds();
    for (int i = 0; i < 10; i++)
        sweep_alone(chains);
    return bench_seconds() - start;
}

static void compare_exact_with_heatbath(int n) {
    Problem problem = problem_generated(COMM_ALONE, n, n, 0, isa_best());
    Chains chains = {.gauge = problem.gauge};
    print_contest(path_of("An exact draw at β = 10, %d × %d", n, n).text, isa_best(),
                  "ten heatbath sweeps",
                  contest((Contestant){time_exact_draws, &chains},
                          (Contestant){time_ten_sweeps, &chains}, MOST_ROUNDS),
                  1);
    problem_destroy(&problem);
}

void bench_kernels(const Options *options) {
    compare_with_plain_products(extent(options, 128));
    compare_with_stream(extent(options, 2048));
    compare_heatbaths(extent(options, 512));
    compare_sweeps_with_and_without_flux(extent(options, 16));
    compare_sweeps_with_and_without_flux(extent(options, 512));
    compare_exact_with_heatbath(extent(options, 128));
}
