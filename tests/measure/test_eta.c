// The singlet's disconnected part from noise, beside the exact one on the same small lattice.
#include "measure/sources.h"
#include "support/fixtures.h"

enum { NX = 6, NY = 4 };

typedef struct {
    Fixture f;
    Elimination elimination;
    MeasureContext context;
} Case;

static void case_start(Case *c) {
    *c = (Case){.f = fixture_thermal(NX, NY)};
    const InverterOptions options = {"bicgstab", FORM_D, .restart = 1};
    const Effort extent = {{[NOISE_VECTORS] = 3, [MAX_ITERATIONS] = 1000}};
    c->context = (MeasureContext){
        .options = {{NX, NY}, extent, .seed = 1, .tolerance = 1e-8, .action = c->f.dirac->action},
        .gauge = c->f.gauge,
        .dirac = c->f.dirac,
        .vectors = c->f.spinors,
        .inverter = inverter_create((InverterTarget){.dirac = c->f.dirac}, &options, &unexpected),
        .elimination = &c->elimination};
    c->elimination =
        (Elimination){determinant_create(c->f.dirac, true, &unexpected), true, .mass = NAN};
    REQUIRE(c->context.inverter && c->elimination.determinant);
}

// The observable chooses its way by the size in its options.
static void use_noise(Case *c) {
    c->context.options.size[X] = MAX_EXTENT;
}

static void case_release(Case *c) {
    owner_destroy(c->elimination.determinant);
    owner_destroy(c->context.inverter);
    fixture_destroy(&c->f);
}

static Measurement measured(const Case *c) {
    Measurement m = {.mass = 0};
    while (!eta_observable.measure(&c->context, &m, &unexpected))
        REQUIRE(!unexpected.failed);
    REQUIRE(m.values.count == NY && !m.failure);
    return m;
}

static void noise_has_no_bias(void) {
    enum { DRAWS = 1500 };
    Case c;
    case_start(&c);
    // A strong flux through each plaquette makes the loops large.
    for (int y = 0; y < NY; y++)
        for (int x = 0; x < NX; x++)
            gauge_row(c.f.gauge, Y, y)[x] += 2 * M_PI * x / NX;
    gauge_update_halo(c.f.gauge, Y);
    fixture_reload(&c.f, PERIODIC);
    const Measurement exact = measured(&c);
    use_noise(&c);
    double sums[NY] = {0};
    double squares[NY] = {0};
    for (; c.context.config < DRAWS; c.context.config++) {
        const Measurement m = measured(&c);
        for (int t = 0; t < NY; t++) {
            sums[t] += m.values.at[t] - exact.values.at[t];
            squares[t] += pow(m.values.at[t] - exact.values.at[t], 2);
        }
        free(m.values.at);
    }
    for (int t = 0; t < NY; t++)
        CHECK_SMALL(sums[t], 3.5 * sqrt(squares[t]));
    CHECK(exact.values.at[0] > 5 * sqrt(squares[0]) / DRAWS); // so a wrong factor would show
    free(exact.values.at);
    case_release(&c);
}

static bool stop_after_each_part(void *listener, const Measurement *m, Error *error) {
    (void)m;
    (void)error;
    ++*(int *)listener;
    return false;
}

static void noise_carries_on_and_is_the_same_on_any_ranks(void) {
    Case c;
    case_start(&c);
    use_noise(&c);
    int stops = 0;
    c.context.after_part = stop_after_each_part;
    c.context.listener = &stops;
    const Measurement m = measured(&c);
    CHECK_EQUAL(stops, 2);

    // All pairs of different vectors, from whole arrays.
    double loops[3][NY] = {{0}};
    const SolveRequest request = {.tolerance = 1e-12, .max_iterations = 1000};
    for (uint32_t r = 0; r < 3; r++) {
        const Vector *v = c.f.spinors;
        spinor_set_noise(c.f.lattice, v[SOURCE], (RandomStream){1, RANDOM_TRACE_NOISE, 0, r});
        CHECK(inverter_solve_form(c.context.inverter, FORM_D, v[SOLUTION], v[SOURCE], &request,
                                  &(SolveResult){0}, &unexpected));
        Complex *b = whole_spinor(c.f.lattice, v[SOURCE]);
        Complex *x = whole_spinor(c.f.lattice, v[SOLUTION]);
        for (int i = 0; i < 2 * NX * NY; i++)
            loops[r][i / NX % NY] += (i < NX * NY ? 1 : -1) * creal(conj(b[i]) * x[i]);
        free(b);
        free(x);
    }
    for (int t = 0; t < NY; t++) {
        double sum = 0;
        for (int pair = 0; pair < 9; pair++)
            for (int y = 0; y < NY && pair / 3 != pair % 3; y++)
                sum += loops[pair / 3][y] * loops[pair % 3][(y + t) % NY];
        CHECK_NEAR(m.values.at[t], sum / (6 * NX * NY), 1e-7);
    }
    free(m.values.at);
    case_release(&c);
}

CU_TestInfo tests[] = {TEST(noise_has_no_bias), TEST(noise_carries_on_and_is_the_same_on_any_ranks),
                       CU_TEST_INFO_NULL};
