// The configurations that gauge.files names.
#ifndef SCHWINGER_ENSEMBLE_FIELD_LIST_H
#define SCHWINGER_ENSEMBLE_FIELD_LIST_H

#include "files/files.h"
#include "gauge_io/gauge_file.h"
#include "gauge_io/provenance.h"
#include "settings/settings.h"

#include <inttypes.h>

// A run's file of generated fields has the number of the first in its name.
#define FIELD_FILE_PREFIX "cfg_"
#define FIELD_FILE_NAME FIELD_FILE_PREFIX "%06" PRId64 ".h5"
// That number, or 0 for any other name.
int64_t config_of_file_name(const char *name);

typedef struct {
    const char *path;
    int64_t index;  // within a stack, from 0
    uint64_t stamp; // changes when the file's name, size or time does, or given_axes
    int64_t sweep; // or its place in the list if it has none, so that such fields stay in one chain
    int chain;     // from 1. Fields that do not say how they were made count as one chain
    int place;     // from 0, if the chains are listed one after the other, each in its given order
} FieldFile;

// Starts as {0}.
typedef struct {
    FieldFile *at;
    int64_t count;
    size_t capacity;
    GaugeAxes axes;
    Warnings warnings;     // the first of each kind
    bool is_mixed;         // the fields differ in action, beta or sea fermions
    Provenance provenance; // known if all fields state the same action, beta and sea fermions
    bool has_chains;       // there is more than one chain
    bool hides_chains; // some fields are from chains that take turns, and nothing tells them apart
    Origins origins;   // on rank 0
    Text paths;        // each ends with a zero byte
} FieldList;

// gauge.axes with gauge.dataset. It points into the settings.
static inline GaugeAxes given_axes(const Settings *s) {
    GaugeAxes axes = s->gauge.axes;
    axes.dataset = *s->gauge.dataset.text ? s->gauge.dataset.text : NULL;
    return axes;
}

// Such as "field 3 of a.npy".
Phrase describe_field_file(const FieldFile *file);
// Such as "2 wilson flavours at m0 = 0.1, antiperiodic".
Phrase describe_sea(const SeaProvenance *sea);

// Collective. Finds the files, puts them in natural order and checks their headers. `size` is
// {0, 0}, and then set, or what all of them must have. A single pattern may also be a run directory
// or its folder of fields, whose configurations must then follow each other from 1.
bool field_list_find(Comm comm, const Words *patterns, int size[2], GaugeAxes axes, FieldList *list,
                     Error *error);
void field_list_release(FieldList *list);

// Collective. Reads configuration `config`, from 1. `*reader` starts as NULL and keeps the last
// file open for the next call; close it with gauge_reader_close.
bool field_list_read(const FieldList *list, int64_t config, GaugeReader **reader, Gauge *gauge,
                     Error *error);

#endif
