// Time to solution beside PETSc.
#include "base/memory.h"
#include "files/files.h"
#include "petsc_rival.h"
#include "sections.h"

#include <math.h>

enum { SCAN_MASSES = 16 };
#define LONGEST_SOLVE 600 // seconds

static const PetscMethod candidates[] = {
    {"BiCGStab, ILU(1)", "bcgs", "ilu", 1, .blocked = true},
    {"BiCGStab, ILU(2)", "bcgs", "ilu", 2, .blocked = true},
    {"BiCGStab, ILU(0)", "bcgs", "ilu", 0, .blocked = true},
    {"BiCGStab", "bcgs", "none", .blocked = true},
    {"MUMPS", "preonly", "lu", .package = "mumps"},
};
// BiCGStab may not converge on the other actions, so a direct solve sets the time to beat first.
static const PetscMethod for_any_action[] = {
    {"its own LU", "preonly", "lu", .package = "petsc"},
    {"MUMPS", "preonly", "lu", .package = "mumps"},
    {"BiCGStab, ILU(1)", "bcgs", "ilu", 1, .blocked = true},
    {"BiCGStab, ILU(2)", "bcgs", "ilu", 2, .blocked = true},
    {"BiCGStab, ILU(0)", "bcgs", "ilu", 0, .blocked = true},
    {"BiCGStab", "bcgs", "none", .blocked = true},
    {"LSQR", "lsqr", "none", .blocked = false},
};
static const PetscMethod gmres[] = {{"GMRES(50)", "gmres", "none", .blocked = true}};
static const PetscMethod minres[] = {{"MINRES", "minres", "none", .blocked = true}};

typedef struct {
    const PetscMethod *at;
    int count;
} Field;

#define ALL_OF(methods) ((Field){methods, COUNT_OF(methods)})

// PETSc on the systems of a scan. Its first round tries every method, and counts the fastest.
typedef struct {
    const Scan *scan;
    Field field;
    PetscMethod best[SCAN_MASSES]; // without a name until it is found
    double direct_seconds; // of the last direct solve, which takes as long for any source and mass
    bool blocked_product_is_faster;
} Rival;

static double time_method(const Rival *rival, int mass, const PetscMethod *method, double limit) {
    const Scan *scan = rival->scan;
    problem_pose(scan->problem, scan->options.form, scan->masses[mass], scan->source);
    return time_petsc_solve(scan->problem, method, limit);
}

static bool has_preconditioner(const PetscMethod *method, const char *name) {
    return strcmp(method->pc, name) == 0;
}

// The format changes the time of an iteration, but not their number. So without a preconditioner
// the faster product decides it, and with ILU only the winner is tried in the second format.
static double find_best(Rival *rival, int mass) {
    PetscMethod *best = &rival->best[mass];
    double least = INFINITY;
    for (int i = 0; i < rival->field.count; i++) {
        PetscMethod method = rival->field.at[i];
        if (has_preconditioner(&method, "lu") && rival->direct_seconds > 2 * least)
            continue;
        if (has_preconditioner(&method, "none") && method.blocked)
            method.blocked = rival->blocked_product_is_faster;
        const double seconds = time_method(rival, mass, &method, fmin(least, LONGEST_SOLVE));
        if (has_preconditioner(&method, "lu") && isfinite(seconds))
            rival->direct_seconds = seconds;
        *best = seconds < least ? method : *best;
        least = fmin(least, seconds);
    }
    if (!best->name)
        abandon("no method of PETSc solves m0 = %g", rival->scan->masses[mass]);
    if (!has_preconditioner(best, "ilu"))
        return least;
    best->blocked = false;
    const double unblocked = time_method(rival, mass, best, least);
    best->blocked = least <= unblocked;
    return fmin(least, unblocked);
}

static double run_rival(void *context) {
    Rival *rival = context;
    double seconds = 0;
    for (int mass = 0; mass < rival->scan->mass_count; mass++)
        seconds += rival->best[mass].name ? time_method(rival, mass, &rival->best[mass], INFINITY)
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
    int rounds[SOURCE_COUNT]; // 0 leaves a source out
} Race;

static double target_for(const double targets[2], Isa isa) {
    return isa == ISA_BASELINE ? 0 : targets[isa == ISA_AVX512];
}

static Path work_of(const Entry *entry, Source source) {
    return path_of("%s, %s source", entry->work, right_hand_side_names[source]);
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
    contest_of_several(count, ours, (Contestant){run_rival, rival}, race->rounds[source], verdicts);
    const Path name = rival->scan->mass_count > 1 ? path_of("the best for each mass")
                                                  : path_of("%s, %s", rival->best->name,
                                                            rival->best->blocked ? "BAIJ" : "AIJ");
    for (int i = 0; i < count; i++)
        print_contest(work_of(entries[i], source).text, with[i].isa, name.text, verdicts[i],
                      target_for(entries[i]->targets, with[i].isa));
}

