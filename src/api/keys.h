// A call's list of keys, which is read like the overrides on the program's command line.
#ifndef SCHWINGER_API_KEYS_H
#define SCHWINGER_API_KEYS_H

#include "api/handles.h"
#include "settings/reading.h"

// Parts of the lists of keys that calls accept. A section's name stands for all of its keys.
#define OPERATOR_KEYS "lattice.size", "lattice.boundary", "fermions", "solve.masses", "solve.kappas"
#define ENSEMBLE_KEYS "lattice.size", "lattice.boundary", "gauge", "hmc", "fermions"
#define SOLVER_KEYS                                                                                \
    "solve.methods", "solve.restart", "solve.tolerance", "solve.max_iterations", "solve.even_odd", \
        "solve.precision", "solve.process", "solve.preconditioner", "multigrid"

// Collective. No call takes several masses or methods. Release the settings whether or not this
// succeeds.
bool read_keys(SchwingerContext *context, const char *const *input, const KeyChoice *choice,
               Settings *settings);

static inline double only_mass(const Settings *settings) {
    return settings->solve.masses.count > 0 ? settings->solve.masses.at[0] : 0;
}

#endif
