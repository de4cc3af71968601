#include "run/chain_results.h"

#include "analysis/chain_analysis.h"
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

// A trajectory that has become unstable ends with huge forces, which would swamp the mean.
static double force_if_accepted(const Trajectory *t, TimeScale scale) {
    return t->accepted ? t->forces[scale] : NAN;
}

static void put_trajectory(void *context, const UnitKey *key, const Trajectory *t) {
    const Collection *c = context;
    const Ensemble *ensemble = c->ensemble;
    const int64_t separation = ensemble->settings->gauge.separation;
    const int64_t to_go = ensemble_step(ensemble, key->config) - (int64_t)t->number;
    if (key->config > ensemble->count || ensemble_previous(ensemble, key->config) == 0 ||
        to_go < 0 || to_go >= separation)
        return;
    const int64_t later_configs =
        ensemble_place_by_chain(ensemble, key->config) - ensemble_chain(ensemble, key->config);
    const double values[CHAIN_SERIES_COUNT] = {
        [CHAIN_ACCEPTED] = t->accepted,
        [CHAIN_DELTA_H] = t->delta_h,
        [CHAIN_WINDING] = t->winding,
        [CHAIN_SIGN] = t->sign,
        [CHAIN_FORCE_LIGHT] = force_if_accepted(t, SCALE_LIGHT),
        [CHAIN_FORCE_HEAVY] = force_if_accepted(t, SCALE_HEAVY),
        [CHAIN_FORCE_GAUGE] = force_if_accepted(t, SCALE_GAUGE),
        [CHAIN_APPLICATIONS] = t->applications,
        [CHAIN_PLAQUETTE] = t->plaquette,
        [CHAIN_CHARGE] = t->charge,
        [CHAIN_NUMBER] = t->chain};
    for (ChainSeries s = 0; s < CHAIN_SERIES_COUNT; s++)
        c->data.series[s].values[later_configs * separation - 1 - to_go] = values[s];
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
