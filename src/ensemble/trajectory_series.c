#include "ensemble/trajectory_series.h"

#include <math.h>

// How many trajectories of the chains before this one lead to the configurations up to `last`. The
// first configuration of a chain ends its thermalisation, and each later one adds gauge.separation.
static int64_t count_up_to(const Ensemble *ensemble, int chain, int64_t last) {
    const int64_t later = ensemble_count_before_chain(ensemble, chain, last) -
                          MINIMUM(chain, ensemble_started_chains(ensemble, last));
    return runs_hmc(ensemble->settings) ? later * ensemble->settings->gauge.separation : 0;
}

static size_t count_between(const Ensemble *ensemble, int chain, int64_t after, int64_t last) {
    return (size_t)(count_up_to(ensemble, chain, last) - count_up_to(ensemble, chain, after));
}

size_t trajectory_series_start(TrajectorySeries *series, const Ensemble *ensemble, int64_t after,
                               int64_t last, Error *error) {
    *series = (TrajectorySeries){ensemble, after, .last = last};
    const size_t count = count_between(ensemble, ensemble_chains(ensemble), after, last);
    return count > 0 && declare_chain_series(&series->data, count, error) ? count : 0;
}

// A trajectory that has become unstable ends with huge forces, which would swamp the mean.
static double force_if_accepted(const Trajectory *t, TimeScale scale) {
    return t->accepted ? t->forces[scale] : NAN;
}

void trajectory_series_put(TrajectorySeries *series, int64_t config, const double *row) {
    const Trajectory *t = memcpy(&(Trajectory){0}, row, PUBLISHED_TRAJECTORY_COLUMNS * sizeof *row);
    const Ensemble *ensemble = series->ensemble;
    const int64_t to_go = ensemble_step(ensemble, config) - (int64_t)t->number;
    if (config <= series->after || config > series->last ||
        ensemble_previous(ensemble, config) == 0 || to_go < 0 ||
        to_go >= ensemble->settings->gauge.separation)
        return;
    // Before it come its own chain so far, and all of the chains before that.
    const int chain = ensemble_chain(ensemble, config);
    const size_t place = count_between(ensemble, chain + 1, series->after, config) +
                         count_between(ensemble, chain, config, series->last) - 1 - (size_t)to_go;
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
        series->data.series[s].values[place] = values[s];
}

double trajectory_series_bytes(const Ensemble *ensemble) {
    return (double)count_up_to(ensemble, ensemble_chains(ensemble), ensemble->count) *
           (CHAIN_SERIES_COUNT + 1) * sizeof(double);
}
