// What the files of the staggered action share.
#ifndef SCHWINGER_DIRAC_STAGGERED_H
#define SCHWINGER_DIRAC_STAGGERED_H

#include "dirac/dirac.h"
#include "dirac/hopping.h"

// The Schur complement's space, which has one block. It serves for the odd sites as well.
const Space *staggered_half_space(const Lattice *lattice, SchurLayout layout);

// A block of a whole vector, or the first of one in that space, as a Hop takes it.
static inline Vector staggered_block(const Lattice *lattice, Vector v, int block) {
    const bool is_in_sub_blocks = v.space == &lattice->even_sites_in_sub_blocks;
    return (Vector){is_in_sub_blocks ? &lattice->half_spinors_in_sub_blocks
                                     : &lattice->half_spinors,
                    v.precision,
                    {v.block[block], NULL}};
}

// Copies the sites of one parity from a whole vector into that space, in double precision.
void staggered_take_sites(const Lattice *lattice, Vector half, Vector whole, Parity parity);

#endif
