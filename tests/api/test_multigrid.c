// The library's multigrid levels, on any ranks and as their operator changes.
#include "base/ranks.h"
#include "support/harness.h"

#include <complex.h>
#include <schwinger/schwinger.h>
#include <stdlib.h>

#define CHECK_FAILS(call, words) CHECK((call) && strstr(schwinger_message(context), words))

enum { LENGTH = 2 * 28 * 42, ROOM = 20 * LENGTH };

typedef SchwingerStatus Listing(SchwingerMultigrid *, int, int64_t *, int64_t *, int64_t *,
                                SchwingerComplex *);

// out = the matrix, or its adjoint, times `in`. Every rank has all of both vectors.
static void multiply(Listing *list, SchwingerMultigrid *multigrid, int level, bool is_adjoint,
                     double complex out[LENGTH], const double complex in[LENGTH]) {
    static int64_t places[2][ROOM];
    static SchwingerComplex values[ROOM];
    int64_t count = ROOM;
    REQUIRE(!list(multigrid, level, &count, places[0], places[1], values) && count <= ROOM);
    memset(out, 0, LENGTH * sizeof *out);
    for (int64_t k = 0; k < count; k++)
        out[places[is_adjoint][k]] +=
            (is_adjoint ? conj(values[k]) : values[k]) * in[places[!is_adjoint][k]];
    sum_over_ranks(comm_world(), (double *)out, 2 * LENGTH);
}

static void check_galerkin_products(SchwingerMultigrid *multigrid) {
    for (int level = 1; level < schwinger_multigrid_levels(multigrid); level++) {
        int shape[4];
        double complex v[LENGTH];
        double complex w[2][LENGTH];
        REQUIRE(!schwinger_multigrid_shape(multigrid, level, shape));
        for (int k = 0; k < LENGTH; k++)
            v[k] = cexp(I * k * k);
        multiply(schwinger_multigrid_prolongation, multigrid, level - 1, false, w[0], v);
        multiply(schwinger_multigrid_operator, multigrid, level - 1, false, w[1], w[0]);
        multiply(schwinger_multigrid_prolongation, multigrid, level - 1, true, w[0], w[1]);
        multiply(schwinger_multigrid_operator, multigrid, level, false, w[1], v);
        for (int k = 0; k < LENGTH; k++) {
            CHECK_SMALL(cabs(w[0][k] - w[1][k]), 2e-3);
            CHECK((w[1][k] != 0) == (k < shape[0] * shape[1] * shape[2] * shape[3]));
        }
    }
}

static void check_cycle(SchwingerOperator *d, SchwingerMultigrid *multigrid) {
    const SchwingerComplex b[LENGTH] = {1};
    SchwingerComplex x[LENGTH];
    CHECK(!schwinger_multigrid_apply(multigrid, b, x) && !schwinger_operator_apply(d, x, x));
    for (int64_t k = 0; k < schwinger_operator_length(d); k++)
        CHECK_SMALL(cabs(x[k] - b[k]), 0.01);
}

static void check_lattice(int nx, int ny) {
    SchwingerContext *context;
    SchwingerOperator *d;
    SchwingerMultigrid *multigrid;
    REQUIRE(!schwinger_context_create(MPI_COMM_WORLD, &context) &&
            !schwinger_lattice_create(context, nx, ny, &d) && !schwinger_lattice_set_mass(d, 0.2) &&
            !schwinger_multigrid_create(d, 4, 3, NULL, &multigrid));
    CHECK_EQUAL(schwinger_multigrid_levels(multigrid), 3);
    check_galerkin_products(multigrid);
    check_cycle(d, multigrid);

    double angles[LENGTH];
    for (int k = 0; k < LENGTH; k++)
        angles[k] = 0.5 * sin(k * k + own_rank(comm_world()));
    CHECK(!schwinger_lattice_set_angles(d, angles) && !schwinger_lattice_set_mass(d, 0.1) &&
          !schwinger_lattice_set_form(d, SCHWINGER_D));
    check_galerkin_products(multigrid);
    check_cycle(d, multigrid);

    int64_t count = 0;
    CHECK_FAILS(schwinger_multigrid_operator(multigrid, 3, &count, NULL, NULL, NULL), "no such");
    CHECK_FAILS(schwinger_multigrid_prolongation(multigrid, 2, &count, NULL, NULL, NULL), "leads");
    CHECK_FAILS(schwinger_multigrid_prolongation(multigrid, 0, NULL, NULL, NULL, NULL), "NULL");
    CHECK_FAILS(schwinger_multigrid_apply(multigrid, NULL, NULL), "NULL");
    schwinger_multigrid_destroy(multigrid);
    CHECK_FAILS(schwinger_multigrid_create(d, 3, 0, NULL, &multigrid), "from 4 to 16");
    CHECK(!multigrid && schwinger_multigrid_apply(multigrid, NULL, NULL));
    schwinger_operator_destroy(d);
    schwinger_context_destroy(context);
}

// Four ranks divide the first of these in y, and the second in x.
static void the_levels_follow_their_operator(void) {
    check_lattice(28, 42);
    check_lattice(116, 10);
}

CU_TestInfo tests[] = {
    TEST(the_levels_follow_their_operator),
    CU_TEST_INFO_NULL,
};
