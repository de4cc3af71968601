#include "update/updater.h"

bool updater_start(Updater *updater, const UpdateMethod *method, UpdateOptions options,
                   const Lattice *lattice, Error *error) {
    *updater = (Updater){method, options,
                         method->create ? method->create(lattice, &options, error) : NULL};
    return !error->failed;
}

static bool set_unit(void *workspace, const UpdateOptions *options, Gauge *gauge,
                     UpdateStep *step) {
    (void)workspace;
    (void)options;
    (void)step;
    gauge_set_unit(gauge);
    return true;
}

const UpdateMethod unit_draw = {.step = set_unit};
