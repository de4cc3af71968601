// Time to solution beside PETSc.
#include "base/memory.h"
#include "io/files.h"
#include "petsc_rival.h"
#include "sections.h"

#include <math.h>

enum { SCAN_MASSES = 16 };

static const PetscMethod candidates[] = {
    {"BiCGStab, ILU(0), BAIJ", "bcgs", "ilu", 0, true},
    {"BiCGStab, ILU(1), BAIJ", "bcgs", "ilu", 1, true},
    {"BiCGStab, ILU(2), BAIJ", "bcgs", "ilu", 2, true},
    {"BiCGStab, BAIJ", "bcgs", "none", 0, true},
    {"BiCGStab, ILU(0), AIJ", "bcgs", "ilu", 0, false},
    {"BiCGStab, ILU(1), AIJ", "bcgs", "ilu", 1, false},
    {"BiCGStab, ILU(2), AIJ", "bcgs", "ilu", 2, false},
    {"BiCGStab, AIJ", "bcgs", "none", 0, false},
    {"MUMPS", "preonly", "lu", 0, false},
};
static const PetscMethod gmres[] = {{"GMRES(50), BAIJ", "gmres", "none", 0, true},
                                    {"GMRES(50), AIJ", "gmres", "none", 0, false}};
static const PetscMethod minres[] = {{"MINRES, BAIJ", "minres", "none", 0, true},
                                     {"MINRES, AIJ", "minres", "none", 0, false}};

typedef struct {
    const PetscMethod *at;
    int count;
} Field;

#define ALL_OF(methods) ((Field){methods, COUNT_OF(methods)})

typedef struct {
    const Scan *scan;
    const PetscMethod *best[SCAN_MASSES];
} Rival;

static void pose(const Scan *scan, int mass) {
    problem_pose(scan->problem, scan->options.form, scan->masses[mass], scan->source);
}

static Rival find_best(const Scan *scan, Field field) {
    Rival rival = {.scan = scan};
    for (int mass = 0; mass < scan->mass_count; mass++) {
        double least = INFINITY;
        for (int i = 0; i < field.count; i++) {
            pose(scan, mass);
            const double seconds = time_petsc_solve(scan->problem, &field.at[i], fmin(least, 60));
            rival.best[mass] = seconds < least ? &field.at[i] : rival.best[mass];
            least = fmin(least, seconds);
        }
        if (!rival.best[mass])
            abandon("no method of PETSc solves m0 = %g", scan->masses[mass]);
    }
    return rival;
}

static double run_rival(void *context) {
    const Rival *rival = context;
    double seconds = 0;
    for (int mass = 0; mass < rival->scan->mass_count; mass++) {
        pose(rival->scan, mass);
        seconds += time_petsc_solve(rival->scan->problem, rival->best[mass], INFINITY);
    }
    return seconds;
}

// A row for each source.
static void compete(const char *work, Scan scan, Field field, int rounds, double target) {
    for (scan.source = 0; scan.source < SOURCE_COUNT; scan.source++) {
        Rival rival = find_best(&scan, field);
        print_contest(
            scan.source == ONES ? work : path_of("— %s source", source_names[scan.source]).text,
            scan.mass_count != 1 ? "the best for each mass" : rival.best[0]->name,
            contest((Contestant){run_scan, &scan}, (Contestant){run_rival, &rival}, rounds),
            target);
    }
}

static Scan single(Problem *problem, const char *method, Form form, const double *mass) {
    return (Scan){problem, default_options(method, form), .masses = mass, .mass_count = 1};
}

static void compete_on_q(Problem *paper) {
    const double mass = -0.1;
    problem_pose(paper, FORM_Q, mass, RANDOM);
    print_contest("Q applied, double", "MatMult",
                  contest((Contestant){time_our_product, paper},
                          (Contestant){time_petsc_product, paper}, MOST_ROUNDS),
                  20);
    Scan scan = single(paper, "qfom", FORM_Q, &mass);
    scan.options.restart = 50;
    compete("`qfom`, restart 50, Q, m0 = −0.1", scan, ALL_OF(gmres), 3, 20);
    scan.options.method = "qqgmres";
    compete("`qqgmres`, restart 50, Q, m0 = −0.1", scan, ALL_OF(gmres), 3, 12);
    compete("`qfom`, defaults, Q, m0 = −0.1", single(paper, "qfom", FORM_Q, &mass), ALL_OF(minres),
            7, 10);
}

static void compete_on_d(const Options *options, Problem *paper) {
    const double light = -0.2;
    compete("`auto`, D, m0 = −0.2", single(paper, "auto", FORM_D, &light), ALL_OF(candidates), 11,
            8);

    const int n = extent(options, 512);
    Problem large = problem_generated(MPI_COMM_SELF, n, n, 100, isa_best());
    problem_add_plain(&large);
    compete(path_of("`auto`, D, m0 = −0.2, %d × %d", n, n).text,
            single(&large, "auto", FORM_D, &light), ALL_OF(candidates), 5, 8);
    problem_destroy(&large);

    if (options->nearly_singular_field) {
        Problem outside = problem_from_file(options->nearly_singular_field);
        problem_add_plain(&outside);
        compete("`auto`, D, m0 = −0.07, β = 6 (nearly singular)",
                single(&outside, "auto", FORM_D, &(double){-0.07}), ALL_OF(candidates), 7, 5);
        problem_destroy(&outside);
    }

    double masses[SCAN_MASSES];
    for (int i = 0; i < SCAN_MASSES; i++)
        masses[i] = -0.05 - 0.01 * i;
    Scan scan = single(paper, "auto", FORM_D, masses);
    scan.mass_count = SCAN_MASSES;
    compete("`auto`, D, 16 masses from −0.05 to −0.2", scan, ALL_OF(candidates), 5, 12);
}

void bench_petsc(const Options *options) {
    Problem paper = paper_problem(options);
    print_contest_header(path_of("Beside PETSc %s, on one core, %d × %d unless stated",
                                 petsc_start(), paper.lattice->size[X], paper.lattice->size[Y])
                             .text);
    compete_on_q(&paper);
    compete_on_d(options, &paper);
    problem_destroy(&paper);
    petsc_end();
}
