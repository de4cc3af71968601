// Twisted, clover and staggered fermions against their definitions and known spectra.
// test_conformance.c has what holds for any action.
#include "base/ranks.h"
#include "dirac/schur.h"
#include "measure/observable.h"
#include "oracle/defaults.h"
#include "oracle/plain_dirac.h"
#include "support/action_cases.h"
#include "update/heatbath.h"

#include <lapacke.h>

static const FermionAction *const actions[] = {&twisted_action, &clover_action, &staggered_action};

static PlainDirac plain_of(const Case *c) {
    const int *size = c->f.lattice->size;
    double *angles = whole_angles(c->f.gauge);
    PlainDirac plain = plain_dirac_create(size[X], size[Y], angles, ANTIPERIODIC);
    free(angles);
    REQUIRE(plain.links);
    plain_dirac_follow(&plain, c->dirac);
    return plain;
}

// Whole and by block. The norm sees padding that is not zero.
static void compare_with_oracle(const Case *c, const PlainDirac *plain, Precision precision) {
    Vector *w = vectors_create(dirac_space(c->dirac), precision, 2, &unexpected);
    Complex *expected = test_allocate(2 * (size_t)lattice_volume(c->f.lattice), sizeof *expected);
    REQUIRE(w);
    vector_scale(w[0], 1, c->v[0]);
    for (int j = EVERY; j < 2; j++) {
        const Vector in = j == EVERY ? w[0] : vector_block(w[0], j);
        Complex *whole = whole_spinor(c->f.lattice, in);
        plain_dirac_apply(plain, expected, whole);
        free(whole);
        set_from_whole_spinor(c->f.lattice, c->v[2], expected);
        for (int by_block = 0; by_block < 2; by_block++) {
            vector_scale(w[1], NAN, w[1]);
            for (int i = 0; i <= by_block; i++)
                operator_apply(dirac_operator(c->dirac, plain->form),
                               by_block ? vector_block(w[1], i) : w[1], in);
            CHECK_SMALL(relative_distance(w[1], c->v[2]), 40 * precision_epsilon(precision));
        }
    }
    free(expected);
    free(w);
}

// All that a solver can ask for in one pass, against separate passes.
static void check_fusion(Operator *a, Precision precision, Vector in) {
    enum { IN, ADD, OUT, EXPECTED, COUNT };
    Vector *w = vectors_create(a->space, precision, COUNT, &unexpected);
    REQUIRE(w);
    vector_scale(w[IN], 1, in);
    operator_apply(a, w[ADD], w[IN]);
    const Combination update = {w[IN], 2, (Complex[]){1, 0.3 * I}, w};
    const Products p = operator_apply_fused(
        a, w[OUT], w[IN], (Fusion){0.7, -1.3, &w[ADD], true, &w[ADD], 1, &update});
    const double bound = 100 * precision_epsilon(precision);
    operator_apply(a, w[EXPECTED], w[IN]);
    vector_combine(w[EXPECTED], 2, (Complex[]){0.7, -1.3}, (Vector[]){w[EXPECTED], w[ADD]});
    CHECK_SMALL(relative_distance(w[OUT], w[EXPECTED]), bound);
    CHECK_SMALL(cabs(p.in_out - vector_dot(w[IN], w[OUT])), bound * sqrt(p.in_in * p.out_out));
    CHECK_SMALL(cabs(p.shadow_out / vector_dot(w[ADD], w[OUT]) - 1), 10 * bound);
    CHECK_NEAR(sqrt(p.in_in) / vector_norm(w[IN]), 1, bound);
    CHECK_NEAR(sqrt(p.out_out) / vector_norm(w[OUT]), 1, bound);
    vector_add(w[IN], -0.3 * I, w[ADD]);
    CHECK_SMALL(relative_distance(w[IN], in), bound);
    free(w);
}

