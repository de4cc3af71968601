#include "base/ranks.h"
#include "support/fixtures.h"

static void rectangles_tile_the_lattice(void) {
    enum { NX = 22, NY = 10 };
    for (int ranks = 1; ranks <= 12; ranks++) {
        int shape[2] = {0, 0};
        REQUIRE(lattice_choose_grid((int[]){NX, NY}, ranks, shape, &unexpected));
        int owners[NX * NY] = {0};
        for (int rank = 0; rank < ranks; rank++) {
            const Lattice part = lattice_geometry((int[]){NX, NY}, shape, rank);
            for (int y = 0; y < part.local[Y]; y++)
                for (int x = 0; x < part.local[X]; x++)
                    owners[global_index(&part, 0, x, y)]++;
        }
        for (int n = 0; n < NX * NY; n++)
            CHECK_EQUAL(owners[n], 1);
    }
}

static void many_ranks_share_both_directions(void) {
    int shape[2] = {0, 0};
    lattice_choose_grid((int[]){4096, 4096}, 1024, shape, &unexpected);
    CHECK(shape[X] >= 8 && shape[Y] >= 8);
}

static void impossible_grids_are_refused_with_counts_that_work(void) {
    Error error = {0};
    lattice_choose_grid((int[]){4, 4}, 7, (int[]){0, 0}, &error);
    CHECK_REFUSAL(&error, "use 6 or 8 ranks");
    lattice_choose_grid((int[]){4, 4}, 100, (int[]){0, 0}, &error);
    CHECK_REFUSAL(&error, "use 6 or 8 ranks");
    lattice_choose_grid((int[]){8, 8}, 4, (int[]){3, 1}, &error);
    CHECK_REFUSAL(&error, "does not match the 4 running");
    lattice_choose_grid((int[]){8, 8}, 5, (int[]){5, 1}, &error);
    CHECK_REFUSAL(&error, "at most 4 x 8");
}

static void one_failing_rank_fails_all(void) {
    const int rank = own_rank(comm_world());
    const bool fails = rank == rank_count(comm_world()) - 1;
    Error error = {0};
    const Space space = {
        comm_world(), ISA_BASELINE, {fails ? (size_t)1 << 50 : CHUNK, CHUNK}, .dimension = 1};
    Vector *vectors = vectors_create(&space, DOUBLE, 1, &error);
    CHECK(!vectors);
    CHECK_REFUSAL(&error, "out of memory");
    free(vectors);
}

CU_TestInfo tests[] = {
    TEST(rectangles_tile_the_lattice),
    TEST(many_ranks_share_both_directions),
    TEST(impossible_grids_are_refused_with_counts_that_work),
    TEST(one_failing_rank_fails_all),
    CU_TEST_INFO_NULL,
};
