// The method direct, many right-hand sides at once, and when auto turns to them.
#include "base/text.h"
#include "inverter/many_solves.h"
#include "oracle/defaults.h"
#include "support/action_cases.h"
#include "update/heatbath.h"

enum { B, X_FOUND, RESIDUAL };

static const SolveRequest usual = {.tolerance = 1e-10, .max_iterations = 50000};

static Inverter *inverter_for(Dirac *dirac, const char *method, int64_t solves) {
    InverterOptions options = inverter_defaults(method);
    options.form = FORM_D;
    options.solves_per_field = options.solves_per_mass = solves;
    Inverter *inverter = inverter_create((InverterTarget){.dirac = dirac}, &options, &unexpected);
    REQUIRE(inverter);
    return inverter;
}

static double true_residual(const Case *c, Form form) {
    return operator_residual(dirac_operator(c->dirac, form), c->v[RESIDUAL], c->v[B],
                             c->v[X_FOUND]) /
           vector_norm(c->v[B]);
}

static SolveResult solve(const Case *c, Inverter *inverter, SolveRequest request) {
    SolveResult result;
    REQUIRE(inverter_solve(inverter, c->v[X_FOUND], c->v[B], &request, &result, &unexpected));
    CHECK_NEAR(result.residual, true_residual(c, FORM_D), 1e-13);
    return result;
}

// The sources are in turn random and points.
static SolveResult solve_many(const Case *c, Inverter *inverter, Form form, int count) {
    const Lattice *lattice = c->f.lattice;
    const size_t length = (size_t)c->action->components * lattice_local_volume(lattice);
    Complex *b = test_allocate(2 * (size_t)count * length, sizeof *b);
    for (int i = 0; i < count; i++) {
        if (i % 2 == 0)
            spinor_set_random(lattice, c->v[B], (RandomStream){.seed = (uint64_t)i});
        else
            spinor_set_ones(lattice, c->v[B], i % lattice->size[X], i % lattice->size[Y], 0);
        spinor_export(lattice, b + (size_t)i * length, c->v[B]);
    }
    ManySolves many = {{.lattice = lattice},       length,      count, b,
                       b + (size_t)count * length, .work = c->v};
    SolveResult result;
    REQUIRE(inverter_solve_many(inverter, form, &many, &usual, &result, &unexpected));
    double worst = 0;
    for (int i = 0; i < count; i++) {
        spinor_import(lattice, c->v[B], many.b + (size_t)i * length);
        spinor_import(lattice, c->v[X_FOUND], many.x + (size_t)i * length);
        const double residual = true_residual(c, form);
        CHECK_SMALL(residual, 1.01 * usual.tolerance);
        worst = fmax(worst, residual);
    }
    CHECK_EQUAL(result.reason, STOP_CONVERGED);
    CHECK_NEAR(result.residual, worst, 1e-13);
    free(b);
    return result;
}

static void every_action_on_any_ranks(void) {
    for (int i = 0; fermion_action_at(i); i++) {
        Case c = case_on(fermion_action_at(i), comm_world(), (int[]){6, 6}, NULL, isa_best());
        Inverter *inverter = inverter_for(c.dirac, "direct", 1);
        for (Form form = 0; form < FORM_COUNT; form++) {
            const int count = c.action->is_dense ? 2 : WIDEST_COLUMNS + 3;
            describe_case("%s, form %d", c.action->name, (int)form);
            dirac_set_mass(c.dirac, form == FORM_D ? -0.8 : 0.05);
            CHECK_EQUAL(solve_many(&c, inverter, form, count).iterations, count);
        }
        owner_destroy(inverter);
        case_destroy(&c);
    }
}

static Case thermalised(const FermionAction *action, Comm comm, int extent, double mass) {
    const Case c = case_on(action, comm, (int[]){extent, extent}, NULL, isa_best());
    for (uint32_t sweep = 1; sweep <= 10; sweep++)
        heatbath_sweep(c.f.gauge, 2, 1, sweep);
    dirac_load(c.dirac, c.f.gauge);
    dirac_set_mass(c.dirac, mass);
    return c;
}

static bool is_due_at_once(void *context, bool keeps_work) {
    (void)context;
    (void)keeps_work;
    return all_agree(comm_world(), true);
}

static void a_stopped_factorisation_on_any_ranks(void) {
    Case c = thermalised(&wilson_action, comm_world(), 64, -0.3);
    Inverter *inverter = inverter_for(c.dirac, "direct", 1);
    SolveRequest stopped = usual;
    stopped.stop = (StopCheck){is_due_at_once, NULL};
    const SolveResult first = solve(&c, inverter, stopped);
    CHECK_EQUAL(first.reason, STOP_INTERRUPTED);
    CHECK_EQUAL(solve(&c, inverter, request_after(&usual, &first)).reason, STOP_CONVERGED);
    owner_destroy(inverter);
    case_destroy(&c);
}