// For any x and b = A x, the even sites of x solve the reduced system and give x back.
static void check_schur(const Case *c, Form form) {
    Schur *schur = schur_create(c->dirac, IN_FASTEST_LAYOUT, &unexpected);
    Vector *even = schur ? vectors_create(schur->space, DOUBLE, 3, &unexpected) : NULL;
    REQUIRE(even);
    operator_apply(dirac_operator(c->dirac, form), c->v[2], c->v[0]);
    schur_take_even(schur, even[0], c->v[0]);
    schur_reduce(schur, form, even[1], form, c->v[2]);
    operator_apply(schur_operator(schur, form), even[2], even[0]);
    CHECK_SMALL(relative_distance(even[2], even[1]), 1e-14);
    vector_scale(c->v[3], NAN, c->v[3]);
    CHECK_SMALL(schur_expand(schur, c->v[3], even[0], form, c->v[2]), 1e-12);
    CHECK_SMALL(relative_distance(c->v[3], c->v[0]), 1e-14);
    for (Precision precision = SINGLE; precision <= DOUBLE; precision++)
        check_fusion(schur_operator(schur, form), precision, even[0]);
    free(even);
    owner_destroy(schur);
}

static void check_on_extents(const FermionAction *action, const int size[2], Form form) {
    // One rank tries each instruction set, and several try each grid.
    for (Isa isa = rank_count(comm_world()) > 1 ? isa_best() : 0; isa < ISA_COUNT; isa++)
        for (int shape[2] = {0}; isa_available(isa) && next_grid(size[X], size[Y], shape);) {
            describe_case("%s, %d x %d, %s, %d x %d ranks", action->name, size[X], size[Y],
                          isa_name(isa), shape[X], shape[Y]);
            Case c = case_on(action, comm_world(), size, shape, isa);
            PlainDirac plain = plain_of(&c);
            plain.form = form;
            for (Precision precision = SINGLE; precision <= DOUBLE; precision++) {
                compare_with_oracle(&c, &plain, precision);
                check_fusion(dirac_operator(c.dirac, form), precision, c.v[0]);
            }
            check_schur(&c, form);
            free(plain.links);
            case_destroy(&c);
        }
}

// On one rank, 16 x 8 and 24 x 16 have sub-blocks. The largest has rows for a second thread.
static void stencils_match_the_definition_on_any_extents(void) {
    static const int sizes[][2] = {{4, 4}, {6, 10}, {16, 8}, {24, 16}, {34, 6}, {130, 30}};
    for (int a = 0; a < COUNT_OF(actions); a++)
        for (int s = 0; s < COUNT_OF(sizes); s++)
            check_on_extents(actions[a], sizes[s], s % 2 ? FORM_Q : FORM_D);
}

// The eigenvalues of D, or of its two diagonal blocks together, for free().
static Complex *dense_eigenvalues(const Case *c, bool diagonal_blocks, int *count) {
    const Lattice *lattice = c->f.lattice;
    const int volume = (int)lattice_volume(lattice);
    const int n = *count = c->action->components * volume;
    Complex *matrix = test_allocate((size_t)n * (size_t)n, sizeof *matrix);
    Complex *values = test_allocate((size_t)n, sizeof *values);
    for (int j = 0; j < n; j++) {
        const int x = j % lattice->size[X];
        const int y = j % volume / lattice->size[X];
        const int block = c->action->components == 1 ? (x + y) % 2 : j / volume;
        spinor_set_ones(lattice, c->v[0], x, y, j / volume);
        operator_apply(dirac_operator(c->dirac, FORM_D), c->v[1], c->v[0]);
        Complex *column =
            whole_spinor(lattice, diagonal_blocks ? vector_block(c->v[1], block) : c->v[1]);
        memcpy(matrix + (size_t)j * (size_t)n, column, (size_t)n * sizeof *column);
        free(column);
    }
    REQUIRE(LAPACKE_zgeev(LAPACK_COL_MAJOR, 'N', 'N', n, matrix, n, values, NULL, 1, NULL, 1) == 0);
    free(matrix);
    return values;
}

// Each plaquette has the angle 2 pi / V, so the charge is 1.
static void set_constant_flux(const Case *c, int n) {
    double *angles = test_allocate(2 * (size_t)n * (size_t)n, sizeof *angles);
    for (int y = 0; y < n; y++)
        for (int x = 0; x < n; x++) {
            angles[y * n + x] = -2 * M_PI * y / (n * n);
            angles[(n + y) * n + x] = y == n - 1 ? 2 * M_PI * x / n : 0;
        }
    set_from_whole_angles(c->f.gauge, angles);
    free(angles);
    dirac_load(c->dirac, c->f.gauge);
}

