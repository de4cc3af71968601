#include "run/chain_results.h"

#include "analysis/chain_analysis.h"
#include "ensemble/trajectories.h"
#include "store/rows.h"

// The first configuration of each chain ends its thermalisation, and each later one adds
// gauge.separation trajectories.
static size_t count_trajectories(const Ensemble *ensemble) {
    const Settings *s = ensemble->settings;
    return runs_hmc(s) ? (size_t)((ensemble->count - ensemble_started_chains(ensemble)) *
                                  s->gauge.separation)
                       : 0;
}

typedef struct {
    const Ensemble *ensemble;
    Dataset data;
} Collection;

static void put_trajectory(void *context, const UnitKey *key, const Trajectory *t) {
    Collection *c = context;
    const Ensemble *ensemble = c->ensemble;
    const int64_t separation = ensemble->settings->gauge.separation;
    const int64_t to_go = ensemble_step(ensemble, key->config) - (int64_t)t->number;
    if (key->config > ensemble->count || ensemble_previous(ensemble, key->config) == 0 ||
        to_go < 0 || to_go >= separation)
        return;
    const int64_t later_configs =
        ensemble_place_by_chain(ensemble, key->config) - ensemble_chain(ensemble, key->config);
    trajectory_to_series(t, &c->data, (size_t)(later_configs * separation - 1 - to_go));
}

bool add_chain_results(const Ensemble *ensemble, const Ledger *ledger, Results *results,
                       Error *error) {
    Collection c = {.ensemble = ensemble};
    const size_t count = count_trajectories(ensemble);
    if (count > 1 && declare_chain_series(&c.data, count, error) &&
        read_trajectory_rows(ledger, put_trajectory, &c, error))
        analyse_chains(&c.data, results, error);
    dataset_release(&c.data);
    return !error->failed;
}

double chain_results_bytes(const Ensemble *ensemble) {
    return (double)count_trajectories(ensemble) * (CHAIN_SERIES_COUNT + 1) * sizeof(double);
}
