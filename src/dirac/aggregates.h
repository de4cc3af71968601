// The prolongation P from a coarse lattice. Each rank cuts its sites into rectangles, the
// aggregates. P's columns are COARSE_MODES test vectors, each cut to one aggregate and one spin,
// and then made orthonormal. Keeping the spins apart makes P^H D P a 2 x 2 block operator like D.
//
// A row of P thus has COARSE_MODES entries. The rows are stored site by site, and the sites
// aggregate by aggregate; a site's number in that order is its place. All of this is in single
// precision.
#ifndef SCHWINGER_DIRAC_AGGREGATES_H
#define SCHWINGER_DIRAC_AGGREGATES_H

#include "dirac/coarse.h"

// An aggregate needs at least as many rows of each spin as there are modes.
enum { NARROWEST_AGGREGATE = 3, MOST_AGGREGATE_ROWS = 256 };

typedef struct {
    const Lattice *lattice;
    const Coarse *fine; // NULL if the lattice itself is aggregated
    Coarse *coarse;
    int sites[2];   // of the finer level, on this rank
    int components; // of each spin on such a site: 1 or COARSE_MODES
    Vector *modes;  // COARSE_MODES test vectors of the finer level, and one more as workspace
    PackedEntry *p; // [place][spin][component][mode]
    // By place: where a site's first real part lies in a block of a whole vector or a half spinor.
    size_t *positions, *half_positions;
    Halo *halo; // for the rows of P on a face
} Aggregates;

// The sites from `first` on. On the lattice, the even ones have the first half of its places.
typedef struct {
    int first[2], extent[2];
    size_t first_place;
} Aggregate;

// How many aggregates about `width` wide cover `sites` sites; 0 if there are too few sites.
int aggregate_count(int sites, int width);

// Collective, and safe in a dry run.
bool aggregates_start(Aggregates *aggregates, void *owner, const Coarse *fine, Coarse *coarse,
                      Error *error);

// The aggregate that is the coarse site (x, y).
Aggregate aggregate_at(const Aggregates *aggregates, int x, int y);

// Of the site (x, y) of the finer level, which is in that aggregate.
static inline size_t place_of(const Aggregates *aggregates, const Aggregate *aggregate, int x,
                              int y) {
    const int *extent = aggregate->extent;
    const int within = (y - aggregate->first[Y]) * extent[X] + x - aggregate->first[X];
    if (aggregates->fine)
        return aggregate->first_place + (size_t)within;
    const int before = site_parity(aggregates->lattice, x, y) == ODD ? extent[X] * extent[Y] : 0;
    return aggregate->first_place + (size_t)(before + within) / 2;
}

// How many entries of P a site has.
static inline size_t site_entries(const Aggregates *aggregates) {
    return 2 * (size_t)aggregates->components * COARSE_MODES;
}

// Calls the task for each coarse site (x, y), on several threads.
typedef void AggregateTask(const Aggregates *aggregates, int x, int y, const void *context);
void for_each_aggregate(const Aggregates *aggregates, AggregateTask *task, const void *context);

// Makes P from the modes. Unless `images` is NULL, its COARSE_MODES coarse vectors are set so that
// P images[i] is mode i. Not collective.
void aggregates_orthonormalize(const Aggregates *aggregates, const Vector *images);

// Collective. Sets the coarse matrices to P^H A P, where A is the operator of the finer level at
// the action's centre_mass. This is in galerkin.c.
void aggregates_project(const Aggregates *aggregates);

// P^H and P. They take half spinors too, as the even sites of a field that is zero on odd ones.
Transfer aggregates_transfer(Aggregates *aggregates);

#endif