// A field of charge 1 has one zero mode for each flavour. Wilson's term lifts it, and the clover
// term with csw = 1 all but undoes that.
static void constant_flux_gives_the_known_low_modes(void) {
    enum { N = 12 };
    static const struct {
        const FermionAction *action;
        double nearest, within;
    } known[] = {{&wilson_action, 0.0217, 5e-5},
                 {&clover_action, -0.00011, 5e-6},
                 {&staggered_action, 0, 1e-5}};
    for (int k = 0; k < COUNT_OF(known); k++) {
        describe_case("%s", known[k].action->name);
        Case c = case_on(known[k].action, comm_world(), (int[]){N, N}, NULL, isa_best());
        set_constant_flux(&c, N);
        dirac_set_mass(c.dirac, 0);
        int count;
        Complex *values = dense_eigenvalues(&c, false, &count);
        int low_modes = 0;
        for (int i = 0; i < count; i++)
            if (cabs(values[i]) < 0.1) {
                low_modes++;
                CHECK_SMALL(cabs(values[i] - known[k].nearest), known[k].within);
            }
        CHECK_EQUAL(low_modes, c.action->flavours);
        free(values);
        case_destroy(&c);
    }
}

static void edges_are_those_of_the_dense_spectrum(void) {
    for (int a = 0; a < COUNT_OF(actions); a++) {
        describe_case("%s", actions[a]->name);
        Case c = case_on(actions[a], comm_world(), (int[]){6, 8}, NULL, isa_best());
        Measurement m = {0};
        const MeasureContext context = {.gauge = c.f.gauge, .dirac = c.dirac, .vectors = c.v};
        REQUIRE(observable_named("spectrum")->measure(&context, &m, &unexpected));
        dirac_set_mass(c.dirac, 0);
        for (Edge edge = 0; edge < EDGE_COUNT; edge++) {
            int count;
            Complex *values = dense_eigenvalues(&c, edge == EDGE_ALPHA_MIN, &count);
            double least = INFINITY;
            for (int i = 0; i < count; i++)
                least = fmin(least, creal(values[i]));
            CHECK_NEAR(m.values.at[edge], least, 1e-8);
            free(values);
        }
        free(m.values.at);
        case_destroy(&c);
    }
}

// Past the critical mass BiCGStab does poorly, and a twist bounds the cost of CG. The staggered
// Schur complement is too inaccurate at a tiny mass.
static void auto_chooses_what_suits_the_action(void) {
    static const struct {
        const FermionAction *action;
        double mass;
        const char *choice;
    } cases[] = {{&twisted_action, 0.1, "even-odd bicgstab"},
                 {&twisted_action, -0.6, "even-odd bicgstab, then even-odd cg"},
                 {&clover_action, 0.1, "even-odd bicgstab"},
                 {&clover_action, -1.6, "cg"},
                 {&staggered_action, 0.02, "even-odd cg"},
                 {&staggered_action, -0.3, "even-odd cg"},
                 {&staggered_action, 1e-6, "cg"},
                 {&staggered_action, 0, "cg"}};
    for (int i = 0; i < COUNT_OF(cases); i++) {
        describe_case("%s, m0 = %g", cases[i].action->name, cases[i].mass);
        Case c = case_on(cases[i].action, comm_world(), (int[]){12, 12}, NULL, isa_best());
        gauge_set_hot(c.f.gauge, 1);
        for (uint32_t sweep = 1; sweep <= 20; sweep++)
            heatbath_sweep(c.f.gauge, 2, 1, sweep);
        dirac_load(c.dirac, c.f.gauge);
        dirac_set_mass(c.dirac, cases[i].mass);
        const InverterOptions options = inverter_defaults("auto");
        Inverter *inverter =
            inverter_create((InverterTarget){.dirac = c.dirac}, &options, &unexpected);
        SolveResult result;
        REQUIRE(inverter && inverter_solve(inverter, c.v[1], c.v[0],
                                           &(SolveRequest){1e-10, .max_iterations = 5000}, &result,
                                           &unexpected));
        operator_apply(dirac_operator(c.dirac, options.form), c.v[2], c.v[1]);
        CHECK_SMALL(relative_distance(c.v[2], c.v[0]), 1.001e-10);
        CHECK(strcmp(inverter_choice(inverter), cases[i].choice) == 0);
        owner_destroy(inverter);
        case_destroy(&c);
    }
}

CU_TestInfo tests[] = {
    TEST(stencils_match_the_definition_on_any_extents),
    TEST(constant_flux_gives_the_known_low_modes),
    TEST(edges_are_those_of_the_dense_spectrum),
    TEST(auto_chooses_what_suits_the_action),
    CU_TEST_INFO_NULL,
};
