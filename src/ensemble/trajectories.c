#include "ensemble/trajectories.h"

#include "analysis/chain_analysis.h"
#include "hmc/options.h"
#include "io/hdf5_chain.h"

#include <math.h>

Trajectories trajectories_between(const Numbers *list, int64_t after, int64_t up_to) {
    const Trajectory *all = (const Trajectory *)list->at;
    const int64_t count = (int64_t)(list->count / TRAJECTORY_COLUMNS);
    if (count == 0)
        return (Trajectories){0};
    const int64_t begin = MAXIMUM(after + 1 - (int64_t)all->number, 0);
    const int64_t end = MINIMUM(up_to + 1 - (int64_t)all->number, count);
    return begin < end ? (Trajectories){all + begin, (size_t)(end - begin)} : (Trajectories){0};
}

bool trajectories_append(Numbers *list, Trajectories more, Error *error) {
    return more.count == 0 ||
           numbers_append(list, more.count * TRAJECTORY_COLUMNS, (const double *)more.at, error);
}

ChainTable trajectories_as_table(Trajectories trajectories) {
    return (ChainTable){STORED_TRAJECTORY_HEADER, TRAJECTORY_COLUMNS, trajectories.count,
                        (const double *)trajectories.at};
}

bool trajectories_read(Comm comm, const char *path, Numbers *list, Error *error) {
    hdf5_read_trajectories(path, TRAJECTORY_COLUMNS, list, error);
    if (!all_succeeded(comm, error))
        list->count = 0;
    return !error->failed;
}

// A trajectory that has become unstable ends with huge forces, which would swamp the mean.
static double force_if_accepted(const Trajectory *t, TimeScale scale) {
    return t->accepted ? t->forces[scale] : NAN;
}

void trajectory_to_series(const Trajectory *t, Dataset *data, size_t place) {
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
        data->series[s].values[place] = values[s];
}
