// The modes of a D that is not factorised, as on a very large lattice. The tests in Python compare
// all other ways with dense algebra.
#include "inverter/modes.h"
#include "support/fixtures.h"

enum { COUNT = 6 };

static Modes *found(const Dirac *dirac) {
    Modes *modes = modes_create(dirac, FORM_D, COUNT, 1e-10, &unexpected);
    StopReason reason;
    REQUIRE(modes && modes_find(modes, (StopCheck){0}, &reason, &unexpected));
    REQUIRE(reason == STOP_CONVERGED);
    return modes;
}

static void compare_with_the_factors(Fixture f, double mass) {
    FermionAction without_factors = wilson_action;
    without_factors.is_dense = true;
    dirac_set_mass(f.dirac, mass);
    Dirac twin = *f.dirac;
    twin.action = &without_factors;
    Modes *expected = found(f.dirac), *modes = found(&twin);
    for (int j = 0; j < COUNT; j++) {
        const Eigenpair pair = modes_pairs(modes)[j];
        CHECK_NEAR(cabs(pair.value), cabs(modes_pairs(expected)[j].value), 1e-9);
        operator_apply(dirac_operator(f.dirac, FORM_D), *f.spinors, pair.vector);
        vector_add(*f.spinors, -pair.value, pair.vector);
        CHECK_NEAR(vector_norm(*f.spinors), pair.residual, 1e-15);
        CHECK_SMALL(pair.residual, 1e-10);
    }
    owner_destroy(expected);
    owner_destroy(modes);
    fixture_destroy(&f);
}

static void iterative_solves_find_the_modes_of_a_rough_field(void) {
    compare_with_the_factors(fixture_stored("field_12x8.h5"), -0.3);
}

static void iterative_solves_find_the_modes_of_a_singular_operator(void) {
    compare_with_the_factors(fixture_unit(8, 6), 0);
}

CU_TestInfo tests[] = {
    TEST(iterative_solves_find_the_modes_of_a_rough_field),
    TEST(iterative_solves_find_the_modes_of_a_singular_operator),
    CU_TEST_INFO_NULL,
};
