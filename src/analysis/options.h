// What an analysis needs to know beside the data.
#ifndef SCHWINGER_ANALYSIS_OPTIONS_H
#define SCHWINGER_ANALYSIS_OPTIONS_H

#include "analysis/theory.h"
#include "base/stop_check.h"

// What vanishes at the critical mass. With a twist the pion stays massive there. With a chiral
// symmetry the critical mass is 0, and is not looked for.
typedef enum { PION_AND_PCAC_VANISH, PCAC_VANISHES, CRITICAL_MASS_IS_ZERO } CriticalPoint;

// The times that a channel's fits may use, both included. {0, 0} allows all.
typedef struct {
    int first, last;
} Window;

typedef struct {
    int ny;
    Window window, singlet_window;
    double tolerance;     // of the solves, which limits how far a correlator can be trusted
    double volume;        // the number of sites
    const Theory *theory; // NULL if the fields' distribution is not known
    double beta;          // 0 if it is not known
    bool is_compact;      // the gauge action, if beta is known
    bool is_chain;        // successive fields may be correlated
    bool moves_charge;    // the sampler can change the charge at any beta
    bool has_other_sea;   // the sea fermions differ from the measured ones in more than their mass
    int flavours;         // of sea fermions, whether they are in the fields or in the weights
    double sea_mass;      // if they are in the fields
    double weight_power;  // a field has the weight det D to this power; 0 if there are no weights
    bool is_overlap;      // the condensate has the factor 1 - D_0 / 2, and the charge is the index
    CriticalPoint critical_point;
    double twist;
    int theta_count;
    const double *thetas; // the vacuum angles, from the largest down
    const char *reason;   // why these fields have no averages at all, or NULL
    StopCheck stop;
} AnalysisOptions;

#endif
