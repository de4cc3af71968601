// QFOM with each preconditioner, beside the fastest methods and beside GMRES.
#include "inverter/preconditioner.h"
#include "sections.h"

#include <inttypes.h>
#include <stdio.h>

#define NEARLY_SINGULAR_MASS (-0.07)

// On even-odd D, with the defaults that solve.preconditioner brings.
static Scan scan_by(Problem *problem, const char *method, PreconditionerKind kind,
                    const double *mass) {
    InverterOptions options = default_options(method, FORM_D);
    options.even_odd = true;
    options.preconditioner = kind;
    options.restart = kind == NO_PRECONDITIONER ? options.restart : PRECONDITIONED_RESTART;
    options.smoother = GAUSS_SEIDEL;
    options.presmooth = 0;
    options.postsmooth = PRECONDITIONING_SWEEPS;
    return (Scan){problem, options, RANDOM, mass, .mass_count = 1};
}

static void compare(const Options *options, Problem *problem, PreconditionerKind kind, double mass,
                    const char *rival, double limit) {
    const int n = problem->lattice->size[X];
    const Phrase work = phrase("`qfom`, %s, %d × %d%s, m0 = −%g", preconditioner_names[kind], n, n,
                               mass == NEARLY_SINGULAR_MASS ? ", nearly singular" : "", -mass);
    for (Isa isa = first_timed_isa(); isa <= isa_best() && is_wanted(options, work.text); isa++) {
        lattice_set_isa(problem->lattice, isa);
        Scan ours = scan_by(problem, "qfom", kind, &mass);
        Scan theirs = scan_by(problem, rival, NO_PRECONDITIONER, &mass);
        print_cost(work.text, isa, phrase("`%s`", rival).text,
                   contest((Contestant){run_scan, &ours}, (Contestant){run_scan, &theirs},
                           options->quick ? 1 : 9),
                   limit);
    }
}

// A cell has the iterations and the time.
static void print_row(Problem *problem, const char *field, PreconditionerKind kind, double mass) {
    static const char *const methods[] = {"qfom", "gmres", "qgmres", "bicgstab"};
    lattice_set_isa(problem->lattice, first_timed_isa());
    printf("| %s | −%g | %s |", field, -mass, preconditioner_names[kind]);
    for (int i = 0; i < COUNT_OF(methods); i++) {
        Scan scan = scan_by(problem, methods[i], kind, &mass);
        scan.may_fail = true;
        const double seconds = median_seconds((Contestant){run_scan, &scan}, 3);
        if (scan.last.reason == STOP_CONVERGED)
            printf(" %" PRId64 " in %s |", scan.last.iterations, time_text(seconds).text);
        else
            printf(" %s |", stop_reason_name(scan.last.reason));
    }
    printf("\n");
}

static void print_table(const Options *options, Problem *paper, Problem *outside) {
    static const double masses[] = {-0.1, -0.2, -0.225};
    printf("\n### Iterations and time with each preconditioner, on one core\n\n"
           "| Field | m0 | Preconditioner | `qfom` | `gmres` | `qgmres` | `bicgstab` |\n"
           "|---|---|---|---|---|---|---|\n");
    // Without a preconditioner, the last mass takes too long.
    for (int i = 0; i < (options->quick ? 1 : COUNT_OF(masses)); i++)
        for (PreconditionerKind kind = i < 2 ? NO_PRECONDITIONER : BY_POLYNOMIAL;
             preconditioner_names[kind]; kind++)
            print_row(paper, "β = 1.5", kind, masses[i]);
    for (int i = 0; i < 2 && outside->lattice; i++)
        print_row(outside, "β = 6", BY_MULTIGRID_CYCLE, NEARLY_SINGULAR_MASS - 0.02 * i);
}

void bench_preconditioners(const Options *options) {
    Problem paper = paper_problem(options);
    const int n = extent(options, 512);
    Problem large = problem_generated(COMM_ALONE, n, n, 100, isa_best());
    Problem outside = {0};
    print_contest_header("Preconditioned `qfom` over the fastest methods, on one core");
    compare(options, &paper, BY_POLYNOMIAL, -0.1, "bicgstab", 1.1);
    compare(options, &paper, BY_POLYNOMIAL, -0.2, "bicgstab", 1.3);
    compare(options, &large, BY_POLYNOMIAL, -0.1, "bicgstab", 0.9);
    if (options->nearly_singular_field) {
        outside = problem_from_file(options->nearly_singular_field);
        compare(options, &outside, BY_MULTIGRID_CYCLE, NEARLY_SINGULAR_MASS, "auto", 1.3);
    }
    if (!options->only)
        print_table(options, &paper, &outside);
    problem_destroy(&paper);
    problem_destroy(&large);
    problem_destroy(&outside);
}
