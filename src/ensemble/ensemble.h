// An ensemble: the gauge fields that an input asks for, numbered from 1. They are imported, or made
// by an updater. Those come in blocks of gauge.per_file, which belong to each chain in turn.
#ifndef SCHWINGER_ENSEMBLE_ENSEMBLE_H
#define SCHWINGER_ENSEMBLE_ENSEMBLE_H

#include "ensemble/field_list.h"
#include "update/chain.h"

// Starts as {0}. All ranks hold the same.
typedef struct {
    const Settings *settings;
    int64_t count;
    FieldList files;     // if the fields are imported
    int64_t start_sweep; // above 0 if the chain carries on from one of our files
    uint64_t start_seed; // which that file has recorded
    bool start_is_own;   // that file is of this theory and source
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

// How many chains give one of the configurations up to `last`.
static inline int ensemble_started_chains(const Ensemble *ensemble, int64_t last) {
    const int64_t per_file = ensemble_per_file(ensemble);
    return (int)MINIMUM((last + per_file - 1) / per_file, ensemble_chains(ensemble));
}

// The chain of a configuration, from 0.
static inline int ensemble_chain(const Ensemble *ensemble, int64_t config) {
    if (ensemble_is_imported(ensemble))
        return ensemble->files.at[config - 1].chain - 1;
    return (int)((config - 1) / ensemble_per_file(ensemble) % ensemble_chains(ensemble));
}

// How many of the configurations up to `last` belong to the chains before this one.
int64_t ensemble_count_before_chain(const Ensemble *ensemble, int chain, int64_t last);
// The configurations before and after this one in its chain. Before the first comes 0.
int64_t ensemble_previous(const Ensemble *ensemble, int64_t config);
int64_t ensemble_next(const Ensemble *ensemble, int64_t config);
// Its place, from 0, if the ensemble's configurations are listed one chain after the other.
int64_t ensemble_place_by_chain(const Ensemble *ensemble, int64_t config);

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
// Collective. Puts a chain at its start.
bool ensemble_start_chain(const Ensemble *ensemble, Chain *chain, Error *error);

// Whether there are sea fermions, and the measured ones differ from them in more than their mass.
bool differs_from_sea(const Settings *s, const SeaProvenance *sea);

#endif
