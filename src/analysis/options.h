// What an analysis needs to know beside the data.
#ifndef SCHWINGER_ANALYSIS_OPTIONS_H
#define SCHWINGER_ANALYSIS_OPTIONS_H

#include "analysis/fits.h"
#include "analysis/theory.h"
#include "base/stop_check.h"

// What vanishes at the critical mass. With a twist the pion stays massive there. With a chiral
// symmetry the critical mass is 0, and is not looked for.
typedef enum { PION_AND_PCAC_VANISH, PCAC_VANISHES, CRITICAL_MASS_IS_ZERO } CriticalPoint;

typedef struct {
    Window window; // of the fits to correlators
    bool window_is_given;
    double tolerance;     // of the solves, which limits how far a correlator can be trusted
    double volume;        // the number of sites
    const Theory *theory; // NULL if the fields' distribution is not known
    double beta;          // 0 if it is not known
    bool is_chain;        // successive fields may be correlated
    int flavours;         // of sea fermions, whether they are in the fields or in the weights
    double sea_mass;      // if they are in the fields
    double weight_power;  // a field has the weight |det D| to this power; 0 if there are no weights
    bool is_overlap;      // the fermions' condensate has the factor 1 - D_0 / 2
    CriticalPoint critical_point;
    StopCheck stop;
} AnalysisOptions;

#endif
