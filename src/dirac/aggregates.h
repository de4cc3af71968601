// The prolongation P from a coarse lattice. Each rank cuts its sites into rectangles, the
// aggregates. P's columns are MODES test vectors, each cut to one aggregate and one spin, and then
// made orthonormal. Keeping the spins apart makes P^H D P a 2 x 2 block operator like D.
//
// All of this is in single precision, and only the transfers are not collective.
#ifndef SCHWINGER_DIRAC_AGGREGATES_H
#define SCHWINGER_DIRAC_AGGREGATES_H

#include "base/stop_check.h"
#include "dirac/coarse.h"

// aggregates_project needs a site between an aggregate's opposite faces.
enum { NARROWEST_AGGREGATE = 3, WIDEST_AGGREGATE = 16 };

typedef struct {
    const Lattice *lattice;
    const Coarse *fine; // NULL if the lattice itself is aggregated
    Coarse *coarse;
    Vector *modes; // MODES vectors of the finer level
    // Workspace:
    Vector *fine_work;   // two more vectors of the finer level
    Vector *coarse_work; // one of the coarse level
    int *ranges;         // where each aggregate of a row begins, and then where each ends
} Aggregates;

// How many aggregates about `width` wide cover `sites` sites; 0 if there are too few sites.
int aggregate_count(int sites, int width);

// Safe in a dry run. Release the aggregates whether or not this succeeds.
bool aggregates_start(Aggregates *aggregates, const Coarse *fine, Coarse *coarse, Error *error);
void aggregates_release(Aggregates *aggregates);

// The next two are false if the stop check made them give up.

// Makes the modes orthonormal on each aggregate. Unless `images` is NULL, its MODES coarse vectors
// are set so that P images[i] is mode i as it was before.
bool aggregates_orthonormalize(const Aggregates *aggregates, const Vector *images, StopCheck stop);
// Sets the coarse operator to P^H A P, for A at the action's centre_mass.
bool aggregates_project(const Aggregates *aggregates, Operator *a, StopCheck stop);

// P^H and P. They take half spinors too, as the even sites of a field that is zero on odd ones.
Transfer aggregates_transfer(Aggregates *aggregates);

#endif
