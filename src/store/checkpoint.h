// The partial results of unfinished units, in a run directory's state/partial. A checkpoint that
// cannot be read only costs the work in it, and so is passed over in silence.
#ifndef SCHWINGER_STORE_CHECKPOINT_H
#define SCHWINGER_STORE_CHECKPOINT_H

#include "lattice/vector_layout.h"
#include "measure/measurement.h"
#include "store/record.h"

typedef struct {
    Comm comm;
    const char *directory;
    // A checkpoint serves only a unit of the same key, field and effort. The limit of iterations
    // may have risen.
    Outcome unit;
    VectorLayout layout;
    const Vector *vectors; // VECTOR_COUNT of them; NULL for a unit that keeps none
} Checkpoint;

// Both are collective. Loading leaves `m` as it is if there is nothing to carry on from.
bool checkpoint_save(const Checkpoint *checkpoint, const Measurement *m, Error *error);
void checkpoint_load(const Checkpoint *checkpoint, Measurement *m);

// The same for any number of further vectors, which must match the numbers exactly. Saving comes
// before checkpoint_save, and puts their fingerprint into m->steps. Loading is false if that
// differs.
bool checkpoint_save_vectors(const Checkpoint *checkpoint, Measurement *m, const Vector *vectors,
                             int count, Error *error);
bool checkpoint_load_vectors(const Checkpoint *checkpoint, const Measurement *m,
                             const Vector *vectors, int count);

// These are not collective.
void checkpoint_remove(const char *directory, const UnitKey *key);
bool checkpoints_list(const char *directory, void (*visit)(void *context, const UnitKey *key),
                      void *context, Error *error);

#endif
