// An updater makes the next gauge field: by a step of a Markov chain, or by an independent draw.
// A step depends on the field, the options and its own number, and never on the ranks or threads.
// All functions are collective.
#ifndef SCHWINGER_UPDATE_UPDATER_H
#define SCHWINGER_UPDATE_UPDATER_H

#include "base/stop_check.h"
#include "gauge/gauge.h"

typedef struct {
    double beta;
    uint64_t seed;
} UpdateOptions;

typedef struct {
    uint32_t number; // of the sweep or the draw, from 1
    // A rejection method counts its failed attempts here. Give a stopped step again to carry on.
    uint64_t attempts;
    StopCheck stop;
} UpdateStep;

typedef struct {
    bool is_chain; // a step starts from the field before it
    // The method's workspace. Both are NULL if it has none. `create` is safe in a dry run.
    void *(*create)(const Lattice *lattice, Error *error);
    void (*destroy)(void *workspace);
    // False if it was stopped, which leaves the field as it was.
    bool (*step)(void *workspace, const UpdateOptions *options, Gauge *gauge, UpdateStep *step);
} UpdateMethod;

// For the compact action S = beta sum (1 - cos p): a sweep, and a draw that needs no chain and so
// has no frozen topology.
extern const UpdateMethod heatbath_update, compact_draw;
// For S = (beta / 2) sum p^2, in Landau gauge. The angles are not wrapped.
extern const UpdateMethod noncompact_draw;
// Always the unit field.
extern const UpdateMethod unit_draw;

typedef struct {
    const UpdateMethod *method;
    UpdateOptions options;
    void *workspace;
} Updater;

// Release the updater whether or not this succeeds.
bool updater_start(Updater *updater, const UpdateMethod *method, UpdateOptions options,
                   const Lattice *lattice, Error *error);
void updater_release(Updater *updater);

static inline bool updater_step(const Updater *updater, Gauge *gauge, UpdateStep *step) {
    return updater->method->step(updater->workspace, &updater->options, gauge, step);
}

#endif
