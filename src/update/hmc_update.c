#include "hmc/hmc.h"
#include "update/heatbath.h"
#include "update/updater.h"

enum { SWEEPS_AT_START = 50 };

typedef struct {
    Hmc *hmc;
    void *for_start; // compact_draw's workspace
} Workspace;

static void *create(const Lattice *lattice, const UpdateOptions *options, Error *error) {
    Workspace *workspace = owner_create(lattice->grid.comm, sizeof *workspace, error);
    if (!workspace)
        return NULL;
    workspace->hmc =
        owner_adopt(workspace, hmc_create(lattice, options->beta, &options->hmc, error), error);
    workspace->for_start =
        owner_adopt(workspace, compact_draw.create(lattice, options, error), error);
    return owner_finish(workspace, error);
}

// From a hot or cold start the errors in H are large and of one sign, and the charge may be far
// out. The quenched theory's equilibrium is much nearer.
static bool start_quenched(const Workspace *workspace, const UpdateOptions *options, Gauge *gauge,
                           const HmcStep *step) {
    if (!hmc_is_as_in_release_1_1(&options->hmc))
        return draw_chain_start(workspace->for_start, options->beta, step->seed, gauge, step->stop);
    for (uint32_t sweep = 1; sweep <= SWEEPS_AT_START; sweep++) {
        heatbath_sweep(gauge, options->beta, step->seed, sweep);
        if (must_abandon(step->stop))
            return false;
    }
    return true;
}

static bool take_step(void *context, const UpdateOptions *options, Gauge *gauge, UpdateStep *step) {
    const Workspace *workspace = context;
    const HmcStep trajectory = {chain_seed(options->seed, step->chain), step->number,
                                step->number - options->start_number, step->stop, step->last};
    if ((trajectory.place == 1 && options->hmc.starts_afresh &&
         !start_quenched(workspace, options, gauge, &trajectory)) ||
        !hmc_step(workspace->hmc, gauge, &trajectory))
        return false;
    step->last->chain = step->chain + 1;
    return true;
}

static bool check(const void *context, Error *error) {
    return hmc_check_progress(((const Workspace *)context)->hmc, error);
}

const UpdateMethod hmc_update = {true, create, take_step, check};
