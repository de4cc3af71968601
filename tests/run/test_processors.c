// The default number of threads, on made-up nodes and on this one.
#include "base/ranks.h"
#include "run/processors.h"
#include "support/harness.h"

enum { CORES = 12 };

// Linux numbers the hardware threads of a core either side by side or one round of cores apart.
static int core_of(int processor, int threads_per_core, bool side_by_side) {
    return side_by_side ? processor - processor % threads_per_core : processor % CORES;
}

typedef bool Binding(int rank, int core, int thread);

// The share of rank 0 on a node of 12 cores.
static void check_share(Binding *allows, int ranks, int threads_per_core, RankShare expected) {
    for (int side_by_side = 0; side_by_side < 2; side_by_side++) {
        Topology node = {0};
        for (int p = 0; p < CORES * threads_per_core; p++) {
            const int core = side_by_side ? p / threads_per_core : p % CORES;
            const int thread = side_by_side ? p % threads_per_core : p / CORES;
            node.core[p] = core_of(p, threads_per_core, side_by_side);
            node.is_allowed[p] = allows(0, core, thread);
            for (int rank = 0; rank < ranks; rank++)
                node.ranks[p] += allows(rank, core, thread);
        }
        describe_case("%d ranks, %d threads per core", ranks, threads_per_core);
        CHECK_EQUAL(topology_share(&node).processors, expected.processors);
        CHECK_EQUAL(topology_share(&node).cores, expected.cores);
    }
}

static bool unbound(int rank, int core, int thread) {
    return rank >= 0 && core >= 0 && thread >= 0;
}

static bool four_cores_each(int rank, int core, int thread) {
    return core / 4 == rank && thread >= 0;
}

// srun --cpus-per-task=4 --hint=nomultithread
static bool one_thread_of_four_cores(int rank, int core, int thread) {
    return core / 4 == rank && thread == 0;
}

static bool sockets_in_turn(int rank, int core, int thread) {
    return core / 6 == rank % 2 && thread >= 0;
}

static bool one_thread_of_every_core(int rank, int core, int thread) {
    return thread == rank && core >= 0;
}

static void a_rank_gets_a_thread_for_each_core_of_its_own(void) {
    for (int threads = 1; threads <= 4; threads *= 2) {
        for (int ranks = 1; ranks <= CORES; ranks++)
            check_share(unbound, ranks, threads,
                        (RankShare){CORES * threads / ranks, CORES / ranks});
        check_share(unbound, 100, threads, (RankShare){1, 1});
        check_share(four_cores_each, 3, threads, (RankShare){4 * threads, 4});
        check_share(one_thread_of_four_cores, 3, threads, (RankShare){4, 4});
        check_share(sockets_in_turn, 3, threads, (RankShare){3 * threads, 3});
    }
    check_share(one_thread_of_every_core, 2, 2, (RankShare){CORES, CORES / 2});
}

static void this_node_counts_every_rank(void) {
    Topology node;
    topology_read(comm_world(), &node);
    double allowed = 0;
    double claims = 0;
    for (int p = 0; p < MAX_PROCESSORS; p++) {
        allowed += node.is_allowed[p];
        claims += node.ranks[p];
        CHECK(node.core[p] <= p && node.core[node.core[p]] == node.core[p]);
    }
    CHECK(allowed > 0);
    sum_over_ranks(comm_world(), &allowed, 1);
    CHECK(claims == allowed);
}

CU_TestInfo tests[] = {
    TEST(a_rank_gets_a_thread_for_each_core_of_its_own),
    TEST(this_node_counts_every_rank),
    CU_TEST_INFO_NULL,
};
