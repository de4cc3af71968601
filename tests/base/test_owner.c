// An owner destroys each part once: with itself, or at once after a failure on any rank.
#include "base/owner.h"
#include "support/harness.h"

static void count_call(void *calls) {
    ++*(int *)calls;
}

static void parts_last_as_long_as_their_owner(void) {
    enum { PARTS = 100 };
    int calls = 0;
    void *owner = owner_create(comm_world(), 1, &unexpected);
    void *inner = owner_adopt(owner, owner_create(COMM_ALONE, 1, &unexpected), &unexpected);
    for (int i = 0; i < PARTS; i++)
        CHECK(owner_add(i % 2 ? owner : inner, &calls, count_call, &unexpected) == &calls);
    CHECK(owner_finish(owner, &unexpected) == owner);
    CHECK_EQUAL(calls, 0);
    owner_destroy(owner);
    CHECK_EQUAL(calls, PARTS);
}

static void a_failure_on_one_rank_ends_the_constructor_on_all(void) {
    int calls = 0;
    Error error = {0};
    void *owner = owner_create(comm_world(), 1, &error);
    owner_add(owner, &calls, count_call, &error);
    if (is_root(comm_world()))
        error_set(&error, "no room");
    CHECK(!owner_add(owner, &calls, count_call, &error));
    CHECK_EQUAL(calls, 1);
    CHECK(!owner_finish(owner, &error));
    CHECK_EQUAL(calls, 2);
    CHECK_REFUSAL(&error, "no room");
}

CU_TestInfo tests[] = {TEST(parts_last_as_long_as_their_owner),
                       TEST(a_failure_on_one_rank_ends_the_constructor_on_all), CU_TEST_INFO_NULL};
