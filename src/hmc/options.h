// What a user can ask of HMC.
#ifndef SCHWINGER_HMC_OPTIONS_H
#define SCHWINGER_HMC_OPTIONS_H

#include "dirac/dirac.h"
#include "hmc/integrator.h"
#include "hmc/trajectory.h"

enum { AUTO = -1 }; // leaves a parameter to the tuning
enum { MOST_FLAVOURS = 32, MOST_STEPS = 10000, MOST_WINDING_PARTS = 1000 };

// Hasenbusch's masses mu, ascending. The determinant of M is split at each M + mu^2.
typedef struct {
    int count; // or AUTO
    double at[MOST_SPLITS];
} Splitting;

typedef struct {
    DiracOptions fermions;
    double mass;
    int flavours;
    double length; // the mean of the trajectories
    double jitter; // the share by which a length may differ from that
    const Scheme *scheme;
    int steps[SCALE_COUNT]; // as in an Integration of the mean length, or AUTO
    Splitting splitting;
    double tolerance; // of the solves for the forces, or AUTO
    int64_t max_iterations;
    bool winding;
    int winding_parts;  // of a stochastic ratio of determinants; 0 for the exact one, or AUTO
    int64_t thermalize; // trajectories
    bool starts_afresh; // hot or cold, and not from a file
} HmcOptions;

// The stored chains of that release have no jitter, and must go on as they were made. So chains
// without it also keep that release's start and winding steps.
static inline bool hmc_is_as_in_release_1_1(const HmcOptions *options) {
    return options->jitter == 0;
}

#endif
