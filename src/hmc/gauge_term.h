// The compact gauge action, S = beta sum (1 - cos p).
#ifndef SCHWINGER_HMC_GAUGE_TERM_H
#define SCHWINGER_HMC_GAUGE_TERM_H

#include "hmc/term.h"

typedef struct {
    Term term;
    double beta;
    double *sines; // of the plaquettes, in a border
} GaugeTerm;

// Collective, and safe in a dry run.
bool gauge_term_start(GaugeTerm *term, void *owner, const Lattice *lattice, double beta,
                      Error *error);

#endif
