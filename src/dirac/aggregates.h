// The prolongation P from a coarse lattice. Each rank cuts its sites into rectangles, the
// aggregates. P's columns are MODES test vectors, each cut to one aggregate and one spin, and then
// made orthonormal. Keeping the spins apart makes P^H D P a 2 x 2 block operator like D.
//
// All of this is in single precision, and only aggregates_project is collective.
#ifndef SCHWINGER_DIRAC_AGGREGATES_H
#define SCHWINGER_DIRAC_AGGREGATES_H

#include "dirac/coarse.h"

// An aggregate's opposite faces must not touch.
enum { NARROWEST_AGGREGATE = 3, WIDEST_AGGREGATE = 16 };

typedef struct {
    const Lattice *lattice;
    const Coarse *fine; // NULL if the lattice itself is aggregated
    Coarse *coarse;
    Vector *modes; // MODES vectors of the finer level
    int *ranges;   // room for two numbers for each aggregate in a row
} Aggregates;

// How many aggregates about `width` wide cover so many sites; 0 if there are too few sites.
int aggregate_count(int sites, int width);

// Makes the modes orthonormal on each aggregate. `work` is a coarse vector. Unless `images` is
// NULL, its MODES coarse vectors become those that P takes to the modes as they were.
void aggregates_orthonormalize(const Aggregates *aggregates, Vector work, const Vector *images);

// Sets the coarse operator to P^H A P, for A at PACKED_MASS.
// Takes two vectors of the finer level and one coarse vector.
void aggregates_project(const Aggregates *aggregates, Operator *a, const Vector *fine_work,
                        Vector work);

// P^H and P. They take half spinors too, as the even sites of a field that is zero on odd ones.
Transfer aggregates_transfer(Aggregates *aggregates);

#endif
