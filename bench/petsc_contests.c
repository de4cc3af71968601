// Time to solution beside PETSc.
#include "base/memory.h"
#include "io/files.h"
#include "petsc_rival.h"
#include "sections.h"

#include <math.h>

enum { SCAN_MASSES = 16 };
#define LONGEST_SOLVE 600 // seconds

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

// PETSc on the systems of a scan. Its first round tries every method, and counts the fastest.
typedef struct {
    const Scan *scan;
    Field field;
    const PetscMethod *best[SCAN_MASSES];
    double direct_seconds; // of the last direct solve, which takes as long for any source and mass
} Rival;

static double time_method(const Rival *rival, int mass, const PetscMethod *method, double limit) {
    const Scan *scan = rival->scan;
    problem_pose(scan->problem, scan->options.form, scan->masses[mass], scan->source);
    return time_petsc_solve(scan->problem, method, limit);
}

static double find_best(Rival *rival, int mass) {
    double least = INFINITY;
    for (int i = 0; i < rival->field.count; i++) {
        const PetscMethod *method = &rival->field.at[i];
        const bool is_direct = strcmp(method->pc, "lu") == 0;
        if (is_direct && rival->direct_seconds > 2 * least)
            continue;
        const double seconds = time_method(rival, mass, method, fmin(least, LONGEST_SOLVE));
        if (is_direct && isfinite(seconds))
            rival->direct_seconds = seconds;
        rival->best[mass] = seconds < least ? method : rival->best[mass];
        least = fmin(least, seconds);
    }
    if (!rival->best[mass])
        abandon("no method of PETSc solves m0 = %g", rival->scan->masses[mass]);
    return least;
}

static double run_rival(void *context) {
    Rival *rival = context;
    double seconds = 0;
    for (int mass = 0; mass < rival->scan->mass_count; mass++)
        seconds += rival->best[mass] ? time_method(rival, mass, rival->best[mass], INFINITY)
                                     : find_best(rival, mass);
    return seconds;
}

// One of our methods on a system. The targets are for AVX2 and AVX-512, and 0 is none.
typedef struct {
    const char *work;
    Scan scan;
    double targets[2];
} Entry;

// Entries on the same systems, beside one rival.
typedef struct {
    Entry entries[2];
    Field field;
    int rounds;
    Source first_source, last_source;
} Race;

static double target_for(const double targets[2], Isa isa) {
    return isa == ISA_BASELINE ? 0 : targets[isa == ISA_AVX512];
}

static void compete_at_source(Race *race, Rival *rival, Source source) {
    const Entry *entries[MOST_CONTESTANTS];
    WithIsa with[MOST_CONTESTANTS];
    Contestant ours[MOST_CONTESTANTS];
    int count = 0;
    for (int i = 0; i < COUNT_OF(race->entries) && race->entries[i].work; i++)
        for (Isa isa = first_timed_isa(); isa <= isa_best(); isa++, count++) {
            Scan *scan = &race->entries[i].scan;
            scan->source = source;
            entries[count] = &race->entries[i];
            with[count] = (WithIsa){{run_scan, scan}, scan->problem, isa};
            ours[count] = (Contestant){run_with_isa, &with[count]};
        }
    Verdict verdicts[MOST_CONTESTANTS];
    memset(rival->best, 0, sizeof rival->best);
    contest_of_several(count, ours, (Contestant){run_rival, rival}, race->rounds, verdicts);
    for (int i = 0; i < count; i++)
        print_contest(
            path_of("%s, %s source", entries[i]->work, source_names[source]).text, with[i].isa,
            rival->scan->mass_count != 1 ? "the best for each mass" : rival->best[0]->name,
            verdicts[i], target_for(entries[i]->targets, with[i].isa));
}

static void compete(const Options *options, Race race) {
    Rival rival = {.scan = &race.entries[0].scan, .field = race.field};
    for (Source source = race.first_source; source <= race.last_source; source++)
        if (is_wanted(options,
                      path_of("%s, %s source", race.entries[0].work, source_names[source]).text))
            compete_at_source(&race, &rival, source);
}

static Scan single(Problem *problem, const char *method, Form form, const double *mass) {
    return (Scan){problem, default_options(method, form), .masses = mass, .mass_count = 1};
}

