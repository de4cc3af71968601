// An ensemble: gauge fields that are numbered from 1 and stored in files, either the user's or the
// run directory's own. A stored field never changes. This file finds and reads them; writer.h makes
// those that are missing.
#ifndef SCHWINGER_ENSEMBLE_ENSEMBLE_H
#define SCHWINGER_ENSEMBLE_ENSEMBLE_H

#include "ensemble/field_list.h"
#include "settings/settings.h"

// Starts as {0}. All ranks hold the same.
typedef struct {
    const Settings *settings;
    int64_t count;
    FieldList files;     // if the fields are imported
    int64_t start_sweep; // above 0 if the chain carries on from one of our files
    Error warning;       // about the files, for the caller to print
} Ensemble;

// Collective. Looks at the headers of the files that the settings name, and sets the lattice's size
// from them if it is not given. The settings must outlast the ensemble.
bool ensemble_find(Ensemble *ensemble, MPI_Comm comm, Settings *settings, Error *error);
void ensemble_release(Ensemble *ensemble);

static inline bool ensemble_is_imported(const Ensemble *ensemble) {
    return ensemble->settings->gauge.source == SOURCE_FILES;
}

static inline bool starts_from_file(const Settings *s) {
    return s->gauge.source == SOURCE_HEATBATH && s->gauge.start.kind == START_FILE;
}

// The folder of generated fields, and the file that holds a configuration or will.
Path ensemble_folder(const Ensemble *ensemble);
Path ensemble_path(const Ensemble *ensemble, int64_t config);
// Changes when an imported field's file does. It is 0 for a generated field.
uint64_t ensemble_stamp(const Ensemble *ensemble, int64_t config);

// The step of the updater that gives a configuration: its sweep in a chain, or its own number.
int64_t ensemble_step(const Ensemble *ensemble, int64_t config);
// What a generated file says about the field after this step.
Provenance ensemble_provenance(const Ensemble *ensemble, int64_t step);

// Holds one field of an ensemble in memory. Set `ensemble` and `gauge`; the rest starts as 0.
typedef struct {
    const Ensemble *ensemble;
    Gauge *gauge;
    int64_t config;    // that `gauge` holds, or 0
    uint64_t checksum; // of that field
    GaugeReader *file; // the last one that was imported from
} FieldReader;

// These are collective.
bool field_is_stored(const FieldReader *reader, int64_t config);
bool field_read(FieldReader *reader, int64_t config, Error *error);
// Reads a generated file, and checks that it holds this ensemble's field after that step.
bool field_read_generated(FieldReader *reader, const char *path, int64_t step, Error *error);
void field_reader_close(FieldReader *reader);

#endif
