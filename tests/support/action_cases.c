#include "support/action_cases.h"

Case case_on(const FermionAction *action, Comm comm, const int size[2], const int *shape, Isa isa) {
    Case c = {fixture_on(comm, size[X], size[Y], shape, isa), .action = action};
    const DiracOptions options = {action, ANTIPERIODIC, .twist = 0.2, .csw = 1};
    c.dirac = dirac_create(c.f.lattice, &options, &unexpected);
    REQUIRE(c.dirac);
    c.v = vectors_create(dirac_space(c.dirac), DOUBLE, CASE_VECTORS, &unexpected);
    REQUIRE(c.v);
    gauge_set_hot(c.f.gauge, 5);
    dirac_load(c.dirac, c.f.gauge);
    dirac_set_mass(c.dirac, 0.4);
    set_random(c.f.lattice, c.v[0], 0);
    set_random(c.f.lattice, c.v[1], 1);
    return c;
}

void case_destroy(Case *c) {
    free(c->v);
    owner_destroy(c->dirac);
    fixture_destroy(&c->f);
}
