// The cost of an accepted trajectory of length 1, beside the textbook HMC at its best step.
#include "files/files.h"
#include "oracle/defaults.h"
#include "plain_hmc_kernels.h"
#include "sections.h"
#include "update/chain.h"

#include <math.h>

enum { THERMALIZE = 200, OURS_PER_PLAIN = 8, ROUNDS = 3 };

typedef struct {
    int n;
    double beta, mass;
    int first_steps, trajectories; // of the search for the rival's best step
    double target;                 // with AVX2
} Point;

// In equilibrium this averages to the acceptance, with less noise than the count of acceptances.
static double chance_of(double delta_h) {
    return 2 / (1 + exp(fabs(delta_h)));
}

typedef struct {
    Lattice *lattice;
    Gauge *gauge;
    Updater updater;
    Chain chain;
    int per_round;
    double accepted, made; // since the thermalisation
} Ours;

static void advance(Ours *ours) {
    Error error = {0};
    chain_step(&ours->chain, (StopCheck){0}, &error);
    abandon_if_failed(&error);
    ours->made += ours->chain.step > THERMALIZE;
    ours->accepted += ours->chain.step > THERMALIZE ? ours->chain.last.accepted : 0;
}

// The program's defaults. Beside the rival, the length is fixed and there are no winding steps.
static HmcOptions options_at(const Point *point, int flavours, bool is_like_rival) {
    HmcOptions options = hmc_defaults((DiracOptions){.action = &wilson_action}, point->mass);
    options.flavours = flavours;
    options.thermalize = THERMALIZE;
    options.winding = !is_like_rival;
    options.jitter = is_like_rival ? 0 : options.jitter;
    return options;
}

static void start_ours(Ours *ours, const Point *point, HmcOptions hmc, Isa isa) {
    Error error = {0};
    const UpdateOptions options = {point->beta, 1, .hmc = hmc};
    *ours = (Ours){lattice_create(COMM_ALONE, (int[]){point->n, point->n}, NULL, isa, &error),
                   .per_round = OURS_PER_PLAIN * MAXIMUM(point->trajectories / ROUNDS, 1)};
    abandon_if_failed(&error);
    ours->gauge = gauge_create(ours->lattice, &error);
    updater_start(&ours->updater, &hmc_update, options, ours->lattice, &error);
    abandon_if_failed(&error);
    ours->chain = (Chain){&ours->updater, .gauge = ours->gauge};
    while (ours->chain.step < THERMALIZE)
        advance(ours);
}

static void end_ours(Ours *ours) {
    owner_destroy(ours->updater.workspace);
    owner_destroy(ours->gauge);
    owner_destroy(ours->lattice);
}

// The seconds per trajectory, accepted or not.
static double time_ours(void *context) {
    Ours *ours = context;
    const double start = bench_seconds();
    for (int i = 0; i < ours->per_round; i++)
        advance(ours);
    return (bench_seconds() - start) / ours->per_round;
}

typedef struct {
    PlainHmc hmc;
    Ours *ours;
    Isa isa;
    int steps, per_round;
    double accepted, made; // with these steps
} Plain;

// Each trajectory starts from a new field of our chain, which is in equilibrium. The rival's own
// chain can be stuck for so long that a short run would understate its acceptance.
static double time_plain(void *context) {
    static const PlainHmcKernels *const kernels[ISA_COUNT] = KERNEL_TABLE(plain_hmc_kernels_double);
    Plain *plain = context;
    double seconds = 0;
    for (int i = 0; i < plain->per_round; i++, plain->made++) {
        advance(plain->ours);
        gauge_export(plain->ours->gauge, plain->hmc.reals);
        const double start = bench_seconds();
        plain->accepted += chance_of(kernels[plain->isa]->trajectory(&plain->hmc, plain->steps));
        seconds += bench_seconds() - start;
    }
    return seconds / plain->per_round;
}

static Plain start_plain(const Point *point, Ours *ours) {
    Error error = {0};
    const size_t length = 2 * (size_t)point->n * (size_t)point->n;
    const PlainHmc hmc = {point->n,
                          point->beta,
                          point->mass,
                          allocate(PLAIN_HMC_SPINORS * length, sizeof(Complex), &error),
                          allocate(PLAIN_HMC_REALS * length, sizeof(double), &error),
                          allocate(PLAIN_HMC_NEIGHBOURS * length, sizeof(int), &error)};
    abandon_if_failed(&error);
    return (Plain){hmc, ours, ours->lattice->isa, .per_round = point->trajectories};
}

