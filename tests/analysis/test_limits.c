// The limits of made-up points, whose true values are known.
#include "analysis/limits.h"
#include "support/fixtures.h"

enum { BETAS = 3, MASSES = 3, POINTS = BETAS * MASSES, TRIALS = 150 };

static const double couplings[BETAS] = {0.55, 0.43, 0.34};
static const double masses[MASSES] = {0.05, 0.13, 0.26};

typedef struct {
    const char *quantity;
    int flavours, artefact_power;
    double (*continuum)(double mass);
    double error, mass_error; // relative
    double correlation;       // between the masses of a beta; 0 gives each its own run
    double hidden;            // further noise, as a multiple of the error that the points state
} Model;

static double boson(double m) {
    return 0.564 + 1.78 * m + 0.2 * m * m;
}

static double saturating(double m) {
    return 0.25 * m / hypot(m, 0.26);
}

static double screened(double m) {
    return 1 / (1 / (0.2 * m) + 40);
}

static double coefficient(double m) {
    return 2.008 * (1 - 0.4 * pow(m, 4.0 / 3) + 0.5 * m * m);
}

// The noise is a combination of independent draws, which stand in the first bins.
static void add_draw(Noisy *number, int bin, double size, uint64_t seed) {
    number->noise[bin] = size;
    number->value += size * gaussian(seed, (uint64_t)bin);
}

// The artefacts differ from trial to trial, and are no polynomial.
static void make_points(LimitPoint *points, const Model *model, uint64_t trial) {
    for (int i = 0; i < POINTS; i++) {
        const double g = couplings[i / MASSES];
        const double m = masses[i % MASSES];
        const double v = pow(g, model->artefact_power);
        const double artefact = 0.3 * gaussian(trial, 100) * v * (1 + m * gaussian(trial, 101)) *
                                exp(0.7 * v * gaussian(trial, 102));
        const double y = model->continuum(m) * (1 + artefact);
        const uint64_t seed =
            1000 * (trial + 1) + (uint64_t)(model->correlation > 0 ? i / MASSES : i);
        points[i] = (LimitPoint){
            {"made up", model->flavours, model->artefact_power, (int)(8 / g), 32, 1 / (g * g), g,
             seed, 0},
            {quantity_named(model->quantity), NAN, m * g, {y, {0}}, .quark_mass = {m, {0}}}};
        Scaled *s = &points[i].scaled;
        add_draw(&s->value, 0, y * model->error * sqrt(model->correlation), seed);
        add_draw(&s->value, 1 + i, y * model->error * sqrt(1 - model->correlation), seed);
        add_draw(&s->quark_mass, 20 + i, m * model->mass_error, seed);
        s->value.value += y * model->error * model->hidden * gaussian(seed, 40 + (uint64_t)i);
    }
}

// Its `point` is NULL if there is no such row.
static Limit limit_of(LimitPoint *points, size_t count, LimitKind kind, double mass) {
    LimitList all = {0};
    CHECK(take_limits(points, count, &all, &unexpected));
    Limit found = {0};
    for (size_t i = 0; i < all.count && !found.point; i++)
        if (all.at[i].kind == kind && all.at[i].quark_mass == mass)
            found = all.at[i];
    free(all.at);
    return found;
}

