// Work that should cost little more than even-odd BiCGStab on 128 x 128: an iteration on a small
// lattice, and a solve by multigrid.
#include "base/clock.h"
#include "base/ranks.h"
#include "files/files.h"
#include "lattice/spinor.h"
#include "measure/correlators.h"
#include "sections.h"
#include "update/heatbath.h"

enum { SPINS = 2, SITES_PER_ROUND = 128 * 128, SWEEPS_BETWEEN = 5, ROUNDS = 15 };
#define MASS (-0.1)

// Pion correlators from one source on one field after another. Like a job, this keeps its inverter.
typedef struct {
    Problem problem;
    Inverter *inverter;
    int solves_per_field;
    uint32_t sweeps;
    double *sums;
} Measurements;

static Measurements start_measurements(int n, Isa isa, const char *method, int solves_per_field) {
    Error error = {0};
    Measurements m = {problem_generated(COMM_ALONE, n, n, 100, isa),
                      .solves_per_field = solves_per_field};
    InverterOptions options = default_options(method, FORM_D);
    options.even_odd = true;
    options.solves_per_field = solves_per_field;
    dirac_set_mass(m.problem.dirac, MASS);
    m.inverter = inverter_create((InverterTarget){.dirac = m.problem.dirac}, &options, &error);
    m.sums = allocate(2 * (size_t)n, sizeof *m.sums, &error);
    abandon_if_failed(&error);
    return m;
}

static void end_measurements(Measurements *m) {
    free(m->sums);
    owner_destroy(m->inverter);
    problem_destroy(&m->problem);
}

// Like a job's stop check, this reads the clock and asks all ranks.
static bool is_due(void *context, bool keeps_work) {
    (void)context;
    (void)keeps_work;
    return !all_agree(COMM_ALONE, steady_seconds() >= 0);
}

// Returns the iterations.
static int64_t measure_field(Measurements *m) {
    const Problem *p = &m->problem;
    const int n = p->lattice->size[Y];
    const SolveRequest request = {TOLERANCE, 100000, .stop = {is_due, NULL}};
    Error error = {0};
    int64_t iterations = 0;
    dirac_load(p->dirac, p->gauge);
    for (int spin = 0; spin < m->solves_per_field; spin++) {
        const Column column = {p->dirac, *p->x, {0, 0}, spin};
        SolveResult result;
        spinor_set_ones(p->lattice, *p->b, 0, 0, spin);
        if (!inverter_solve(m->inverter, *p->x, *p->b, &request, &result, &error) ||
            result.reason != STOP_CONVERGED)
            abandon("a solve on %d x %d failed", n, n);
        add_mesons(column, m->sums, m->sums + n);
        iterations += result.iterations;
    }
    return iterations;
}

// The seconds per iteration and site, with the links, the sources and the correlators.
static double time_measurements(void *context) {
    Measurements *m = context;
    const int64_t volume = lattice_volume(m->problem.lattice);
    double seconds = 0;
    int64_t iterations = 0;
    for (int64_t sites = 0; sites < SITES_PER_ROUND; sites += volume) {
        for (int i = 0; i < SWEEPS_BETWEEN; i++)
            heatbath_sweep(m->problem.gauge, BETA, 2, ++m->sweeps);
        const double start = bench_seconds();
        iterations += measure_field(m);
        seconds += bench_seconds() - start;
        if (!(problem_residual(&m->problem, FORM_D) <= 1.001 * TOLERANCE))
            abandon("a measurement has a wrong solution");
    }
    return seconds / (double)(iterations * volume);
}

static void compare_small_lattices(const Options *options, Isa isa) {
    static const struct {
        const char *work, *method;
        int n, solves_per_field;
        double limit;
    } rows[] = {{"An iteration and site: measuring, 16 × 16", "bicgstab", 16, SPINS, 1.6},
                {"An iteration and site: measuring, 32 × 32", "bicgstab", 32, SPINS, 1.2},
                {"An iteration and site: `auto`, one solve per field, 16 × 16", "auto", 16, 1, 2}};
    enum { ROWS = COUNT_OF(rows) };
    Measurements small[ROWS];
    Contestant ours[ROWS];
    int chosen[ROWS];
    int count = 0;
    for (int i = 0; i < ROWS; i++)
        if (is_wanted(options, rows[i].work)) {
            small[count] =
                start_measurements(rows[i].n, isa, rows[i].method, rows[i].solves_per_field);
            ours[count] = (Contestant){time_measurements, &small[count]};
            chosen[count++] = i;
        }
    if (count == 0)
        return;
    Measurements large = start_measurements(extent(options, 128), isa, "bicgstab", SPINS);
    Verdict verdicts[ROWS];
    contest_of_several(count, ours, (Contestant){time_measurements, &large},
                       options->quick ? 1 : ROUNDS, verdicts);
    for (int i = 0; i < count; i++) {
        print_cost(rows[chosen[i]].work, isa, "measuring", verdicts[i], rows[chosen[i]].limit);
        end_measurements(&small[i]);
    }
    end_measurements(&large);
}

// The setting that docs/methods.md recommends.
static InverterOptions recommended_multigrid(void) {
    InverterOptions options = default_options("multigrid", FORM_D);
    options.even_odd = true;
    options.presmooth = 0;
    options.smoother = GAUSS_SEIDEL;
    options.postsmooth = 10;
    return options;
}

static void compare_multigrid(const Options *options, Isa isa) {
    const char *work = "`multigrid` with its set-up, m0 = −0.2, random source";
    if (!is_wanted(options, work))
        return;
    const double mass = -0.2;
    Problem paper = paper_problem(options);
    lattice_set_isa(paper.lattice, isa);
    Scan multigrid = {&paper, recommended_multigrid(), RANDOM, &mass, .mass_count = 1};
    Scan bicgstab = multigrid;
    bicgstab.options = default_options("bicgstab", FORM_D);
    bicgstab.options.even_odd = true;
    print_cost(work, isa, "the same solve",
               contest((Contestant){run_scan, &multigrid}, (Contestant){run_scan, &bicgstab}, 9),
               2);
    problem_destroy(&paper);
}

void bench_costs(const Options *options) {
    const int n = extent(options, 128);
    print_contest_header(
        path_of("Our time over that of even-odd `bicgstab` on %d × %d, on one core", n, n).text);
    for (Isa isa = first_timed_isa(); isa <= isa_best(); isa++) {
        compare_small_lattices(options, isa);
        compare_multigrid(options, isa);
    }
}
