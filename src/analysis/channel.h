// A channel is one correlator on its way to an energy. It finds the times at which the correlator
// can be trusted, and fits the plateau of an effective value there.
#ifndef SCHWINGER_ANALYSIS_CHANNEL_H
#define SCHWINGER_ANALYSIS_CHANNEL_H

#include "analysis/correlator.h"
#include "analysis/parts.h"
#include "analysis/plateau.h"

typedef struct {
    Analysis *analysis;
    double m0;
    Correlator correlator, axial;
    Estimate *effective; // at each time up to the middle

    // The caller may change these before channel_scan.
    const Series *series; // in which exceptional configurations would show, or NULL
    double tolerance;     // of the solves
    int earliest;         // the first time that is free of contact terms
    bool is_singlet;
    bool is_crowded; // scattering states lie close above the level
    bool has_prior;  // but they can hardly dominate its correlator (plateau.h)

    // The times that fits may use, and why none would succeed if they are too few.
    Window window;
    const char *limit;
    int64_t exceptional; // the number of the configuration that ends the window, or 0
    int end;             // the window has effective masses up to before this time
    double rough_mass;
    double systematic; // of the latest fit
} Channel;

// Its correlator is the mean of the series. Free `correlator.at` when done.
bool channel_start(Channel *c, Analysis *analysis, const Series *series);

// Finds the effective masses, and the window within the user's. It reports the effective masses as
// `in_time`, unless that is NULL.
void channel_scan(Channel *c, const char *in_time, Window given);

// These two come after channel_scan, and add a result. The first fits the plateau of `effective`,
// and returns the first time of the best fit, or 0 if there is no value.
int channel_add_plateau(Channel *c, const char *name, Estimate *value);
// The channel is the pion's. This overwrites `effective`.
void channel_add_pcac_mass(Channel *c, const Series *axial, Estimate *mass);

#endif
