// A measurement that is stopped again and again gives the values of an unbroken one.
#include "measure/observable.h"
#include "oracle/defaults.h"
#include "solvers/ranges.h"
#include "support/fixtures.h"

enum { MASSES = 2, PIECES = 10, MOST_PIECES = 3 * PIECES };

// Time is counted in stop checks. Like a job's time limit, it waits for the first kept step.
typedef struct {
    int64_t now, limit;
    bool has_advanced;
} Clock;

static bool is_due(void *context, bool keeps_work) {
    Clock *clock = context;
    clock->has_advanced |= keeps_work;
    return ++clock->now >= clock->limit && clock->has_advanced;
}

// What a checkpoint does not keep is overwritten, and the inverter is a new one.
static bool run_piece(const Fixture *f, const Observable *observable, const char *method,
                      Measurement *each, Clock *clock) {
    int first = 0;
    while (each[first].is_finished)
        first++;
    for (int i = each[first].kept_vectors; i < VECTOR_COUNT; i++)
        set_random(f->lattice, f->spinors[i], 99);
    const InverterOptions options = inverter_defaults(method);
    const MeasureContext context = {
        {{f->lattice->size[X], f->lattice->size[Y]},
         {{3, 1, 5, 12, [MAX_ITERATIONS] = 100000}},
         7,
         1e-10,
         .action = f->dirac->action},
        f->gauge,
        1,
        {is_due, clock},
        f->dirac,
        f->spinors,
        inverter_create((InverterTarget){.dirac = f->dirac}, &options, &unexpected),
        .fourier = fourier_create(f->lattice, &unexpected),
        .further_masses = observable->spans_masses ? MASSES - 1 - first : 0,
        .scalars = scalar_field_create(f->lattice, &unexpected)};
    const bool is_done = observable->measure(&context, each + first, &unexpected);
    free(context.scalars);
    owner_destroy(context.fourier);
    owner_destroy(context.inverter);
    return is_done;
}

static void check_in_pieces(const Fixture *f, const Observable *observable, const char *method) {
    describe_case("%s by %s", observable->name, method);
    Measurement whole[MASSES] = {{.mass = 0.3}, {.mass = 0.1}};
    Measurement cut[MASSES] = {{.mass = 0.3}, {.mass = 0.1}};
    Clock clock = {.limit = INT64_MAX};
    REQUIRE(run_piece(f, observable, method, whole, &clock));
    // Each piece repeats multigrid's set-up, and may have time for only one iteration after it.
    const int64_t most = strcmp(method, "multigrid") == 0 ? 3 * whole->iterations : MOST_PIECES;
    int pieces = 1;
    while (pieces <= most &&
           !run_piece(f, observable, method, cut, &(Clock){.limit = clock.now / PIECES}))
        pieces++;
    // The free pion and the index are single steps, which a time limit lets finish.
    const bool is_one_step =
        observable->schedule == AT_EACH_MASS_ONCE || strcmp(observable->name, "index") == 0;
    CHECK(pieces <= most && (pieces >= PIECES / 2 || is_one_step));
    for (int i = 0; i < MASSES; i++) {
        REQUIRE(cut[i].values.count == whole[i].values.count && !cut[i].failure);
        CHECK(cut[i].solves == whole[i].solves && (i > 0 || whole[i].values.count > 0));
        for (size_t k = 0; k < cut[i].values.count; k++)
            CHECK_NEAR(cut[i].values.at[k], whole[i].values.at[k], 1e-7);
        free(cut[i].values.at);
        free(whole[i].values.at);
    }
}

static void each_observable_finishes_in_pieces_of_a_tenth(void) {
    Fixture f = fixture_thermal(24, 24);
    // An elimination cannot be stopped, and the modes need a job that saves their vectors.
    for (int place = 0; observable_at(place); place++)
        if (observable_at(place)->exact == EXACT_NOTHING &&
            observable_at(place) != &sea_sign_observable &&
            observable_at(place) != observable_named("modes"))
            check_in_pieces(&f, observable_at(place), "auto");
    check_in_pieces(&f, observable_named("condensate"), "qfom");
    check_in_pieces(&f, observable_named("condensate"), "multigrid");
    fixture_destroy(&f);
}

// Returns the pieces that it took, and the rightmost point of each set.
static int find_ranges(const Fixture *f, Form form, Clock *clock, double rightmost[SET_COUNT]) {
    Operator *adjoint = dirac_adjoint_create(f->dirac, form, &unexpected);
    const RangesProblem problem = {
        dirac_operator(f->dirac, form), adjoint, f->spinors[2], f->spinors[2], 7, {is_due, clock}};
    Numbers points = {0};
    RangesProgress progress = {.edges = f->spinors, .points = &points};
    set_random(f->lattice, f->spinors[2], 1);
    vector_zero(f->spinors[0]);
    vector_zero(f->spinors[1]);
    int pieces = 1;
    for (; !ranges_find(&problem, &progress, &unexpected) && pieces <= MOST_PIECES; pieces++)
        *clock = (Clock){.limit = clock->limit};
    for (int set = 0; set < SET_COUNT; set++)
        rightmost[set] = -INFINITY;
    for (size_t i = 0; i < points.count; i += NUMBERS_PER_POINT)
        rightmost[(int)points.at[i]] = fmax(rightmost[(int)points.at[i]], points.at[i + 1]);
    free(points.at);
    owner_destroy(adjoint);
    return pieces;
}

static void the_numerical_ranges_finish_in_pieces_of_a_tenth(void) {
    Fixture f = fixture_thermal(6, 6);
    for (Form form = 0; form < FORM_COUNT; form++) {
        double whole[SET_COUNT];
        double cut[SET_COUNT];
        Clock clock = {.limit = INT64_MAX};
        CHECK_EQUAL(find_ranges(&f, form, &clock, whole), 1);
        const int pieces = find_ranges(&f, form, &(Clock){.limit = clock.now / PIECES}, cut);
        CHECK(pieces >= PIECES / 2 && pieces <= MOST_PIECES);
        for (int set = 0; set < SET_COUNT; set++)
            CHECK_NEAR(cut[set], whole[set], set <= SET_W2 ? 0.02 : 1e-9);
    }
    fixture_destroy(&f);
}

CU_TestInfo tests[] = {
    TEST(each_observable_finishes_in_pieces_of_a_tenth),
    TEST(the_numerical_ranges_finish_in_pieces_of_a_tenth),
    CU_TEST_INFO_NULL,
};
