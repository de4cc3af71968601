// Our methods beside each other, and how they fare as the lattice grows.
#include "base/memory.h"
#include "sections.h"

#include <inttypes.h>
#include <stdio.h>

static const double masses[] = {-0.1, -0.2};

static void print_row(Problem *problem, InverterOptions options, bool names_restart) {
    printf("| `%s` | %s%s |", options.method, options.even_odd ? "even-odd " : "",
           options.form == FORM_Q ? "Q" : "D");
    printf(names_restart ? " %d |" : " |", options.restart);
    for (int i = 0; i < COUNT_OF(masses); i++) {
        Scan scan = {problem,         options,         RANDOM, .masses = &masses[i],
                     .mass_count = 1, .may_fail = true};
        const double seconds = median_seconds((Contestant){run_scan, &scan}, 3);
        if (scan.last.reason != STOP_CONVERGED)
            printf(" %s | |", stop_reason_name(scan.last.reason));
        else
            printf(" %" PRId64 " | %s |", scan.last.iterations, time_text(seconds).text);
    }
    printf("\n");
}

void bench_methods(const Options *options) {
    static const struct {
        const char *method;
        Form form;
        bool even_odd;
        int restart; // 0 if it has none, or keeps the default
    } rows[] = {
        {"qfom", FORM_Q, false, 4},     {"qfom", FORM_Q, false, 5},
        {"qfom", FORM_Q, false, 7},     {"qfom", FORM_Q, false, 8},
        {"qfom", FORM_Q, false, 11},    {"qfom", FORM_Q, false, 20},
        {"qfom", FORM_Q, false, 50},    {"qqgmres", FORM_Q, false, 50},
        {"gmres", FORM_Q, false, 50},   {"qfom", FORM_Q, true, 7},
        {"qfom", FORM_D, true, 7},      {"gmres", FORM_D, true, 7},
        {"minres", FORM_Q, false, 0},   {"minres", FORM_Q, true, 0},
        {"cg", FORM_Q, true, 0},        {"bicgstab", FORM_D, false, 0},
        {"bicgstab", FORM_D, true, 0},  {"multigrid", FORM_D, false, 0},
        {"multigrid", FORM_D, true, 0}, {"auto", FORM_D, false, 0},
    };
    Problem paper = paper_problem(options);
    printf(
        "\n### Methods on %d × %d with a random source, on one core\n\n"
        "| Method | On | Restart | Iterations, m0 = −0.1 | Time | Iterations, m0 = −0.2 | Time |\n"
        "|---|---|---|---|---|---|---|\n",
        paper.lattice->size[X], paper.lattice->size[Y]);
    for (int i = 0; i < COUNT_OF(rows); i++) {
        InverterOptions chosen = default_options(rows[i].method, rows[i].form);
        chosen.even_odd = rows[i].even_odd;
        chosen.restart = rows[i].restart ? rows[i].restart : chosen.restart;
        if (!options->quick || rows[i].restart != 50)
            print_row(&paper, chosen, rows[i].restart);
    }
    problem_destroy(&paper);
}

// Of the second of two solves, which finds its workspace made.
static double time_second_solve(void *context) {
    Scan *scan = context;
    run_scan(scan);
    return scan->last_seconds;
}

void bench_growth(const Options *options) {
    enum { ITERATIONS = 42 };
    printf("\n### `qfom` on Q as the lattice grows, on one core\n\n"
           "| Lattice | ns per iteration and site |\n|---|---|\n");
    for (int n = extent(options, 128); n <= extent(options, 4096); n *= 2) {
        Problem problem = problem_generated(COMM_ALONE, n, n, 5, isa_best());
        Scan scan = {&problem,         default_options("qfom", FORM_Q), RANDOM, masses,
                     COUNT_OF(masses), .only_iterations = ITERATIONS};
        const double seconds =
            median_seconds((Contestant){time_second_solve, &scan}, n <= 1024 ? 3 : 1);
        printf("| %d × %d | %.2f |\n", n, n, 1e9 * seconds / ITERATIONS / n / n);
        problem_destroy(&problem);
    }
}
