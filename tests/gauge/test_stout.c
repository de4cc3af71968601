// tests/cli/test_smearing.py compares the smeared field with its reference.
#include "base/threads.h"
#include "gauge/stout.h"
#include "support/fixtures.h"

static const Smearing smearing = {3, 0.2};

// Arrays of the whole lattice.
typedef struct {
    double *smeared, *pulled_back;
} Smeared;

// The field is hot, and so are the derivatives that are pulled back.
static Smeared smear_on(Comm comm, const int size[2], const int *shape, Isa isa) {
    Fixture f = fixture_on(comm, size[X], size[Y], shape, isa);
    Stout *stout = stout_create(f.lattice, smearing, &unexpected);
    REQUIRE(stout);
    gauge_set_hot(f.gauge, 1);
    Smeared result = {.smeared = whole_angles(stout_smear(stout, f.gauge))};
    double *slopes = test_allocate(2 * lattice_local_volume(f.lattice), sizeof(double));
    gauge_set_hot(f.gauge, 2);
    gauge_export(f.gauge, slopes);
    stout_pull_back(stout, slopes);
    gauge_set(f.gauge, slopes);
    result.pulled_back = whole_angles(f.gauge);
    free(slopes);
    owner_destroy(stout);
    fixture_destroy(&f);
    return result;
}

static void release(Smeared s) {
    free(s.smeared);
    free(s.pulled_back);
}

// The second lattice is large enough for threads.
static void results_are_the_same_bit_for_bit_on_any_ranks(void) {
    static const int sizes[][2] = {{14, 12}, {130, 100}};
    for (int i = 0; i < COUNT_OF(sizes); i++) {
        const int *size = sizes[i];
        const size_t bytes = 2 * (size_t)size[X] * (size_t)size[Y] * sizeof(double);
        const int threads = threads_count();
        threads_set_count(1);
        const Smeared alone = smear_on(COMM_ALONE, size, NULL, ISA_BASELINE);
        threads_set_count(threads);
        for (int shape[2] = {0, 0}; next_grid(size[X], size[Y], shape);) {
            describe_case("size %d, %d x %d ranks", i, shape[X], shape[Y]);
            const Smeared shared = smear_on(comm_world(), size, shape, isa_best());
            CHECK(memcmp(shared.smeared, alone.smeared, bytes) == 0);
            CHECK(memcmp(shared.pulled_back, alone.pulled_back, bytes) == 0);
            release(shared);
        }
        release(alone);
    }
}

enum { NX = 6, NY = 4, VOLUME = NX * NY, LINKS = 2 * VOLUME };

static void smear_whole(const Fixture *f, Stout *stout, const double *angles, double *smeared) {
    gauge_set(f->gauge, angles);
    gauge_export(stout_smear(stout, f->gauge), smeared);
}

// The transformation also adds whole turns, which the links do not notice.
static void smearing_commutes_with_gauge_transformations(void) {
    Fixture f = fixture_on(COMM_ALONE, NX, NY, NULL, isa_best());
    Stout *stout = stout_create(f.lattice, smearing, &unexpected);
    double angles[2][LINKS];
    double smeared[2][LINKS];
    for (int link = 0; link < LINKS; link++) {
        const int n = link % VOLUME;
        const int next = link < VOLUME ? n - n % NX + (n + 1) % NX : (n + NX) % VOLUME;
        angles[0][link] = M_PI * noise(1, (uint64_t)link);
        angles[1][link] = angles[0][link] + 3 * (noise(2, (uint64_t)n) - noise(2, (uint64_t)next)) +
                          2 * M_PI * rint(2 * noise(3, (uint64_t)link));
    }
    for (int i = 0; i < 2; i++)
        smear_whole(&f, stout, angles[i], smeared[i]);
    for (int link = 0; link < LINKS; link++) {
        CHECK(smeared[0][link] != angles[0][link]);
        CHECK_NEAR(smeared[1][link] - angles[1][link], smeared[0][link] - angles[0][link], 1e-12);
    }
    owner_destroy(stout);
    fixture_destroy(&f);
}

// The function is the sum of the smeared angles, each with a random weight.
static void pulling_back_is_the_chain_rule(void) {
    const double h = 1e-6;
    Fixture f = fixture_on(COMM_ALONE, NX, NY, NULL, isa_best());
    Stout *stout = stout_create(f.lattice, smearing, &unexpected);
    double angles[LINKS];
    double smeared[LINKS];
    double slopes[LINKS];
    for (uint64_t link = 0; link < LINKS; link++) {
        angles[link] = M_PI * noise(1, link);
        slopes[link] = noise(2, link);
    }
    smear_whole(&f, stout, angles, smeared);
    stout_pull_back(stout, slopes);
    for (int link = 0; link < LINKS; link++) {
        const double angle = angles[link];
        double rise = 0;
        for (int sign = -1; sign <= 1; sign += 2) {
            angles[link] = angle + sign * h;
            smear_whole(&f, stout, angles, smeared);
            for (uint64_t i = 0; i < LINKS; i++)
                rise += sign * noise(2, i) * smeared[i];
        }
        angles[link] = angle;
        CHECK_NEAR(slopes[link], rise / (2 * h), 1e-7);
    }
    owner_destroy(stout);
    fixture_destroy(&f);
}

CU_TestInfo tests[] = {TEST(results_are_the_same_bit_for_bit_on_any_ranks),
                       TEST(smearing_commutes_with_gauge_transformations),
                       TEST(pulling_back_is_the_chain_rule), CU_TEST_INFO_NULL};
