// The trajectories of an HMC chain. Each file of fields holds those that led to its fields, and a
// checkpoint those since the last field. So they are stored or lost together with the fields, and
// never describe a stretch of the chain that a later job has made differently.
#ifndef SCHWINGER_ENSEMBLE_TRAJECTORIES_H
#define SCHWINGER_ENSEMBLE_TRAJECTORIES_H

#include "analysis/dataset.h"
#include "base/numbers.h"
#include "hmc/trajectory.h"
#include "io/gauge_info.h"

// Consecutive trajectories of one chain. This is a view.
typedef struct {
    const Trajectory *at;
    size_t count;
} Trajectories;

// Those of a list whose numbers are in (after, up_to]. The list holds whole rows.
Trajectories trajectories_between(const Numbers *list, int64_t after, int64_t up_to);

// Appends them to a list.
bool trajectories_append(Numbers *list, Trajectories more, Error *error);

// For a Provenance.
ChainTable trajectories_as_table(Trajectories trajectories);

// Collective. Replaces a list by the trajectories in a file.
bool trajectories_read(Comm comm, const char *path, Numbers *list, Error *error);

// Sets one place of the series that declare_chain_series has made.
void trajectory_to_series(const Trajectory *t, Dataset *data, size_t place);

#endif
