// All meson channels from one time slice, beside the separate iterative solves for the same
// sources. Those give only the connected parts. They are this version's, which are faster than
// release 1.1.0's.
#include "measure/measurer.h"
#include "measure/sources.h"
#include "sections.h"
#include "update/heatbath.h"

enum { FIELDS = 4, SWEEPS = 20 };
#define SLICE_BETA 4

// Like a job, each route keeps its measurer from field to field.
typedef struct {
    Measurer measurer;
    Gauge *gauge;
    double mass;
    double sum; // of the pion's correlator in the middle of the lattice
} Route;

static void start_route(Route *route, const Lattice *lattice, double mass) {
    Error error = {0};
    const int n = lattice->size[X];
    void *owner = owner_create(COMM_ALONE, 1, &error);
    Gauge *gauge = owner_adopt(owner, gauge_create(lattice, &error), &error);
    InverterOptions solving = default_options("auto", FORM_D);
    solving.only_iterates = true;
    solving.solves_per_field = solving.solves_per_mass = (int64_t)2 * n;
    const Effort effort = {{[SOURCES] = 1, [MAX_ITERATIONS] = DEFAULT_MAX_ITERATIONS}};
    const MeasureOptions options = {
        {n, n}, effort, .tolerance = TOLERANCE, .action = &wilson_action};
    *route = (Route){{{&channels_observable},
                      {.action = &wilson_action},
                      solving,
                      owner,
                      .context = {options, .gauge = gauge}},
                     gauge,
                     .mass = mass};
    abandon_if_failed(&error);
}

static void set_source_in_slice(const MeasureContext *context, int64_t source) {
    spinor_set_ones(context->gauge->lattice, context->vectors[SOURCE], (int)source / 2, 0,
                    (int)source % 2);
}

static void add_pion(const MeasureContext *context, int64_t source, double *sums) {
    const Column column = {
        context->dirac, context->vectors[SOLUTION], {(int)source / 2, 0}, (int)source % 2};
    add_mesons(column, sums, NULL);
}

static bool measure_separately(const MeasureContext *context, Measurement *m, Error *error) {
    const int n = context->options.size[X];
    const Sources sources = {(int64_t)2 * n, (size_t)n, n, set_source_in_slice, add_pion};
    return sum_over_sources(context, &sources, m, error);
}

// The seconds for each field.
static double time_route(Route *route, const Observable *observable) {
    double seconds = 0;
    route->sum = 0;
    for (int field = 1; field <= FIELDS; field++) {
        gauge_set_hot(route->gauge, (uint64_t)field);
        for (uint32_t sweep = 1; sweep <= SWEEPS; sweep++)
            heatbath_sweep(route->gauge, SLICE_BETA, (uint64_t)field, sweep);
        Error error = {0};
        Measurement m = {.mass = route->mass};
        const double start = bench_seconds();
        measurer_take_field(&route->measurer, field);
        if (!measurer_prepare(&route->measurer, observable, &error) ||
            !observable->measure(&route->measurer.context, &m, &error) || m.failure)
            abandon("a measurement of mesons failed");
        seconds += bench_seconds() - start;
        route->sum += m.values.at[route->gauge->lattice->size[Y] / 2];
        free(m.values.at);
    }
    return seconds / FIELDS;
}

static double time_slice(void *route) {
    return time_route(route, &channels_observable);
}

static double time_separate_solves(void *route) {
    Observable separate = meson_observable;
    separate.measure = measure_separately;
    return time_route(route, &separate);
}

void bench_mesons(const Options *options) {
    static const double masses[] = {0.1, -0.05, -0.08};
    const int n = extent(options, 32);
    print_contest_header(
        phrase("All channels from one slice of %d × %d, over its %d separate solves, on one core",
               n, n, 2 * n)
            .text);
    for (Isa isa = first_timed_isa(); isa <= isa_best(); isa++)
        for (int i = 0; i < COUNT_OF(masses); i++) {
            Error error = {0};
            Lattice *lattice = lattice_create(COMM_ALONE, (int[]){n, n}, NULL, isa, &error);
            abandon_if_failed(&error);
            Route ours;
            Route theirs;
            start_route(&ours, lattice, masses[i]);
            start_route(&theirs, lattice, masses[i]);
            theirs.measurer.observables[0] = &meson_observable;
            const Verdict verdict =
                contest((Contestant){time_slice, &ours},
                        (Contestant){time_separate_solves, &theirs}, options->quick ? 1 : 5);
            if (!(fabs(ours.sum / theirs.sum - 1) < 1e-6))
                abandon("the two pion correlators differ");
            print_cost(phrase("m0 = %g", masses[i]).text, isa, "this version's iterative `auto`",
                       verdict, 0.25);
            owner_destroy(theirs.measurer.owner);
            owner_destroy(ours.measurer.owner);
            owner_destroy(lattice);
        }
}
