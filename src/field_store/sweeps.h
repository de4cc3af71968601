// Checkpoints of a chain on the way from one configuration to the next: the files state/sweep_N.h5,
// or state/chain_K_sweep_N.h5 from the second chain on. The name holds the sweep, so a checkpoint
// never changes under a reader. All is collective.
#ifndef SCHWINGER_FIELD_STORE_SWEEPS_H
#define SCHWINGER_FIELD_STORE_SWEEPS_H

#include "field_store/reader.h"

// Reads the latest checkpoint on the way to a configuration, and returns its sweep. With HMC, the
// list gets the trajectories on that way so far. If there is no checkpoint that can be read, it
// returns -1, and the reader may have lost the field that it held.
int64_t sweep_checkpoint_read(FieldReader *reader, int64_t config, Numbers *trajectories);

// Stores the reader's field with those of the listed trajectories that are on that way, and removes
// the earlier checkpoints on it.
bool sweep_checkpoint_write(const FieldReader *reader, int64_t config, int64_t sweep,
                            const Numbers *trajectories, Error *error);

// Removes all of its chain up to this configuration, also those that a kill has left behind.
void sweep_checkpoints_remove(const FieldReader *reader, int64_t config);

#endif