// A trajectory takes 2 steps + 2 solves. Counting those keeps the machine's noise out of the
// choice.
static double solves_per_accepted(Plain *plain, int steps) {
    *plain = (Plain){plain->hmc, plain->ours, plain->isa, steps, .per_round = plain->per_round};
    time_plain(plain);
    return (2 * steps + 2) * plain->made / plain->accepted;
}

// Tries more or fewer steps, by a quarter at a time, for as long as the cost falls.
static Plain at_best_step(Plain plain, int first_steps) {
    double least = solves_per_accepted(&plain, first_steps);
    Plain best = plain;
    for (int direction = -1; direction <= 1 && best.steps == first_steps; direction += 2)
        for (bool has_fallen = true; has_fallen && best.steps > 2;) {
            const double cost =
                solves_per_accepted(&plain, (int)lround(best.steps * pow(1.25, direction)));
            has_fallen = cost < least;
            least = fmin(least, cost);
            best = has_fallen ? plain : best;
        }
    return best;
}

static Verdict per_accepted(Verdict v, double own, double theirs) {
    return (Verdict){v.ours / own, v.theirs / theirs, v.ratio * own / theirs,
                     v.least * own / theirs, v.most * own / theirs};
}

static void compare_at(const Point *point) {
    Plain plain = {0};
    Ours ours;
    for (Isa isa = first_timed_isa(); isa <= isa_best(); isa++) {
        start_ours(&ours, point, options_at(point, 2, true), isa);
        if (!plain.hmc.reals)
            plain = at_best_step(start_plain(point, &ours), point->first_steps);
        plain.isa = isa;
        plain.per_round = MAXIMUM(point->trajectories / ROUNDS, 1);
        Verdict v =
            contest((Contestant){time_ours, &ours}, (Contestant){time_plain, &plain}, ROUNDS);
        const double own = ours.accepted / ours.made;
        const double theirs = plain.accepted / plain.made;
        v = per_accepted(v, own, theirs);
        print_contest(path_of("%d × %d, beta = %g, m0 = %.3g: %.0f steps, %.0f%% accepted",
                              point->n, point->n, point->beta, point->mass,
                              ours.chain.last.steps[SCALE_LIGHT], 100 * own)
                          .text,
                      isa, path_of("%d steps, %.0f%% accepted", plain.steps, 100 * theirs).text, v,
                      isa == ISA_AVX512 ? 1.5 * point->target : point->target);
        fflush(stdout);
        end_ours(&ours);
    }
    free(plain.hmc.spinors);
    free(plain.hmc.reals);
    free(plain.hmc.neighbours);
}

static void compare_flavours(const Point *point, const char *work, bool is_like_rival) {
    for (Isa isa = first_timed_isa(); isa <= isa_best(); isa++) {
        Ours one;
        Ours two;
        start_ours(&one, point, options_at(point, 1, is_like_rival), isa);
        start_ours(&two, point, options_at(point, 2, is_like_rival), isa);
        const Verdict v =
            contest((Contestant){time_ours, &one}, (Contestant){time_ours, &two}, ROUNDS);
        print_cost(work, isa, "two flavours",
                   per_accepted(v, one.accepted / one.made, two.accepted / two.made), 2.5);
        fflush(stdout);
        end_ours(&one);
        end_ours(&two);
    }
}

void bench_hmc(const Options *options) {
    static const Point points[] = {{16, 2, 1 / (2 * 0.276) - 2, 14, 60, 10},
                                   {32, 4, -0.05, 13, 15, 20},
                                   {64, 5, -0.06, 32, 5, 20}};
    print_contest_header("An accepted trajectory beside the textbook HMC, on one core");
    static const Point tiny = {4, 2, 0.3, 4, 3, 0};
    if (options->quick)
        compare_at(&tiny);
    for (int i = 0; i < COUNT_OF(points) && !options->quick; i++)
        if (is_wanted(options, path_of("%d × %d", points[i].n, points[i].n).text))
            compare_at(&points[i]);
    static const char *const works[] = {"one flavour", "one flavour, no winding steps or jitter"};
    print_contest_header("An accepted trajectory on 32 × 32 sites at beta = 4 and m0 = −0.05");
    for (int i = 0; i < COUNT_OF(works); i++)
        if (is_wanted(options, works[i]))
            compare_flavours(options->quick ? &tiny : &points[1], works[i], i == 1);
}
