// The whole action of a theory with sea fermions, as a list of terms. All functions are collective.
//
// Each pair of flavours has the weight det M. With Hasenbusch's masses mu_1 < mu_2 that is split as
//
//   det M / (M + mu_1^2)   det (M + mu_1^2) / (M + mu_2^2)   det (M + mu_2^2),
//
// with a pseudofermion for each factor. The ratios need long solves but have small forces, so they
// take the longest steps. A flavour that is left over has Zolotarev's approximation of M^(-1/2).
#ifndef SCHWINGER_HMC_SEA_ACTION_H
#define SCHWINGER_HMC_SEA_ACTION_H

#include "hmc/gauge_term.h"
#include "hmc/options.h"
#include "hmc/pseudofermion.h"

enum { MOST_PSEUDOFERMIONS = MOST_FLAVOURS / 2 * (MOST_SPLITS + 1) };

typedef struct {
    int flavours;
    SeaFermions fermions;
    GaugeTerm gauge;
    OddSitesTerm odd_sites;
    Rational root_for_action, root_for_force; // of M^(-1/2), for a single flavour
    Pseudofermion *pseudofermions;            // the splitting says how many are used
    Term *terms[MOST_PSEUDOFERMIONS + 2];
} SeaAction;

// Safe in a dry run.
bool sea_action_start(SeaAction *action, void *owner, const Lattice *lattice, double beta,
                      const HmcOptions *options, Error *error);

// Not collective. The terms for this splitting, which hold until the next call.
Terms sea_action_terms(SeaAction *action, const Splitting *splitting);

// The largest singular value that K can have, with the action's own shift.
double sea_action_high_end(const SeaAction *action);

#endif
