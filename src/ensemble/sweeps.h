// Checkpoints of a chain on the way from one configuration to the next: the files state/sweep_N.h5.
// The name holds the sweep, so a checkpoint never changes under a reader. All is collective.
#ifndef SCHWINGER_ENSEMBLE_SWEEPS_H
#define SCHWINGER_ENSEMBLE_SWEEPS_H

#include "ensemble/ensemble.h"

// Reads the latest checkpoint on the way to a configuration, and returns its sweep. If there is
// none that can be read, it returns -1, and the reader may have lost the field that it held.
int64_t sweep_checkpoint_read(FieldReader *reader, int64_t config);

// Stores the reader's field, and removes the earlier checkpoints on that way.
bool sweep_checkpoint_write(const FieldReader *reader, int64_t config, int64_t sweep, Error *error);

// Removes all up to this configuration, also those that a kill has left behind.
void sweep_checkpoints_remove(const FieldReader *reader, int64_t config);

#endif
