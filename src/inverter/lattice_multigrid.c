#include "inverter/lattice_multigrid.h"

#include "dirac/polynomial.h"
#include "solvers/method.h"

#include <string.h>

// With room for fewer search directions, GCR stalls at the critical mass of a smooth field.
enum { FEWEST_DIRECTIONS = 32 };

static CycleOptions cycle_options(const InverterOptions *options) {
    return (CycleOptions){.precision = SINGLE,
                          .smoother = method_named(options->smoother),
                          .presmooth = options->presmooth,
                          .postsmooth = options->postsmooth,
                          .coarse_postsmooth = 2,
                          .middle = {40, 0.3},
                          .coarsest = {64, 0.1}};
}

static SolverOptions outer_options(const InverterOptions *options, Operator *cycle) {
    return (SolverOptions){.method = &gcr,
                           .restart = MAXIMUM(options->restart, FEWEST_DIRECTIONS),
                           .mixed = options->mixed,
                           .preconditioner = cycle};
}

static void sweep_lattice(void *polynomial, Vector x, Vector b, int sweeps) {
    polynomial_improve(polynomial, x, b, sweeps, MEAN_ITERATE);
}

LatticeMultigrid *lattice_multigrid_create_cycle(const System *system,
                                                 const InverterOptions *options, Error *error) {
    LatticeMultigrid *multigrid = owner_create(system->a->space->comm, sizeof *multigrid, error);
    if (!multigrid)
        return NULL;
    Hierarchy *hierarchy = &multigrid->hierarchy;
    hierarchy->coarsening = options->coarsening;
    const CycleOptions cycle = cycle_options(options);
    if (strcmp(options->smoother, GAUSS_SEIDEL) == 0)
        hierarchy->levels[0].relaxation = (Relaxation){
            owner_adopt(multigrid, polynomial_create(system->schur, SINGLE, error), error),
            sweep_lattice};
    if (!error->failed && hierarchy_start(hierarchy, multigrid, system->dirac, system->a, error))
        multigrid->cycle = owner_adopt(
            multigrid, multigrid_create(hierarchy->levels, hierarchy->count, &cycle, error), error);
    return owner_finish(multigrid, error);
}

LatticeMultigrid *lattice_multigrid_create(const System *system, const InverterOptions *options,
                                           Error *error) {
    LatticeMultigrid *multigrid = lattice_multigrid_create_cycle(system, options, error);
    if (!multigrid)
        return NULL;
    const SolverOptions outer = outer_options(options, multigrid_cycle(multigrid->cycle));
    multigrid->solver = owner_adopt(multigrid, solver_create(system->a, &outer, error), error);
    return owner_finish(multigrid, error);
}

bool lattice_multigrid_prepare(LatticeMultigrid *multigrid, StopCheck stop) {
    const int64_t links_version = multigrid->hierarchy.dirac->links->version;
    multigrid_forget(multigrid->cycle);
    if (!multigrid->is_set_up || multigrid->links_version != links_version)
        multigrid->is_set_up = hierarchy_set_up(&multigrid->hierarchy, stop);
    multigrid->links_version = links_version;
    return multigrid->is_set_up;
}

bool iterate_by_multigrid(void *context, Vector y, Vector c, const SolveRequest *request,
                          SolveResult *result, Error *error) {
    LatticeMultigrid *multigrid = context;
    return lattice_multigrid_prepare(multigrid, request->stop)
               ? solver_solve(multigrid->solver, y, c, request, result, error)
               : solver_take_no_step(multigrid->solver, y, c, request, result, error);
}
