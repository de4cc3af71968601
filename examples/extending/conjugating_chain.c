// A new way to make fields, for src/update: a heatbath sweep and then a charge conjugation, which
// leaves the action as it is.
#include "update/heatbath.h"
#include "update/updater.h"

static bool take_step(void *workspace, const UpdateOptions *options, Gauge *gauge,
                      UpdateStep *step) {
    (void)workspace;
    heatbath_sweep(gauge, options->beta, options->seed, step->number);
    for (size_t i = 0; i < gauge_bytes(gauge->lattice) / sizeof(double); i++)
        gauge->angles[i] = -gauge->angles[i];
    return true;
}

const UpdateMethod conjugating_update = {.is_chain = true, .step = take_step};
