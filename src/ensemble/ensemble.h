// An ensemble: gauge fields that are numbered from 1 and stored in files, either the user's or the
// run directory's own. A stored field never changes. This file finds and reads them; writer.h makes
// those that are missing.
//
// Generated fields come in blocks of gauge.per_file. A block is one file, or several if its making
// was interrupted. A file is named after its first configuration, and the next starts where it
// ends, so a configuration is found by following the files from the start of its block. With
// several chains, the blocks belong to each chain in turn.
#ifndef SCHWINGER_ENSEMBLE_ENSEMBLE_H
#define SCHWINGER_ENSEMBLE_ENSEMBLE_H

#include "ensemble/batch.h"
#include "ensemble/field_list.h"
#include "ensemble/trajectories.h"
#include "settings/settings.h"
#include "update/updater.h"

// Starts as {0}. All ranks hold the same.
typedef struct {
    const Settings *settings;
    int64_t count;
    FieldList files;     // if the fields are imported
    int64_t start_sweep; // above 0 if the chain carries on from one of our files
    Warnings warnings;   // for the caller to show, with those of `files`
} Ensemble;

// Collective. Looks at the headers of the files that the settings name, and takes the lattice's
// size and the mass from them if those are not given. It also adds gauge.dataset to gauge.axes. The
// settings must outlast the ensemble.
bool ensemble_find(Ensemble *ensemble, Comm comm, Settings *settings, Error *error);
void ensemble_release(Ensemble *ensemble);

static inline bool ensemble_is_imported(const Ensemble *ensemble) {
    return ensemble->settings->gauge.source == SOURCE_FILES;
}

static inline bool starts_from_file(const Settings *s) {
    return runs_chain(s) && s->gauge.start.kind == START_FILE;
}

static inline int64_t ensemble_per_file(const Ensemble *ensemble) {
    return ensemble_is_imported(ensemble) ? 1 : ensemble->settings->gauge.per_file;
}

// The first configuration of the block that this one is in.
static inline int64_t ensemble_block(const Ensemble *ensemble, int64_t config) {
    return config - (config - 1) % ensemble_per_file(ensemble);
}

static inline int ensemble_chains(const Ensemble *ensemble) {
    return runs_hmc(ensemble->settings) ? (int)ensemble->settings->hmc.chains : 1;
}

// The chains that give at least one configuration.
static inline int64_t ensemble_started_chains(const Ensemble *ensemble) {
    const int64_t blocks = (ensemble->count - 1) / ensemble_per_file(ensemble) + 1;
    return MINIMUM(blocks, ensemble_chains(ensemble));
}

// The chain of a configuration, from 0.
static inline int ensemble_chain(const Ensemble *ensemble, int64_t config) {
    return (int)((config - 1) / ensemble_per_file(ensemble) % ensemble_chains(ensemble));
}

// The configurations before and after this one in its chain. Before the first comes 0.
int64_t ensemble_previous(const Ensemble *ensemble, int64_t config);
int64_t ensemble_next(const Ensemble *ensemble, int64_t config);
// Its place, from 0, if the ensemble's configurations are listed one chain after the other.
int64_t ensemble_place_by_chain(const Ensemble *ensemble, int64_t config);

// The flavours in the fields' own weight: 0 if they are quenched, or if their files do not say.
static inline int ensemble_sea_flavours(const Ensemble *ensemble) {
    return (int)(runs_hmc(ensemble->settings) ? ensemble->settings->hmc.flavours
                                              : ensemble->files.making.sea.flavours);
}

// Their mass, if there are any.
static inline double ensemble_sea_mass(const Ensemble *ensemble) {
    return runs_hmc(ensemble->settings) ? ensemble->settings->hmc.mass
                                        : ensemble->files.making.sea.mass;
}

// The folder of generated fields, and the file that starts with a configuration or will. For an
// imported field it is the file that holds it.
Path ensemble_folder(const Ensemble *ensemble);
Path ensemble_path(const Ensemble *ensemble, int64_t config);
// The configuration that a generated file of this name starts with, or 0 for any other name.
int64_t config_of_file_name(const char *name);
// Not collective. The highest of those in the folder, or 0.
int64_t ensemble_last_file(const Ensemble *ensemble);
// Not collective. The fields in the generated file that starts with this configuration. It is 0 if
// there is no such file, and after a failure.
int64_t ensemble_count_in_file(const Ensemble *ensemble, int64_t first, Error *error);
// Changes when an imported field's file does. It is 0 for a generated field.
uint64_t ensemble_stamp(const Ensemble *ensemble, int64_t config);

// The step of the updater that gives a configuration: its sweep in a chain, or its own number.
int64_t ensemble_step(const Ensemble *ensemble, int64_t config);
// The step that the way to a configuration starts from.
int64_t ensemble_step_before(const Ensemble *ensemble, int64_t config);
// What a generated file says about the field after this step.
Provenance ensemble_provenance(const Ensemble *ensemble, int64_t step);

// Collective. The updater that makes the fields. Release it whether or not this succeeds.
bool ensemble_start_updater(const Ensemble *ensemble, const Lattice *lattice, Updater *updater,
                            Error *error);
// Collective. Sets the field that a chain starts from.
bool ensemble_start_field(const Ensemble *ensemble, int chain, Gauge *gauge, Error *error);

// Holds one field of an ensemble in memory. Set `ensemble` and `gauge`; the rest starts as 0.
typedef struct {
    const Ensemble *ensemble;
    Gauge *gauge;
    int64_t config;                 // that `gauge` holds, or 0
    uint64_t checksum;              // of that field
    GaugeReader *file;              // the last one that was read from
    int64_t found_first, found_end; // the last generated file that was found holds [first, end)
    FieldBatch batch;               // the writer's
    Numbers trajectories;           // of one generated file
    int64_t trajectories_first;     // the first configuration in that file, or 0
} FieldReader;

// Not collective. Tells the reader that the batch has just been stored.
void field_reader_note_batch(FieldReader *reader);
// Not collective. The file that the reader has found a configuration in.
Path field_path(const FieldReader *reader, int64_t config);

// These are collective.
// The start of the first file that is missing on the way through a configuration's block up to it.
// It is 0 if the configuration is stored, and after a failure.
int64_t field_first_missing(FieldReader *reader, int64_t config, Error *error);
bool field_read(FieldReader *reader, int64_t config, Error *error);
// Those that led to a stored configuration from the one before, if it was made by HMC. They are
// valid until the next call.
bool field_trajectories(FieldReader *reader, int64_t config, Trajectories *found, Error *error);
// Reads a field of a generated file, and checks that it is this ensemble's after that step.
bool field_read_generated(FieldReader *reader, const char *path, int64_t index, int64_t step,
                          Error *error);
void field_reader_close(FieldReader *reader);

#endif
