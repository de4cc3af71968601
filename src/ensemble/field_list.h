// The configurations that gauge.files names.
#ifndef SCHWINGER_ENSEMBLE_FIELD_LIST_H
#define SCHWINGER_ENSEMBLE_FIELD_LIST_H

#include "io/files.h"
#include "io/gauge_file.h"
#include "settings/words.h"

typedef struct {
    const char *path;
    int64_t index;  // within a stack, from 0
    uint64_t stamp; // changes when the file's name, size or time does, or gauge.axes
    int chain; // from 1 if it is one of several HMC chains and its file says which, and otherwise 0
    int place; // from 0, if the fields are listed one chain after the other
} FieldFile;

// Starts as {0}.
typedef struct {
    FieldFile *at;
    int64_t count;
    GaugeAxes axes;
    Error warning;      // about the first file that has one, for the caller to print
    Error about_mixing; // another warning, if the files were not made alike
    Provenance making;  // known if all files state the same action, beta and sea fermions
    bool has_chains;    // some file is from a run with several chains
    bool hides_chains;  // and some such file does not say which chain its fields belong to
    Text storage;
} FieldList;

// Such as "2 wilson flavours at m0 = 0.1, antiperiodic".
Path describe_sea(const SeaProvenance *sea);

// Collective. Finds the files, puts them in natural order and checks their headers. `size` is
// {0, 0}, and then set, or what all of them must have.
bool field_list_find(MPI_Comm comm, const Words *patterns, int size[2], GaugeAxes axes,
                     FieldList *list, Error *error);
void field_list_release(FieldList *list);

// Collective. Reads configuration `config`, from 1. `*reader` starts as NULL and keeps the last
// file open for the next call; close it with gauge_reader_close.
bool field_list_read(const FieldList *list, int64_t config, GaugeReader **reader, Gauge *gauge,
                     Error *error);

#endif