static void what_it_cannot_solve(void) {
    Case c = case_on(&wilson_action, COMM_ALONE, (int[]){8, 8}, NULL, isa_best());
    Inverter *inverter = inverter_for(c.dirac, "direct", 1);
    const SolveResult too_fine = solve(&c, inverter, (SolveRequest){1e-20, .max_iterations = 1000});
    CHECK_EQUAL(too_fine.reason, STOP_STAGNATED);
    CHECK(too_fine.iterations < 30 && too_fine.residual < 1e-14);
    Fixture unit = fixture_on(COMM_ALONE, 8, 8, NULL, isa_best());
    dirac_set_boundary(c.dirac, PERIODIC);
    dirac_load(c.dirac, unit.gauge);
    fixture_destroy(&unit);
    dirac_set_mass(c.dirac, 0);
    CHECK_EQUAL(solve(&c, inverter, usual).reason, STOP_BREAKDOWN);
    CHECK(vector_norm(c.v[X_FOUND]) == 0);
    owner_destroy(inverter);
    case_destroy(&c);
}

// In each of these cases one way is at least twice as quick as the other.
static void auto_takes_the_quicker_way(void) {
    static const struct {
        const FermionAction *action;
        double mass;
        int extent, count;
        bool is_direct;
    } cases[] = {
        {&wilson_action, 0.2, 32, 1, false},    {&wilson_action, 3, 32, 30, false},
        {&wilson_action, -0.15, 32, 30, true},  {&clover_action, -0.6, 48, 1, true},
        {&staggered_action, 0.2, 64, 2, false}, {&staggered_action, 0.01, 32, 30, true},
        {&overlap_action, 0.1, 16, 1, false},   {&overlap_action, 0.1, 6, 8, true},
    };
    for (int i = 0; i < COUNT_OF(cases); i++) {
        Case c = thermalised(cases[i].action, COMM_ALONE, cases[i].extent, cases[i].mass);
        Inverter *inverter = inverter_for(c.dirac, "auto", UNKNOWN_SOLVES);
        solve_many(&c, inverter, FORM_D, cases[i].count);
        describe_case("case %d: %s", i, inverter_choice(inverter));
        CHECK_EQUAL(strstr(inverter_choice(inverter), "direct") != NULL, cases[i].is_direct);
        owner_destroy(inverter);
        case_destroy(&c);
    }
}

// A caller who does not say how many solves will come gets the factorisation after some of them.
static void auto_learns_from_repeated_solves(void) {
    Case c = thermalised(&staggered_action, COMM_ALONE, 64, 0.02);
    Inverter *inverter = inverter_for(c.dirac, "auto", UNKNOWN_SOLVES);
    CHECK(solve(&c, inverter, usual).applications > 100);
    for (int i = 0; i < 20; i++)
        solve(&c, inverter, usual);
    CHECK_EQUAL(solve(&c, inverter, usual).iterations, 1);
    dirac_set_mass(c.dirac, 1);
    solve(&c, inverter, usual);
    CHECK(!strstr(inverter_choice(inverter), "direct"));
    owner_destroy(inverter);
    case_destroy(&c);
}

static void auto_with_a_polynomial_on_any_ranks(void) {
    const FermionAction *const actions[] = {&wilson_action, &clover_action, &staggered_action};
    for (int i = 0; i < COUNT_OF(actions); i++) {
        Case c = case_on(actions[i], comm_world(), (int[]){64, 66},
                         (int[]){1, rank_count(comm_world())}, isa_best());
        Inverter *inverter = inverter_for(c.dirac, "auto", 1);
        for (int j = 0; j < 2; j++) {
            dirac_set_mass(c.dirac, j == 0 ? -0.1 : 50);
            CHECK_EQUAL(solve(&c, inverter, usual).reason, STOP_CONVERGED);
            CHECK(has_suffix(inverter_choice(inverter), "with a polynomial"));
        }
        owner_destroy(inverter);
        case_destroy(&c);
    }
}

CU_TestInfo tests[] = {TEST(auto_with_a_polynomial_on_any_ranks),
                       TEST(every_action_on_any_ranks),
                       TEST(a_stopped_factorisation_on_any_ranks),
                       TEST(what_it_cannot_solve),
                       TEST(auto_takes_the_quicker_way),
                       TEST(auto_learns_from_repeated_solves),
                       CU_TEST_INFO_NULL};