static void the_errors_cover_the_true_limits(void) {
    const struct {
        Model model;
        double mass, largest_error;
    } cases[] = {{{"eta_mass", 1, 2, boson, 0.01, 0.002, 0.9, 0}, 0, 0.04},
                 {{"eta_mass", 1, 2, boson, 0.01, 0.002, 0.9, 0}, 0.125, 0.04},
                 {{"eta_mass", 1, 1, boson, 0.002, 0, 0.9, 0}, 0.25, 0.1},
                 {{"eta_mass", 1, 2, boson, 0.001, 0.05, 0, 0}, 0.125, 0.05},
                 {{"eta_mass", 1, 2, boson, 0.003, 0, 0.9, 4}, 0, 0.05},
                 {{"electric_field", 1, 2, saturating, 0.02, 0, 0.98, 0}, 0.125, 0.06},
                 {{"susceptibility", 1, 2, screened, 0.01, 0, 0.98, 0}, 0.1875, 0.05},
                 {{"pion_coefficient", 2, 2, coefficient, 0.01, 0.01, 0, 0}, 0, 0.04}};
    for (int c = 0; c < COUNT_OF(cases); c++) {
        const double truth = cases[c].model.continuum(cases[c].mass);
        double within_one = 0;
        double within_three = 0;
        double error = 0;
        for (uint64_t trial = 0; trial < TRIALS; trial++) {
            LimitPoint points[POINTS];
            make_points(points, &cases[c].model, trial);
            const Extrapolated y = limit_of(points, POINTS, IN_CONTINUUM, cases[c].mass).y;
            within_one += (fabs(y.value - truth) < y.error) / (double)TRIALS;
            within_three += (fabs(y.value - truth) < 3 * y.error) / (double)TRIALS;
            error += y.error / truth / TRIALS;
        }
        describe_case("case %d", c);
        // The massless limit allows for a curvature that the first case hardly has.
        CHECK_NEAR(within_one, c == 0 ? 0.85 : 0.7, 0.12);
        CHECK(within_three > 0.96);
        CHECK(error < cases[c].largest_error);
    }
}

// Shared noise does not average out over the masses.
static void masses_on_the_same_fields_count_as_one(void) {
    LimitPoint points[POINTS];
    make_points(points, &(Model){"eta_mass", 1, 2, boson, 0.05, 0, 0.99, 0}, 1);
    for (int i = 0; i < MASSES; i++) {
        points[i].scaled.quark_mass.value = 0.12 + 0.005 * i;
        noisy_transform(&points[i].scaled.value, 1, 1 / boson(masses[i]));
    }
    const Extrapolated shared = limit_of(points, MASSES, AT_BETA, 0.125).y;
    CHECK_NEAR(shared.error / shared.value, 0.05, 0.005);
    for (int i = 0; i < MASSES; i++)
        points[i].run.ensemble = (uint64_t)i;
    const Extrapolated apart = limit_of(points, MASSES, AT_BETA, 0.125).y;
    CHECK_NEAR(apart.error / shared.error, 1 / sqrt(MASSES), 0.08);
}

// Two betas cannot show the curvature, so all of its effect has to be in the systematic error.
static void two_exact_points_leave_a_systematic_error(void) {
    LimitPoint points[2];
    for (int i = 0; i < 2; i++) {
        const double g = 0.5 + 0.25 * i;
        points[i] =
            (LimitPoint){{"made up", 1, 2, 8, 8, 1 / (g * g), g, 1, 0},
                         {quantity_named("condensate"), NAN, NAN, .value = {1 + g * g, {1e-5}}}};
    }
    const Limit limit = limit_of(points, 2, IN_CONTINUUM, 0);
    CHECK_NEAR(limit.y.value, 1, 1e-6);
    const double x[2] = {0.25, 0.5625};
    CHECK_NEAR(limit.y.systematic, x[0] * x[1], 1e-4);
    CHECK_NEAR(limit.y.error, limit.y.systematic, 1e-6);
    CHECK_NEAR(limit.exact, 0.15993, 1e-5);
    CHECK(isnan(limit.chi2_per_dof));
}

// The bare masses are exact, and all noise is in the PCAC masses.
static void sea_masses_give_the_critical_mass(void) {
    int covered = 0;
    for (uint64_t trial = 0; trial < TRIALS; trial++) {
        LimitPoint points[POINTS];
        make_points(points, &(Model){"critical_mass", 2, 1, boson, 0, 0.02, 0, 0}, trial);
        for (int i = 0; i < MASSES; i++)
            points[i].scaled.value.value = -0.1 + expm1(masses[i] * couplings[0]);
        const Extrapolated y = limit_of(points, MASSES, AT_BETA, 0).y;
        covered += fabs(y.value + 0.1) < y.error;
        CHECK(y.error < 0.004);
    }
    CHECK_NEAR(covered / (double)TRIALS, 0.78, 0.15);
}

