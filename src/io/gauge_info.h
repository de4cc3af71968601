// What a file says about the gauge fields in it.
#ifndef SCHWINGER_IO_GAUGE_INFO_H
#define SCHWINGER_IO_GAUGE_INFO_H

#include "base/warnings.h"

#include <stdint.h>
#include <string.h>

enum { PROVENANCE_NAME_CAPACITY = 16 };

// The fermions in a field's weight, and the HMC that made it. All is zero for a quenched field.
typedef struct {
    int64_t flavours;
    double mass, twist, csw;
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

typedef struct Origins Origins; // origins.h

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
           a->csw == b->csw && strcmp(a->action, b->action) == 0 &&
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

// What a stack of ours says about each of its fields.
typedef struct {
    uint64_t checksum;
    int64_t sweep;
    double plaquette;
    int64_t charge;
} FieldLabel;

// Sums over sites, by which gauge_order.h judges an order of axes. Starts as {0}.
typedef struct {
    double sites;
    double _Complex plaquette; // exp(i p)
    double _Complex link[2];   // exp(i theta_mu)
    double unit_links;         // that are 1, as an axial gauge makes almost half of them
    double unit_plaquettes;    // whose four links are 1
} LinkSample;

typedef struct {
    int size[2];
    int64_t count; // of configurations; above 1 only for a stack
    bool has_checksum;
    bool has_labels;    // it is a stack of ours
    bool has_plaquette; // as the first line of a text file
    double plaquette;
    LinkSample as_read, transposed; // of another program's array
    Provenance provenance;          // of the first field
    Warnings warnings;              // each names the file
} GaugeFileInfo;

#endif
