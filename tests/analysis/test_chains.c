// The analysis of trajectories, on made-up chains whose faults are known.
#include "analysis/chain_analysis.h"
#include "base/random.h"
#include "support/harness.h"

enum { COUNT = 2000 };

// Two sound chains. A normal delta H has exp(-delta H) average to 1 if its variance is twice its
// mean.
static Dataset sound_chains(void) {
    Dataset data = {0};
    REQUIRE(declare_chain_series(&data, COUNT, &unexpected));
    for (size_t i = 0; i < COUNT; i++) {
        const NormalPair z = random_normals((RandomStream){.seed = 1}, i);
        data.series[CHAIN_DELTA_H].values[i] = 0.125 + 0.5 * z.first;
        data.series[CHAIN_ACCEPTED].values[i] = i % 5 > 0;
        data.series[CHAIN_PLAQUETTE].values[i] = 0.7 + 0.01 * z.second;
        data.series[CHAIN_CHARGE].values[i] = round(z.first + z.second);
        data.series[CHAIN_NUMBER].values[i] = i < COUNT / 2 ? 1 : 2;
    }
    return data;
}

// The one warning holds these words; or there is none.
static void check_warning(Dataset *data, const char *words) {
    Results results = {0};
    CHECK(analyse_chains(data, &results, &unexpected));
    const char *warnings = text_string(&results.warnings);
    describe_case("%s", warnings);
    CHECK(words ? strstr(warnings, words) && !strchr(warnings, '\n')[1] : !*warnings);
    results_release(&results);
    dataset_release(data);
}

static void each_fault_gets_its_warning_and_no_other(void) {
    static const struct {
        ChainSeries series;
        size_t first, stride;
        double value;
        const char *words;
    } cases[] = {{CHAIN_DELTA_H, COUNT, 1, 0, NULL},
                 {CHAIN_DELTA_H, 0, 7, 1e4, NULL},
                 {CHAIN_DELTA_H, 0, 500, INFINITY, "4 of the 2000 trajectories were rejected"},
                 {CHAIN_DELTA_H, 0, 3, 1, "not in equilibrium"},
                 {CHAIN_ACCEPTED, 500, 1, 0, "only 20% of the trajectories"},
                 {CHAIN_CHARGE, COUNT / 2, 1, 3, "2 chains disagree on the charge"}};
    for (int c = 0; c < COUNT_OF(cases); c++) {
        Dataset data = sound_chains();
        for (size_t i = cases[c].first; i < COUNT; i += cases[c].stride)
            data.series[cases[c].series].values[i] = cases[c].value;
        check_warning(&data, cases[c].words);
    }
}

CU_TestInfo tests[] = {TEST(each_fault_gets_its_warning_and_no_other), CU_TEST_INFO_NULL};