static void compete(const Options *options, Race race) {
    Rival rival = {.scan = &race.entries[0].scan, .field = race.field};
    int races = 0;
    for (Source source = 0; source < SOURCE_COUNT; source++) {
        if (race.rounds[source] == 0 || !is_wanted(options, work_of(race.entries, source).text))
            continue;
        if (races++ == 0) {
            problem_pose(rival.scan->problem, rival.scan->options.form, 0, RANDOM);
            rival.blocked_product_is_faster = petsc_blocked_product_is_faster(rival.scan->problem);
        }
        compete_at_source(&race, &rival, source);
    }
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
    compete(options, (Race){{qfom, qqgmres}, ALL_OF(gmres), {1, 1, 1}});
    qfom =
        (Entry){"`qfom`, defaults, Q, m0 = −0.1", single(paper, "qfom", FORM_Q, &mass), {20, 30}};
    compete(options, (Race){{qfom}, ALL_OF(minres), {5, 5, 5}});
    const Path work = path_of("%s, %d × %d", qfom.work, n, n);
    qfom.work = work.text;
    qfom.scan.problem = large;
    compete(options, (Race){{qfom}, ALL_OF(minres), {0, 1, 0}});
}

static void compete_on_d(const Options *options, Problem *paper, Problem *large) {
    const double light = -0.2;
    const int n = large->lattice->size[X];
    Entry entry = {"`auto`, D, m0 = −0.2", single(paper, "auto", FORM_D, &light), {8, 12}};
    compete(options, (Race){{entry}, ALL_OF(candidates), {9, 9, 9}});
    const Path work = path_of("%s, %d × %d", entry.work, n, n);
    entry.work = work.text;
    entry.scan.problem = large;
    compete(options, (Race){{entry}, ALL_OF(candidates), {1, 3, 1}});

    if (options->nearly_singular_field) {
        const double critical = -0.07;
        Problem outside = problem_from_file(options->nearly_singular_field);
        problem_add_plain(&outside);
        entry = (Entry){"`auto`, D, m0 = −0.07, β = 6 (nearly singular)",
                        single(&outside, "auto", FORM_D, &critical),
                        {7, 10.5}};
        compete(options, (Race){{entry}, ALL_OF(candidates), {5, 5, 5}});
        problem_destroy(&outside);
    }

    // With the source ones, all masses would have the same solution.
    double masses[SCAN_MASSES];
    for (int i = 0; i < SCAN_MASSES; i++)
        masses[i] = -0.05 - 0.01 * i;
    entry = (Entry){
        "`auto`, D, 16 masses from −0.05 to −0.2", single(paper, "auto", FORM_D, masses), {24, 36}};
    entry.scan.mass_count = SCAN_MASSES;
    compete(options, (Race){{entry}, ALL_OF(candidates), {0, 3, 3}});
}

void bench_petsc(const Options *options) {
    Problem paper = paper_problem(options);
    print_contest_header(path_of("Beside PETSc %s, on one core, %d × %d unless stated",
                                 petsc_start(), paper.lattice->size[X], paper.lattice->size[Y])
                             .text);
    const int n = extent(options, 512);
    Problem large = problem_generated(COMM_ALONE, n, n, 100, isa_best());
    problem_add_plain(&large);
    compete_on_q(options, &paper, &large);
    compete_on_d(options, &paper, &large);
    problem_destroy(&large);
    problem_destroy(&paper);
    petsc_end();
}

// The first twisted row and the clover row are as far from singular as Wilson's m0 = -0.2 on the
// paper's field. The second twisted row is at maximal twist.
void bench_petsc_actions(const Options *options) {
    static const struct {
        const char *work;
        DiracOptions fermions;
        double mass;
    } rows[] = {
        {"`twisted`, m0 = −0.2, twist 0.02", {&twisted_action, PERIODIC, .twist = 0.02}, -0.2},
        {"`twisted`, m0 = −0.31, twist 0.02", {&twisted_action, PERIODIC, .twist = 0.02}, -0.31},
        {"`clover`, m0 = −0.07, csw = 1", {&clover_action, PERIODIC, .csw = 1}, -0.07},
        {"`staggered`, m0 = 0.05", {&staggered_action, .boundary = PERIODIC}, 0.05},
        {"`staggered`, m0 = 0.02", {&staggered_action, .boundary = PERIODIC}, 0.02},
    };
    Problem paper = paper_problem(options);
    print_contest_header(path_of("`auto` on D of each action beside PETSc %s, on one core, %d × %d",
                                 petsc_start(), paper.lattice->size[X], paper.lattice->size[Y])
                             .text);
    for (int i = 0; i < COUNT_OF(rows); i++) {
        problem_set_fermions(&paper, rows[i].fermions);
        const Entry entry = {rows[i].work, single(&paper, "auto", FORM_D, &rows[i].mass), {5, 5}};
        compete(options, (Race){{entry}, ALL_OF(for_any_action), {[RANDOM] = 5}});
    }
    problem_destroy(&paper);
    petsc_end();
}
