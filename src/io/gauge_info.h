// What a file says about the gauge fields in it.
#ifndef SCHWINGER_IO_GAUGE_INFO_H
#define SCHWINGER_IO_GAUGE_INFO_H

#include "base/error.h"

#include <stdint.h>
#include <string.h>

// How a configuration was made.
typedef struct {
    bool known;
    char action[16], source[16];
    double beta;
    uint64_t seed;
    int64_t sweep;
} Provenance;

// Whether both are known, and differ at most in their sweeps.
static inline bool is_same_ensemble(const Provenance *a, const Provenance *b) {
    return a->known && b->known && strcmp(a->action, b->action) == 0 &&
           strcmp(a->source, b->source) == 0 && a->beta == b->beta && a->seed == b->seed;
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
