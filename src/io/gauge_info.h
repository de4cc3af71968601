// What a file says about the gauge fields in it.
#ifndef SCHWINGER_IO_GAUGE_INFO_H
#define SCHWINGER_IO_GAUGE_INFO_H

#include "base/error.h"

#include <stdint.h>
#include <string.h>

// The fermions in a field's weight, and the HMC that made it. All is zero for a quenched field.
typedef struct {
    int64_t flavours;
    double mass, twist, csw;
    char action[16], boundary[16];
    double length;
    char integrator[16];
    int64_t chains; // that take turns in the run which made the field
} SeaProvenance;

// Numbers as [row][column], with the columns' names between commas.
typedef struct {
    const char *header;
    int columns;
    size_t rows;
    const double *values;
} ChainTable;

// How a configuration was made.
typedef struct {
    bool known;
    char action[16], source[16];
    double beta;
    uint64_t seed;
    int64_t sweep;
    SeaProvenance sea;
    const ChainTable
        *trajectories; // to be written beside the fields, or NULL; reading leaves it so
} Provenance;

static inline bool has_same_sea(const Provenance *first, const Provenance *second) {
    const SeaProvenance *a = &first->sea;
    const SeaProvenance *b = &second->sea;
    return a->flavours == b->flavours && a->mass == b->mass && a->twist == b->twist &&
           a->csw == b->csw && strcmp(a->action, b->action) == 0 &&
           strcmp(a->boundary, b->boundary) == 0;
}

// Whether both are known, and differ at most in their sweeps.
static inline bool is_same_ensemble(const Provenance *a, const Provenance *b) {
    return a->known && b->known && strcmp(a->action, b->action) == 0 &&
           strcmp(a->source, b->source) == 0 && a->beta == b->beta && a->seed == b->seed &&
           has_same_sea(a, b);
}

// What a stack of ours says about each of its fields.
typedef struct {
    uint64_t checksum;
    int64_t sweep;
    double plaquette;
    int64_t charge;
} FieldLabel;

typedef struct {
    int size[2];
    int64_t count; // of configurations; above 1 only for a stack
    bool has_checksum;
    bool has_labels;    // it is a stack of ours
    bool has_plaquette; // as the first line of a text file
    double plaquette;
    Provenance provenance; // of the first field
    Error warning;         // for the caller to print if it is set; it names the file
} GaugeFileInfo;

#endif
