#include "ensemble/trajectory_series.h"
#include "settings/reading.h"
#include "support/fixtures.h"

enum { CHAINS = 3, THERMALIZE = 40, SEPARATION = 2, CONFIGS = 11 };

// The plaquette of a trajectory names its chain and its number.
static Trajectory trajectory_of(int chain, int64_t number) {
    return (Trajectory){(double)number, .plaquette = 1000.0 * chain + (double)number};
}

static void check_stretch(const Ensemble *ensemble, int64_t after, int64_t last) {
    TrajectorySeries series;
    const size_t count = trajectory_series_start(&series, ensemble, after, last, &unexpected);
    for (int64_t config = CONFIGS; config > 0; config--)
        for (int64_t number = 1; number <= THERMALIZE + CONFIGS * SEPARATION; number++) {
            const Trajectory t = trajectory_of(ensemble_chain(ensemble, config), number);
            trajectory_series_put(&series, config, (const double *)&t);
        }
    size_t place = 0;
    for (int chain = 0; chain < CHAINS; chain++)
        for (int64_t config = 1, number = THERMALIZE - SEPARATION; config <= last; config++)
            for (int i = 0; ensemble_chain(ensemble, config) == chain && i < SEPARATION; i++)
                if (++number > THERMALIZE && config > after) {
                    REQUIRE(place < count);
                    CHECK(series.data.series[CHAIN_PLAQUETTE].values[place++] ==
                          trajectory_of(chain, number).plaquette);
                }
    CHECK(place == count);
    dataset_release(&series.data);
}

static void any_stretch_lists_its_settled_trajectories_chain_by_chain(void) {
    static const KeyChoice choice = {.accepted = {"lattice", "gauge", "hmc"}};
    const char *given[] = {"size=4",
                           "beta=1",
                           "mass=1",
                           "chains=3",
                           "thermalize=40",
                           "separation=2",
                           "per_file=2",
                           "configurations=11",
                           NULL};
    Settings settings;
    REQUIRE(settings_parse_keys(&settings, &choice, given, &unexpected));
    Ensemble ensemble;
    REQUIRE(ensemble_find(&ensemble, COMM_ALONE, &settings, &unexpected));
    for (int64_t last = 0; last <= CONFIGS; last++)
        for (int64_t after = 0; after <= last; after++) {
            describe_case("after %d, up to %d", (int)after, (int)last);
            check_stretch(&ensemble, after, last);
        }
    settings_release(&settings);
}

CU_TestInfo tests[] = {
    TEST(any_stretch_lists_its_settled_trajectories_chain_by_chain),
    CU_TEST_INFO_NULL,
};
