// A call's list of keys, which is read like the overrides on the program's command line.
#ifndef SCHWINGER_API_KEYS_H
#define SCHWINGER_API_KEYS_H

#include "api/handles.h"
#include "settings/settings.h"

// Parts of the lists of keys that calls accept. A section's name stands for all of its keys.
#define OPERATOR_KEYS "lattice.size", "lattice.boundary", "fermions", "solve.masses", "solve.kappas"
#define SOLVER_KEYS                                                                                \
    "solve.methods", "solve.restart", "solve.tolerance", "solve.max_iterations", "solve.even_odd", \
        "solve.precision", "solve.process", "multigrid"

// Collective. A key without its section is the first of that name in `accepted`. `presets` are
// lines of an input file, which the keys override. Release the settings whether or not this
// succeeds.
bool read_keys(SchwingerContext *context, const char *const *input, const char *const *accepted,
               const char *presets, Settings *settings);

// Messages about settings start with a place in the input, which means nothing to the library's
// caller. This takes it away.
void drop_place(Error *error);

// Collective. Fails if there is more than one of either.
bool has_one_mass_and_method(SchwingerContext *context, const Settings *settings);

static inline double only_mass(const Settings *settings) {
    return settings->solve.masses.count > 0 ? settings->solve.masses.at[0] : 0;
}

#endif
