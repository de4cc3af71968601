// What every fermion action must satisfy. It runs on all actions in the table, and on the manual's
// example.
#include "dirac/schur.h"
#include "hdf5/vector_file.h"
#include "inverter/inverter.h"
#include "measure/correlators.h"
#include "oracle/defaults.h"
#include "support/action_cases.h"

enum { NX = 10, NY = 6, VOLUME = NX * NY };
static const int size[2] = {NX, NY};

static int site_ahead(int n, int mu, int steps) {
    return mu == X ? n - n % NX + (n + NX + steps) % NX : (n + VOLUME + steps * NX) % VOLUME;
}

extern const FermionAction split_action;

static void for_each_action(void (*check)(const Case *c)) {
    for (int i = -1; i < 0 || fermion_action_at(i); i++) {
        Case c = case_on(i < 0 ? &split_action : fermion_action_at(i), comm_world(), size, NULL,
                         isa_best());
        describe_case("%s", c.action->name);
        check(&c);
        case_destroy(&c);
    }
}

// Defines the test `name`, whose body follows and is run with each action's Case.
#define ACTION_TEST(name)                                                                          \
    static void check_##name(const Case *c);                                                       \
    static void name(void) {                                                                       \
        for_each_action(check_##name);                                                             \
    }                                                                                              \
    static void check_##name(const Case *c)

static void apply(const Case *c, Form form, Vector out, Vector in) {
    operator_apply(dirac_operator(c->dirac, form), out, in);
}

static void rotate_phases(const Case *c, Vector v) {
    Complex *whole = whole_spinor(c->f.lattice, v);
    for (int i = 0; i < c->action->components * VOLUME; i++)
        whole[i] *= cexp(3 * I * noise(5, (uint64_t)(i % VOLUME)));
    set_from_whole_spinor(c->f.lattice, v, whole);
    free(whole);
}

static void read_reference(const Case *c, const char *dataset, Vector v) {
    uint64_t checksum;
    REQUIRE(vector_file_read(data_path("fermions_12x8.h5").text, dataset,
                             (VectorLayout){.lattice = c->f.lattice}, v, &checksum, &unexpected));
}

// An action with one component takes the first spin of the stored spinor.
static void meets_the_reference_values(void) {
    for (int i = 0; fermion_action_at(i); i++) {
        Case c = case_on(fermion_action_at(i), comm_world(), (int[]){12, 8}, NULL, isa_best());
        describe_case("%s", c.action->name);
        fixture_load(&c.f, "field_12x8.h5", ANTIPERIODIC);
        dirac_load(c.dirac, c.f.gauge);
        dirac_set_mass(c.dirac, 0.1);
        read_reference(&c, "/spinor", c.f.spinors[0]);
        Complex *spinor = whole_spinor(c.f.lattice, c.f.spinors[0]);
        set_from_whole_spinor(c.f.lattice, c.v[0], spinor);
        free(spinor);
        read_reference(&c, path_of("/%s/applied", c.action->name).text, c.v[1]);
        apply(&c, FORM_D, c.v[2], c.v[0]);
        CHECK_SMALL(relative_distance(c.v[2], c.v[1]), 1e-13);
        case_destroy(&c);
    }
}

ACTION_TEST(is_gauge_covariant) {
    const Vector *v = c->v;
    apply(c, FORM_D, v[1], v[0]);
    rotate_phases(c, v[0]);
    rotate_phases(c, v[1]);
    apply(c, FORM_D, v[2], v[0]);
    CHECK(relative_distance(v[2], v[1]) > 0.1);
    double *angles = whole_angles(c->f.gauge);
    for (int i = 0; i < 2 * VOLUME; i++)
        angles[i] += 3 * noise(5, (uint64_t)(i % VOLUME)) -
                     3 * noise(5, (uint64_t)site_ahead(i % VOLUME, i / VOLUME, 1));
    set_from_whole_angles(c->f.gauge, angles);
    free(angles);
    dirac_load(c->dirac, c->f.gauge);
    apply(c, FORM_D, v[2], v[0]);
    CHECK_SMALL(relative_distance(v[2], v[1]), 1e-13);
}

ACTION_TEST(q_is_sigma_3_d_and_hermitian_if_it_says_so) {
    const Vector *v = c->v;
    apply(c, FORM_D, v[2], v[0]);
    vector_scale(vector_block(v[2], 1), -1, v[2]);
    apply(c, FORM_Q, v[3], v[0]);
    CHECK_SMALL(relative_distance(v[3], v[2]), 1e-15);
    apply(c, FORM_Q, v[4], v[1]);
    const bool is_hermitian = cabs(vector_dot(v[1], v[3]) - vector_dot(v[4], v[0])) < 1e-12;
    CHECK(is_hermitian == action_has(c->action, FEATURE_HERMITIAN_Q));
    CHECK(is_hermitian == dirac_operator(c->dirac, FORM_Q)->hermitian);
    CHECK(!dirac_operator(c->dirac, FORM_D)->hermitian);
}

ACTION_TEST(adjoints_meet_their_definition) {
    const Vector *v = c->v;
    for (Form form = 0; form < FORM_COUNT; form++) {
        Operator *adjoint = dirac_adjoint_create(c->dirac, form, &unexpected);
        REQUIRE(adjoint);
        apply(c, form, v[2], v[0]);
        for (int block = EVERY; block < 2; block++) {
            const Vector u = block == EVERY ? v[1] : vector_block(v[1], block);
            operator_apply(adjoint, v[3], u);
            CHECK_SMALL(cabs(vector_dot(u, v[2]) / vector_dot(v[3], v[0]) - 1), 1e-12);
        }
        owner_destroy(adjoint);
    }
}

ACTION_TEST(blocks_add_up_in_either_precision) {
    for (int trial = 0; trial < FORM_COUNT * PRECISION_COUNT; trial++) {
        const Form form = trial % FORM_COUNT;
        const Precision precision = trial / FORM_COUNT;
        Vector *w = vectors_create(dirac_space(c->dirac), precision, 2, &unexpected);
        REQUIRE(w);
        vector_scale(w[0], 1, c->v[0]);
        vector_zero(c->v[3]);
        for (int block = 0; block < 4; block++) {
            apply(c, form, vector_block(w[1], block / 2), vector_block(w[0], block % 2));
            vector_accumulate(vector_block(c->v[3], block / 2), 1, w[1]);
        }
        apply(c, form, c->v[2], c->v[0]);
        CHECK_SMALL(relative_distance(c->v[3], c->v[2]), 40 * precision_epsilon(precision));
        free(w);
    }
}

ACTION_TEST(is_the_same_on_any_ranks_and_instruction_set) {
    Case alone = case_on(c->action, COMM_ALONE, size, NULL, isa_best());
    apply(&alone, FORM_D, alone.v[2], alone.v[0]);
    Complex *expected = whole_spinor(alone.f.lattice, alone.v[2]);
    for (Isa isa = 0; isa < ISA_COUNT; isa++)
        for (int shape[2] = {0}; isa_available(isa) && next_grid(NX, NY, shape);) {
            Case shared = case_on(c->action, comm_world(), size, shape, isa);
            apply(&shared, FORM_D, shared.v[2], shared.v[0]);
            set_from_whole_spinor(shared.f.lattice, shared.v[3], expected);
            CHECK_SMALL(relative_distance(shared.v[2], shared.v[3]), 1e-14);
            case_destroy(&shared);
        }
    free(expected);
    case_destroy(&alone);
}

ACTION_TEST(masses_share_the_links) {
    Dirac *heavy = dirac_share(c->dirac, 1, &unexpected);
    REQUIRE(heavy);
    gauge_set_hot(c->f.gauge, 6);
    dirac_load(c->dirac, c->f.gauge);
    operator_apply(dirac_operator(heavy, FORM_D), c->v[2], c->v[0]);
    owner_destroy(heavy);
    apply(c, FORM_D, c->v[3], c->v[0]);
    CHECK(relative_distance(c->v[3], c->v[2]) > 0.1);
    dirac_set_mass(c->dirac, 1);
    apply(c, FORM_D, c->v[3], c->v[0]);
    CHECK_EQUAL(relative_distance(c->v[3], c->v[2]), 0);
}

// For any x and b = A x, the even sites of x solve the reduced system and give x back.
ACTION_TEST(even_odd_agrees_with_the_whole_operator) {
    if (!action_has(c->action, FEATURE_EVEN_ODD))
        return;
    Schur *schur = schur_create(c->dirac, IN_FASTEST_LAYOUT, &unexpected);
    Vector *even = schur ? vectors_create(schur->space, DOUBLE, 3, &unexpected) : NULL;
    REQUIRE(even);
    schur_take_even(schur, even[0], c->v[0]);
    for (int forms = 0; forms < FORM_COUNT * FORM_COUNT; forms++) {
        const Form given = forms / FORM_COUNT;
        const Form iterated = forms % FORM_COUNT;
        apply(c, given, c->v[1], c->v[0]);
        schur_reduce(schur, iterated, even[1], given, c->v[1]);
        operator_apply(schur_operator(schur, iterated), even[2], even[0]);
        CHECK_SMALL(relative_distance(even[2], even[1]), 1e-14);
        schur_expand(schur, c->v[2], even[0], given, c->v[1]);
        CHECK_SMALL(relative_distance(c->v[2], c->v[0]), 1e-14);
    }
    if (schur->even_odd->apply_massless) {
        const double d = dirac_centre(c->dirac);
        schur->even_odd->apply_massless(schur, even[1], even[0]);
        vector_combine(even[1], 2, (Complex[]){d, -1 / d}, even);
        operator_apply(schur_operator(schur, FORM_D), even[2], even[0]);
        CHECK_SMALL(relative_distance(even[1], even[2]), 1e-14);
    }
    free(even);
    owner_destroy(schur);
}

ACTION_TEST(schur_complement_has_the_adjoint_that_it_claims) {
    if (!action_has(c->action, FEATURE_EVEN_ODD))
        return;
    Schur *schur = schur_create(c->dirac, IN_FASTEST_LAYOUT, &unexpected);
    Vector *v = schur ? vectors_create(schur->space, DOUBLE, 4, &unexpected) : NULL;
    REQUIRE(v);
    Operator *a = schur_operator(schur, FORM_Q);
    schur_take_even(schur, v[0], c->v[0]);
    schur_take_even(schur, v[1], c->v[1]);
    operator_apply(a, v[2], v[0]);
    operator_apply_adjoint(a, v[3], v[1], (Fusion){.scale = 1});
    CHECK_SMALL(cabs(vector_dot(v[1], v[2]) / vector_dot(v[3], v[0]) - 1), 1e-12);
    free(v);
    owner_destroy(schur);
}

ACTION_TEST(free_propagator_inverts_it_on_the_unit_field) {
    if (!action_has(c->action, FEATURE_FREE_PROPAGATOR))
        return;
    Fourier *fourier = fourier_create(c->f.lattice, &unexpected);
    Complex *field = test_allocate(lattice_local_volume(c->f.lattice), sizeof *field);
    REQUIRE(fourier);
    gauge_set_unit(c->f.gauge);
    dirac_load(c->dirac, c->f.gauge);
    for (int i = 0; i < 2 * c->action->components; i++) {
        const Column column = {c->dirac, c->v[0], {2 + i % 2, 1}, i / 2};
        free_column(column, fourier, field);
        spinor_set_ones(c->f.lattice, c->v[2], column.source[X], column.source[Y],
                        column.component);
        const PhysicalPropagator s = action_propagator(c->action, c->dirac->mass);
        vector_combine(column.psi, 2, (Complex[]){1 / s.scale, s.contact},
                       (Vector[]){column.psi, c->v[2]});
        apply(c, FORM_D, c->v[1], column.psi);
        CHECK_SMALL(relative_distance(c->v[1], c->v[2]), 1e-12);
    }
    free(field);
    owner_destroy(fourier);
}

ACTION_TEST(sources_lie_on_their_sites) {
    const Lattice *lattice = c->f.lattice;
    const int last = c->action->components - 1;
    Complex *whole = whole_spinor(lattice, c->v[0]);
    const Complex *row = &whole[last * VOLUME + 3 * NX];
    spinor_set_ones(lattice, c->v[1], 6, 3, last);
    CHECK_SMALL(cabs(vector_dot(c->v[1], c->v[0]) - row[6]), 1e-15);
    spinor_set_ones(lattice, c->v[1], EVERY, 3, last);
    Complex wall = vector_dot(c->v[1], c->v[0]);
    for (int x = 0; x < NX; x++)
        wall -= row[x];
    CHECK_SMALL(cabs(wall), 1e-14);
    spinor_set_noise(lattice, c->v[1], (RandomStream){.seed = 1});
    CHECK_NEAR(pow(vector_norm(c->v[1]), 2), c->action->components * VOLUME, 1e-12);
    free(whole);
}

static Feature feature_for(const char *method) {
    if (strcmp(method, "multigrid") == 0)
        return FEATURE_MULTIGRID;
    return strcmp(method, "minres") == 0 ? FEATURE_HERMITIAN_Q : FEATURE_COUNT;
}

ACTION_TEST(each_method_solves_it_or_is_refused) {
    for (int i = 0; method_name(i / 2); i++) {
        InverterOptions options = inverter_defaults(method_name(i / 2));
        options.form = FORM_D;
        options.even_odd = i % 2;
        describe_case("%s, %s, even-odd %d", c->action->name, options.method, options.even_odd);
        const Feature needed = feature_for(options.method);
        Error error = {0};
        Inverter *inverter = inverter_create((InverterTarget){.dirac = c->dirac}, &options, &error);
        if ((needed != FEATURE_COUNT && !action_has(c->action, needed)) ||
            (options.even_odd && !action_has(c->action, FEATURE_EVEN_ODD))) {
            CHECK_REFUSAL(&error, path_of("the action %s lacks", c->action->name).text);
            continue;
        }
        SolveResult result;
        REQUIRE(inverter && inverter_solve(inverter, c->v[1], c->v[0],
                                           &(SolveRequest){1e-10, .max_iterations = 1000}, &result,
                                           &unexpected));
        apply(c, FORM_D, c->v[2], c->v[1]);
        CHECK_SMALL(relative_distance(c->v[2], c->v[0]), 1.001e-10);
        owner_destroy(inverter);
    }
}

CU_TestInfo tests[] = {
    TEST(meets_the_reference_values),
    TEST(is_gauge_covariant),
    TEST(q_is_sigma_3_d_and_hermitian_if_it_says_so),
    TEST(adjoints_meet_their_definition),
    TEST(blocks_add_up_in_either_precision),
    TEST(is_the_same_on_any_ranks_and_instruction_set),
    TEST(masses_share_the_links),
    TEST(even_odd_agrees_with_the_whole_operator),
    TEST(schur_complement_has_the_adjoint_that_it_claims),
    TEST(free_propagator_inverts_it_on_the_unit_field),
    TEST(sources_lie_on_their_sites),
    TEST(each_method_solves_it_or_is_refused),
    CU_TEST_INFO_NULL,
};
