#include "problem.h"

#include "base/memory.h"
#include "gauge_io/gauge_file.h"
#include "lattice/spinor.h"
#include "oracle/defaults.h"
#include "update/heatbath.h"

#include <math.h>

const char *const right_hand_side_names[SOURCE_COUNT] = {"ones", "random", "point"};

void problem_set_fermions(Problem *problem, DiracOptions fermions) {
    Error error = {0};
    free(problem->b);
    owner_destroy(problem->dirac);
    problem->fermions = fermions;
    problem->dirac = dirac_create(problem->lattice, &fermions, &error);
    abandon_if_failed(&error);
    dirac_load(problem->dirac, problem->gauge);
    problem->b = vectors_create(dirac_space(problem->dirac), DOUBLE, 2, &error);
    abandon_if_failed(&error);
    problem->x = problem->b + 1;
}

static Problem problem_empty(Comm comm, const int size[2], Isa isa) {
    Error error = {0};
    Problem problem = {.lattice = lattice_create(comm, size, NULL, isa, &error)};
    abandon_if_failed(&error);
    problem.gauge = gauge_create(problem.lattice, &error);
    abandon_if_failed(&error);
    problem_set_fermions(&problem, (DiracOptions){&wilson_action, .boundary = PERIODIC});
    return problem;
}

Problem problem_generated(Comm comm, int nx, int ny, int sweeps, Isa isa) {
    const Problem problem = problem_empty(comm, (int[]){nx, ny}, isa);
    gauge_set_hot(problem.gauge, 1);
    for (int sweep = 1; sweep <= sweeps; sweep++)
        heatbath_sweep(problem.gauge, BETA, 1, (uint32_t)sweep);
    dirac_load(problem.dirac, problem.gauge);
    return problem;
}

Problem problem_from_file(const char *path) {
    Error error = {0};
    GaugeFileInfo info;
    gauge_file_probe(path, (int[]){0, 0}, DEFAULT_AXES, &info, &error);
    abandon_if_failed(&error);
    const Problem problem = problem_empty(COMM_ALONE, info.size, isa_best());
    gauge_file_read(path, DEFAULT_AXES, 0, problem.gauge, &info, &error);
    abandon_if_failed(&error);
    dirac_load(problem.dirac, problem.gauge);
    return problem;
}

void problem_destroy(Problem *problem) {
    free(problem->plain.links);
    free(problem->b);
    owner_destroy(problem->dirac);
    owner_destroy(problem->gauge);
    owner_destroy(problem->lattice);
}

double run_with_isa(void *context) {
    const WithIsa *with = context;
    lattice_set_isa(with->problem->lattice, with->isa);
    const double seconds = with->contestant.run(with->contestant.context);
    lattice_set_isa(with->problem->lattice, isa_best());
    return seconds;
}

void problem_add_plain(Problem *problem) {
    Error error = {0};
    const int *size = problem->lattice->size;
    double *angles = allocate(2 * lattice_local_volume(problem->lattice), sizeof *angles, &error);
    abandon_if_failed(&error);
    gauge_export(problem->gauge, angles);
    problem->plain = plain_dirac_create(size[X], size[Y], angles, PERIODIC);
    free(angles);
    if (!problem->plain.links)
        abandon("out of memory");
}

void problem_pose(Problem *problem, Form form, double mass, Source source) {
    dirac_set_mass(problem->dirac, mass);
    plain_dirac_follow(&problem->plain, problem->dirac);
    problem->plain.form = form;
    if (source == RANDOM) {
        spinor_set_random(problem->lattice, *problem->b, (RandomStream){1, RANDOM_SOURCE, 0, 0});
    } else if (source == POINT) {
        spinor_set_ones(problem->lattice, *problem->b, 0, 0, 0);
    } else {
        spinor_set_ones(problem->lattice, *problem->x, EVERY, EVERY, EVERY);
        operator_apply(dirac_operator(problem->dirac, form), *problem->b, *problem->x);
    }
    vector_zero(*problem->x);
}

static void apply_plain(const Problem *problem, Vector out) {
    Error error = {0};
    const size_t count = 2 * lattice_local_volume(problem->lattice);
    Complex *plain = allocate(2 * count, sizeof *plain, &error);
    abandon_if_failed(&error);
    spinor_export(problem->lattice, plain, *problem->x);
    plain_dirac_apply(&problem->plain, plain + count, plain);
    spinor_import(problem->lattice, out, plain + count);
    free(plain);
}

double problem_residual(const Problem *problem, Form form) {
    Error error = {0};
    Vector *r = vectors_create(dirac_space(problem->dirac), DOUBLE, 1, &error);
    abandon_if_failed(&error);
    if (problem->plain.links)
        apply_plain(problem, *r);
    else
        operator_apply(dirac_operator(problem->dirac, form), *r, *problem->x);
    vector_add(*r, -1, *problem->b);
    const double residual = vector_norm(*r) / vector_norm(*problem->b);
    free(r);
    return residual;
}

InverterOptions default_options(const char *method, Form form) {
    InverterOptions options = inverter_defaults(method);
    options.form = form;
    return options;
}

double run_scan(void *context) {
    Scan *scan = context;
    Problem *problem = scan->problem;
    Comm comm = problem->lattice->grid.comm;
    const SolveRequest request = {.tolerance = scan->only_iterations ? 0 : TOLERANCE,
                                  .max_iterations =
                                      scan->only_iterations ? scan->only_iterations : 100000};
    Error error = {0};
    Dirac *dirac = NULL;
    Inverter *inverter = NULL;
    InverterOptions options = scan->options;
    options.solves_per_field = scan->mass_count;
    options.solves_per_mass = 1;
    double seconds = 0;
    for (int i = 0; i < scan->mass_count; i++) {
        problem_pose(problem, scan->options.form, scan->masses[i], scan->source);
        wait_for_all(comm);
        const double start = bench_seconds();
        if (i == 0) {
            dirac = dirac_create(problem->lattice, &problem->fermions, &error);
            abandon_if_failed(&error);
            dirac_load(dirac, problem->gauge);
            inverter = inverter_create((InverterTarget){.dirac = dirac}, &options, &error);
            abandon_if_failed(&error);
        }
        dirac_set_mass(dirac, scan->masses[i]);
        inverter_solve(inverter, *problem->x, *problem->b, &request, &scan->last, &error);
        scan->last_seconds = bench_seconds() - start;
        seconds += scan->last_seconds;
        abandon_if_failed(&error);
        // The plain operator rounds differently.
        if (!scan->only_iterations && !(scan->may_fail && scan->last.reason != STOP_CONVERGED) &&
            !(problem_residual(problem, scan->options.form) <= 1.001 * TOLERANCE))
            abandon("%s did not solve m0 = %g", scan->options.method, scan->masses[i]);
    }
    owner_destroy(inverter);
    owner_destroy(dirac);
    return seconds;
}
