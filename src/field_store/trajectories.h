// The trajectories of an HMC chain. Each file of fields holds those that led to its fields, and a
// checkpoint those since the last field. So they are stored or lost together with the fields, and
// never describe a stretch of the chain that a later job has made differently.
#ifndef SCHWINGER_FIELD_STORE_TRAJECTORIES_H
#define SCHWINGER_FIELD_STORE_TRAJECTORIES_H

#include "base/numbers.h"
#include "gauge_io/gauge_info.h"
#include "hmc/trajectory.h"

// Consecutive trajectories of one chain. This is a view.
typedef struct {
    const Trajectory *at;
    size_t count;
} Trajectories;

// Those of a list whose numbers are in (after, up_to]. The list holds whole rows.
Trajectories trajectories_between(const Numbers *list, int64_t after, int64_t up_to);

// For a Provenance.
ChainTable trajectories_as_table(Trajectories trajectories);

// Collective. Replaces a list by the trajectories in a file.
bool trajectories_read(Comm comm, const char *path, Numbers *list, Error *error);

#endif
