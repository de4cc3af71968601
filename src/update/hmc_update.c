#include "hmc/hmc.h"
#include "update/heatbath.h"
#include "update/updater.h"

// From a hot or cold start the errors in H are large and of one sign. So many sweeps of the
// heatbath bring the field to the quenched theory's equilibrium, which is much nearer.
enum { SWEEPS_AT_START = 50 };

static void *create(const Lattice *lattice, const UpdateOptions *options, Error *error) {
    return hmc_create(lattice, options->beta, &options->hmc, error);
}

static void destroy(void *workspace) {
    hmc_destroy(workspace);
}

static bool take_step(void *workspace, const UpdateOptions *options, Gauge *gauge,
                      UpdateStep *step) {
    const HmcStep trajectory = {chain_seed(options->seed, step->chain), step->number,
                                step->number - options->start_number, step->stop};
    if (trajectory.place == 1 && options->hmc.starts_afresh)
        for (uint32_t sweep = 1; sweep <= SWEEPS_AT_START; sweep++) {
            heatbath_sweep(gauge, options->beta, trajectory.seed, sweep);
            if (must_abandon(step->stop))
                return false;
        }
    if (!hmc_step(workspace, gauge, &trajectory))
        return false;
    hmc_last(workspace)->chain = step->chain + 1;
    return true;
}

const UpdateMethod hmc_update = {true, create, destroy, take_step};

Trajectory *updater_trajectory(const Updater *updater) {
    return updater->method == &hmc_update ? hmc_last(updater->workspace) : NULL;
}

bool updater_check_progress(const Updater *updater, Error *error) {
    return updater->method != &hmc_update || hmc_check_progress(updater->workspace, error);
}
