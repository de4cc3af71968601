#include "inverter/inverter.h"
#include "measure/correlators.h"
#include "support/fixtures.h"

// 16 rows on 5 ranks leave one of FFTW's slabs empty.
enum { NX = 10, NY = 16 };

static void transforms_match_their_definition(void) {
    for (int shape[2] = {0}; next_grid(NX, NY, shape);) {
        Fixture f = fixture_on(comm_world(), NX, NY, shape, isa_best());
        const Lattice *lattice = f.lattice;
        Fourier *fourier = fourier_create(lattice, &unexpected);
        Complex *field = scalar_field_create(lattice, &unexpected);
        REQUIRE(fourier && field);
        const int count = (int)lattice_local_volume(lattice);
        const int width = lattice->local[X];
        for (int i = 0; i < count; i++)
            field[i] = complex_noise(1, global_index(lattice, 0, i % width, i / width));
        fourier_forward(fourier, field);
        for (int i = 0; i < count; i++) {
            Complex sum = 0;
            for (int y = 0; y < NY; y++)
                for (int x = 0; x < NX; x++)
                    sum += complex_noise(1, (uint64_t)y * NX + (uint64_t)x) *
                           cexp(-I * (momentum_at(lattice, X, i % width) * x +
                                      momentum_at(lattice, Y, i / width) * y));
            CHECK_SMALL(cabs(field[i] - sum), 1e-12);
        }
        free(field);
        owner_destroy(fourier);
        fixture_destroy(&f);
    }
}

static void the_solver_gives_the_free_propagator(void) {
    Fixture f = fixture_unit(NX, NY);
    Fourier *fourier = fourier_create(f.lattice, &unexpected);
    Complex *field = scalar_field_create(f.lattice, &unexpected);
    Inverter *inverter = inverter_create((InverterTarget){.dirac = f.dirac},
                                         &(InverterOptions){"cg", .form = FORM_D}, &unexpected);
    REQUIRE(fourier && field && inverter);
    dirac_set_mass(f.dirac, 0.1);
    for (int trial = 0; trial < 4; trial++) {
        const Column column = {f.dirac, f.spinors[2], {3, 13}, trial % 2};
        SolveResult result;
        fixture_reload(&f, trial / 2);
        spinor_set_ones(f.lattice, f.spinors[0], 3, 13, column.component);
        inverter_solve(inverter, f.spinors[1], f.spinors[0],
                       &(SolveRequest){1e-14, .max_iterations = 1000}, &result, &unexpected);
        free_column(column, fourier, field);
        CHECK_SMALL(relative_distance(f.spinors[1], column.psi), 1e-12);
    }
    owner_destroy(inverter);
    free(field);
    owner_destroy(fourier);
    fixture_destroy(&f);
}

CU_TestInfo tests[] = {
    TEST(transforms_match_their_definition),
    TEST(the_solver_gives_the_free_propagator),
    CU_TEST_INFO_NULL,
};
