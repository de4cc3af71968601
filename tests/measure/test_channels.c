// tests/python/test_mesons.py compares the observable mesons with its definitions.
#include "measure/measurer.h"
#include "support/fixtures.h"

enum { NX = 16, NY = 6 };

// Every fifth question stops the measurement, so some stops fall within a slice.
static bool is_due(void *questions, bool keeps_work) {
    (void)keeps_work;
    return ++*(int *)questions % 5 == 0;
}

static Measurement measured(Comm comm, const int *shape, StopCheck stop, int *calls) {
    Fixture f = fixture_on(comm, NX, NY, shape, isa_best());
    gauge_set_hot(f.gauge, 7);
    Measurer measurer = {
        {&channels_observable},
        {.action = &wilson_action},
        .owner = owner_create(comm, 1, &unexpected),
        .context = {{{NX, NY}, {{[SOURCES] = NY, [MOMENTA] = 1}}, .action = &wilson_action},
                    f.gauge,
                    .stop = stop}};
    measurer_take_field(&measurer, 1);
    REQUIRE(measurer_prepare(&measurer, &channels_observable, &unexpected));
    Measurement m = {.mass = 0.1};
    for (*calls = 1; !channels_observable.measure(&measurer.context, &m, &unexpected); ++*calls)
        REQUIRE(!unexpected.failed && *calls < 100);
    owner_destroy(measurer.owner);
    fixture_destroy(&f);
    return m;
}

static void it_carries_on_and_is_the_same_on_any_ranks(void) {
    int calls;
    const Measurement alone = measured(COMM_ALONE, NULL, (StopCheck){0}, &calls);
    CHECK_EQUAL(calls, 1);
    for (int shape[2] = {0, 0}; next_grid(NX, NY, shape);) {
        const Measurement m = measured(comm_world(), shape, (StopCheck){is_due, &(int){0}}, &calls);
        CHECK(calls > 2);
        REQUIRE(m.values.count == alone.values.count);
        for (size_t i = 0; i < m.values.count; i++)
            CHECK_NEAR(m.values.at[i], alone.values.at[i], 1e-11);
        free(m.values.at);
    }
    free(alone.values.at);
}

CU_TestInfo tests[] = {TEST(it_carries_on_and_is_the_same_on_any_ranks), CU_TEST_INFO_NULL};