static void only_comparable_points_are_combined(void) {
    LimitPoint points[2 * POINTS];
    LimitPoint *others = points + POINTS;
    const Model model = {"eta_mass", 1, 2, boson, 0.03, 0, 0.9, 0};
    make_points(points, &model, 1);
    const Extrapolated alone = limit_of(points, POINTS, IN_CONTINUUM, 0).y;
    enum { SAME_FIELDS, SMALLER, OTHER_ACTION, OTHER_FLAVOURS, OTHER_FIELDS, CASES };
    for (int c = 0; c < CASES; c++) {
        make_points(points, &model, 1);
        make_points(others, &model, 1);
        for (int i = 0; i < POINTS; i++) {
            LimitRun *run = &others[i].run;
            run->ensemble += c == SAME_FIELDS ? 0 : 100;
            run->nx -= c == SMALLER;
            run->flavours += c == OTHER_FLAVOURS;
            run->discretisation[0] = c == OTHER_ACTION ? 'z' : run->discretisation[0];
        }
        describe_case("case %d", c);
        const Extrapolated y = limit_of(points, COUNT_OF(points), IN_CONTINUUM, 0).y;
        if (c == OTHER_FIELDS)
            CHECK_NEAR(y.error / alone.error, sqrt(0.5), 0.08);
        else
            CHECK_NEAR(y.error, alone.error, 1e-12);
    }
}

static void twists_at_one_m0_are_different_masses(void) {
    LimitPoint points[POINTS];
    make_points(points, &(Model){"eta_mass", 1, 2, boson, 0.01, 0, 0.9, 0}, 1);
    const double by_m0 = limit_of(points, POINTS, IN_CONTINUUM, 0).y.value;
    for (int i = 0; i < POINTS; i++) {
        points[i].run.twist = points[i].scaled.m0;
        points[i].scaled.m0 = -0.1;
    }
    CHECK_NEAR(limit_of(points, POINTS, IN_CONTINUUM, 0).y.value, by_m0, 1e-12);
}

static void a_limit_that_the_points_cannot_give_is_withheld(void) {
    LimitPoint points[POINTS];
    make_points(points, &(Model){"eta_mass", 1, 2, boson, 0.01, 0, 0, 0}, 1);
    CHECK(!limit_of(points, MASSES, IN_CONTINUUM, 0).point);
    CHECK(!limit_of(points, POINTS, IN_CONTINUUM, 0.3125).point);
    for (int i = 0; i < POINTS; i++)
        points[i].run.nx = 16;
    const Limit limit = limit_of(points, POINTS, IN_CONTINUUM, 0);
    CHECK(isnan(limit.y.value) && limit.reason && strstr(limit.reason, "volumes"));

    make_points(points, &(Model){"eta_mass", 1, 2, boson, 0.01, 0, 0, 0}, 1);
    for (int i = 0; i < POINTS; i++)
        points[i].scaled.flaw = i % MASSES == 1 ? NO_FLAW : NO_QUARK_MASS;
    CHECK(!limit_of(points, POINTS, IN_CONTINUUM, 0).point);
    CHECK(limit_of(points, POINTS, IN_CONTINUUM, 0.125).y.error > 0);

    make_points(points, &(Model){"pion_mass", 2, 2, boson, 0.01, 0, 0, 0}, 1);
    CHECK(!limit_of(points, POINTS, IN_CONTINUUM, 0).point);
}

CU_TestInfo tests[] = {
    TEST(the_errors_cover_the_true_limits),
    TEST(masses_on_the_same_fields_count_as_one),
    TEST(two_exact_points_leave_a_systematic_error),
    TEST(sea_masses_give_the_critical_mass),
    TEST(only_comparable_points_are_combined),
    TEST(twists_at_one_m0_are_different_masses),
    TEST(a_limit_that_the_points_cannot_give_is_withheld),
    CU_TEST_INFO_NULL,
};
