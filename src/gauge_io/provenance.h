// How a gauge field was made, and where the fields of a list come from.
#ifndef SCHWINGER_GAUGE_IO_PROVENANCE_H
#define SCHWINGER_GAUGE_IO_PROVENANCE_H

#include "gauge/stout.h"

#include <string.h>

enum { PROVENANCE_NAME_CAPACITY = 16 };

// The fermions in a field's weight, and the HMC that made it. All is zero for a quenched field.
typedef struct {
    int64_t flavours;
    double mass, twist, csw;
    Smearing smearing;
    char action[PROVENANCE_NAME_CAPACITY], boundary[PROVENANCE_NAME_CAPACITY];
    double length;
    char integrator[PROVENANCE_NAME_CAPACITY];
    int64_t chains; // that take turns in the run which made the field
    int64_t chain;  // which of them made it, from 1; 0 if there is only one, or no record
} SeaProvenance;

// Numbers as [row][column], with the columns' names between commas.
typedef struct {
    const char *header;
    int columns;
    size_t rows;
    const double *values;
} ChainTable;

typedef struct Origins Origins;

// How a configuration was made.
typedef struct {
    bool known;
    char action[PROVENANCE_NAME_CAPACITY], source[PROVENANCE_NAME_CAPACITY];
    double beta;
    uint64_t seed;
    int64_t sweep;
    SeaProvenance sea;
    // These two are to be written beside the fields. Each may be NULL, and reading leaves it so.
    const ChainTable *trajectories;
    const Origins *origins; // of a stack's fields, if they have several
} Provenance;

static inline bool has_same_sea(const Provenance *first, const Provenance *second) {
    const SeaProvenance *a = &first->sea;
    const SeaProvenance *b = &second->sea;
    return a->flavours == b->flavours && a->mass == b->mass && a->twist == b->twist &&
           a->csw == b->csw && a->smearing.steps == b->smearing.steps &&
           a->smearing.rho == b->smearing.rho && strcmp(a->action, b->action) == 0 &&
           strcmp(a->boundary, b->boundary) == 0;
}

// Whether both are known, and have the same theory, source and seed.
static inline bool is_same_ensemble(const Provenance *a, const Provenance *b) {
    return a->known && b->known && a->seed == b->seed && a->beta == b->beta &&
           strcmp(a->action, b->action) == 0 && strcmp(a->source, b->source) == 0 &&
           has_same_sea(a, b);
}

// Whether they differ at most in their sweeps. All that are unknown count as one origin.
static inline bool is_same_origin(const Provenance *a, const Provenance *b) {
    if (!a->known || !b->known)
        return a->known == b->known;
    return is_same_ensemble(a, b) && a->sea.chain == b->sea.chain &&
           a->sea.chains == b->sea.chains && a->sea.length == b->sea.length &&
           strcmp(a->sea.integrator, b->sea.integrator) == 0;
}

// Is given the provenance of each field in turn. False after a failure.
typedef bool ProvenanceVisitor(void *context, const Provenance *provenance, Error *error);

// An origin is one Markov chain, or one series of draws: the provenance that its fields share,
// which is all but the sweep. This lists those of many fields, and starts as {0}.
struct Origins {
    Provenance *at; // all different, in the order of their first fields
    size_t count, capacity;
    int *of_field; // places in `at`
    size_t fields, field_capacity;
};

// Appends a field.
bool origins_add(Origins *origins, const Provenance *provenance, Error *error);
void origins_release(Origins *origins);

#endif
