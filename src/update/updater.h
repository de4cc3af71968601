// An updater makes the next gauge field: by a step of a Markov chain, or by an independent draw.
// A step depends on the field, the options and its own number. Only HMC also depends on its last
// trajectory, and through rounding on the ranks, the threads and the processor.
// All functions are collective.
#ifndef SCHWINGER_UPDATE_UPDATER_H
#define SCHWINGER_UPDATE_UPDATER_H

#include "base/checksum.h"
#include "base/stop_check.h"
#include "hmc/options.h"

typedef struct {
    double beta;
    uint64_t seed;
    int64_t start_number; // a chain's first step has the number after this
    HmcOptions hmc;       // the heatbath reads its `thermalize` and `starts_afresh` too
    // The heatbath's sweeps each begin with a flux step, and its thermalisation with an exact draw.
    bool winding;
} UpdateOptions;

// Independent chains are counted from 0, and each has a seed of its own.
static inline uint64_t chain_seed(uint64_t seed, int chain) {
    return chain == 0 ? seed : checksum_term(seed, (uint64_t)chain);
}

typedef struct {
    uint32_t number; // of the sweep, the trajectory or the draw, from 1
    // A rejection method counts its failed attempts here. Give a stopped step again to carry on.
    uint64_t attempts;
    StopCheck stop;
    int chain;        // only HMC has several
    Trajectory *last; // of that chain, which HMC needs and replaces
} UpdateStep;

typedef struct {
    bool is_chain; // a step starts from the field before it
    // Makes the method's workspace, an owner, or is NULL if there is none. Safe in a dry run.
    void *(*create)(const Lattice *lattice, const UpdateOptions *options, Error *error);
    // False if it was stopped, which leaves the field as it was.
    bool (*step)(void *workspace, const UpdateOptions *options, Gauge *gauge, UpdateStep *step);
    // Fails on all ranks if the last step has shown that the chain is stuck. It may be NULL.
    bool (*check)(const void *workspace, Error *error);
} UpdateMethod;

// For the compact action S = beta sum (1 - cos p): a sweep, and a draw that needs no chain.
extern const UpdateMethod heatbath_update, compact_draw;
// For S = (beta / 2) sum p^2, in Landau gauge. The angles are not wrapped.
extern const UpdateMethod noncompact_draw;
// With sea fermions. Its step is a trajectory.
extern const UpdateMethod hmc_update;
// Always the unit field.
extern const UpdateMethod unit_draw;

// Replaces a hot or cold start by a field of compact_draw, whose workspace it takes. Local updates
// would need about L^2 / 10 sweeps to bring the longest waves of an L x L lattice to equilibrium.
// False if it was stopped.
bool draw_chain_start(void *workspace, double beta, uint64_t seed, Gauge *gauge, StopCheck stop);

typedef struct {
    const UpdateMethod *method;
    UpdateOptions options;
    void *workspace;
} Updater;

// The caller destroys the workspace, which is NULL after a failure.
bool updater_start(Updater *updater, const UpdateMethod *method, UpdateOptions options,
                   const Lattice *lattice, Error *error);

static inline bool updater_step(const Updater *updater, Gauge *gauge, UpdateStep *step) {
    return updater->method->step(updater->workspace, &updater->options, gauge, step);
}

#endif
