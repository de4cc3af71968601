#include "inverter/inverter.h"

#include "base/memory.h"
#include "inverter/strategy.h"

#include <string.h>

struct Inverter {
    const Strategy *strategy;
    max_align_t state[];
};

static const Strategy *strategy_for(const InverterOptions *options) {
    if (strcmp(options->method, "multigrid") == 0)
        return &multigrid_strategy;
    return strcmp(options->method, "auto") == 0 ? &automatic_strategy : &krylov_strategy;
}

Inverter *inverter_create(Wilson *wilson, const InverterOptions *options, Error *error) {
    const Strategy *strategy = strategy_for(options);

    Inverter *inverter = allocate_together(wilson->lattice->grid.comm, 1,
                                           sizeof *inverter + strategy->state_size, error);
    if (!inverter)
        return NULL;
    inverter->strategy = strategy;
    if (!strategy->start(inverter->state, wilson, options, error)) {
        inverter_destroy(inverter);
        return NULL;
    }
    inverter_new_field(inverter, 1);
    return inverter;
}

void inverter_destroy(Inverter *inverter) {
    if (inverter)
        inverter->strategy->release(inverter->state);
    free(inverter);
}

size_t inverter_bytes(const Lattice *lattice, const InverterOptions *options) {
    return strategy_for(options)->bytes(lattice, options);
}

void inverter_new_field(Inverter *inverter, int64_t solves) {
    if (inverter->strategy->new_field)
        inverter->strategy->new_field(inverter->state, solves);
}

bool inverter_solve(Inverter *inverter, Vector x, Vector b, const SolveRequest *request,
                    SolveResult *result, Error *error) {
    return inverter->strategy->solve(inverter->state, x, b, request, result, error);
}

const char *inverter_choice(const Inverter *inverter) {
    return inverter->strategy->choice ? inverter->strategy->choice(inverter->state) : "";
}
