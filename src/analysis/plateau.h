// The value that an effective mass y(t) tends to at late times, with an error that includes the
// choice of the fit's window and of its model.
//
// The model is y(t) = m + r h(t, gap), where h is what an excited state adds at that gap above the
// ground state. It is linear in m and r, so a correlated fit is made for every first time and for a
// range of gaps. Fits that do not describe the data are dropped. The others are averaged with
// Akaike's weights, exp(-chi^2 / 2 + points fitted) (Jay and Neil, Phys. Rev. D 103, 114502), and
// the spread of their results is part of the error. Further excited states bias all of these fits
// alike, so a share of the step from the last y(t) to m is part of the error too.
//
// An excited state raises an effective mass by at most its gap, times its share of the correlator.
// Noisy data do not keep a fit with a small gap within that bound, so a Gaussian prior on the share
// can do it. The prior's width is then part of the error as well.
#ifndef SCHWINGER_ANALYSIS_PLATEAU_H
#define SCHWINGER_ANALYSIS_PLATEAU_H

#include "analysis/statistics.h"

// Two parameters, and one degree of freedom to test the model.
enum { FEWEST_PLATEAU_POINTS = 3 };

typedef struct {
    const Estimate *y; // at successive times
    int count;
    double (*excited)(const void *context, int place, double gap); // h, up to a factor
    const void *context;
    double least_gap;
    bool has_prior;
} Approach;

typedef struct {
    const char *reason; // why there is no value, or NULL
    double systematic;  // the part of the error that comes from the choice of window and model
    // Of the fit with the largest weight:
    int first; // the place where it starts
    double chi2_per_dof;
} Plateau;

// `mass` gets the value, and deviations that give its whole error.
Plateau fit_plateau(const Approach *approach, Estimate *mass, Error *error);

#endif
