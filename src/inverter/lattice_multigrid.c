#include "inverter/lattice_multigrid.h"

#include "inverter/inverter.h"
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

// A sweep multiplies the error by W / d^2. Near the critical mass, many eigenvalues of that have a
// modulus near 1 but are not real, and a mean over the iterates damps those too. The later iterates
// count for more: the weights are in proportion to 1, 2, 3, ...
static void sweep_lattice(void *context, Vector x, Vector b, int sweeps) {
    const LatticeMultigrid *multigrid = context;
    const Schur *schur = multigrid->schur;
    const double first_weight = 2.0 / sweeps / (sweeps + 1);
    const Vector *iterates = multigrid->iterates;
    for (int done = 0; done < sweeps; done += 2) {
        const int count = MINIMUM(2, sweeps - done);
        schur->even_odd->gauss_seidel(schur, iterates[0], done == 0 ? x : iterates[1], b);
        if (count == 2)
            schur->even_odd->gauss_seidel(schur, iterates[1], iterates[0], b);
        const Complex weights[] = {done > 0, (done + 1) * first_weight, (done + 2) * first_weight};
        vector_combine(x, 1 + count, weights, (Vector[]){x, iterates[0], iterates[1]});
    }
    multigrid->hierarchy.levels[0].a->blocks_applied += 4 * (int64_t)sweeps;
}

LatticeMultigrid *lattice_multigrid_create(const System *system, const InverterOptions *options,
                                           Error *error) {
    LatticeMultigrid *multigrid = owner_create(system->a->space->comm, sizeof *multigrid, error);
    if (!multigrid)
        return NULL;
    Hierarchy *hierarchy = &multigrid->hierarchy;
    const CycleOptions cycle = cycle_options(options);
    if (strcmp(options->smoother, GAUSS_SEIDEL) == 0) {
        multigrid->schur = system->schur;
        multigrid->iterates = owned_vectors(multigrid, system->a->space, SINGLE, 2, error);
        hierarchy->levels[0].relaxation = (Relaxation){multigrid, sweep_lattice};
    }
    if (!error->failed && hierarchy_start(hierarchy, multigrid, system->dirac, system->a, error))
        multigrid->cycle = owner_adopt(
            multigrid, multigrid_create(hierarchy->levels, hierarchy->count, &cycle, error), error);
    if (multigrid->cycle) {
        const SolverOptions outer = outer_options(options, multigrid_cycle(multigrid->cycle));
        multigrid->solver = owner_adopt(multigrid, solver_create(system->a, &outer, error), error);
    }
    return owner_finish(multigrid, error);
}

bool iterate_by_multigrid(void *context, Vector y, Vector c, const SolveRequest *request,
                          SolveResult *result, Error *error) {
    LatticeMultigrid *multigrid = context;
    multigrid_forget(multigrid->cycle);
    if (!multigrid->is_set_up)
        multigrid->is_set_up = hierarchy_set_up(&multigrid->hierarchy, request->stop);
    if (multigrid->is_set_up)
        return solver_solve(multigrid->solver, y, c, request, result, error);
    // A solve of no iterations leaves y, the counts and the residual fit for carrying on.
    SolveRequest no_steps = *request;
    no_steps.max_iterations = request->so_far.iterations;
    if (!solver_solve(multigrid->solver, y, c, &no_steps, result, error))
        return false;
    if (result->reason == STOP_MAX_ITERATIONS)
        result->reason = STOP_INTERRUPTED;
    return true;
}