static void compete_in_products(Problem *paper) {
    WithIsa with[MOST_CONTESTANTS];
    Contestant ours[MOST_CONTESTANTS];
    int count = 0;
    for (Isa isa = first_timed_isa(); isa <= isa_best(); isa++, count++) {
        with[count] = (WithIsa){{time_our_product, paper}, paper, isa};
        ours[count] = (Contestant){run_with_isa, &with[count]};
    }
    Verdict verdicts[MOST_CONTESTANTS];
    problem_pose(paper, FORM_Q, -0.1, RANDOM);
    contest_of_several(count, ours, (Contestant){time_petsc_product, paper}, 9, verdicts);
    for (int i = 0; i < count; i++)
        print_contest("Q applied, double", with[i].isa, "MatMult", verdicts[i],
                      target_for((double[]){0, 20}, with[i].isa));
}

static void compete_on_q(const Options *options, Problem *paper, Problem *large) {
    const double mass = -0.1;
    const int n = large->lattice->size[X];
    if (is_wanted(options, "Q applied, double"))
        compete_in_products(paper);
    Entry qfom = {
        "`qfom`, restart 50, Q, m0 = −0.1", single(paper, "qfom", FORM_Q, &mass), {0, 20}};
    Entry qqgmres = {
        "`qqgmres`, restart 50, Q, m0 = −0.1", single(paper, "qqgmres", FORM_Q, &mass), {0, 12}};
    qfom.scan.options.restart = qqgmres.scan.options.restart = 50;
    compete(options, (Race){{qfom, qqgmres}, ALL_OF(gmres), 1, ONES, POINT});
    qfom =
        (Entry){"`qfom`, defaults, Q, m0 = −0.1", single(paper, "qfom", FORM_Q, &mass), {20, 30}};
    compete(options, (Race){{qfom}, ALL_OF(minres), 5, ONES, POINT});
    const Path work = path_of("%s, %d × %d", qfom.work, n, n);
    qfom.work = work.text;
    qfom.scan.problem = large;
    compete(options, (Race){{qfom}, ALL_OF(minres), 1, RANDOM, RANDOM});
}

static void compete_on_d(const Options *options, Problem *paper, Problem *large) {
    const double light = -0.2;
    const int n = large->lattice->size[X];
    Entry entry = {"`auto`, D, m0 = −0.2", single(paper, "auto", FORM_D, &light), {8, 12}};
    compete(options, (Race){{entry}, ALL_OF(candidates), 9, ONES, POINT});
    const Path work = path_of("%s, %d × %d", entry.work, n, n);
    entry.work = work.text;
    entry.scan.problem = large;
    compete(options, (Race){{entry}, ALL_OF(candidates), 3, ONES, POINT});

    if (options->nearly_singular_field) {
        const double critical = -0.07;
        Problem outside = problem_from_file(options->nearly_singular_field);
        problem_add_plain(&outside);
        entry = (Entry){"`auto`, D, m0 = −0.07, β = 6 (nearly singular)",
                        single(&outside, "auto", FORM_D, &critical),
                        {7, 10.5}};
        compete(options, (Race){{entry}, ALL_OF(candidates), 5, ONES, POINT});
        problem_destroy(&outside);
    }

    // With the source ones, all masses would have the same solution.
    double masses[SCAN_MASSES];
    for (int i = 0; i < SCAN_MASSES; i++)
        masses[i] = -0.05 - 0.01 * i;
    entry = (Entry){
        "`auto`, D, 16 masses from −0.05 to −0.2", single(paper, "auto", FORM_D, masses), {24, 36}};
    entry.scan.mass_count = SCAN_MASSES;
    compete(options, (Race){{entry}, ALL_OF(candidates), 3, RANDOM, POINT});
}

void bench_petsc(const Options *options) {
    Problem paper = paper_problem(options);
    print_contest_header(path_of("Beside PETSc %s, on one core, %d × %d unless stated",
                                 petsc_start(), paper.lattice->size[X], paper.lattice->size[Y])
                             .text);
    const int n = extent(options, 512);
    Problem large = problem_generated(MPI_COMM_SELF, n, n, 100, isa_best());
    problem_add_plain(&large);
    compete_on_q(options, &paper, &large);
    compete_on_d(options, &paper, &large);
    problem_destroy(&large);
    problem_destroy(&paper);
    petsc_end();
}
