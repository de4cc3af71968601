#include "solvers/small_problem.h"

#include "base/ranks.h"

bool has_enough_steps(const Basis *basis, const Iterate *iterate, ResidualEstimate *estimate,
                      Cycle *cycle) {
    estimate_update(estimate, basis->h, basis->steps - 1);
    const double reduction = iterate->ends_as_fom ? estimate->fom : estimate->gmres;
    cycle->reached_target = reduction <= cycle->reduction;
    return cycle->reached_target || reduction <= attainable_reduction(basis->precision);
}

bool solve_small_problem(Basis *basis, const Iterate *iterate, const BlockModel *model,
                         const Vector *spare, Matrix *z) {
    Comm comm = basis->a->space->comm;
    const bool exists = iterate->coordinates(basis, model, spare, z);
    if (!all_agree(comm, exists && isfinite(matrix_norm(*z))))
        return false;
    matrix_share(comm, *z);
    return true;
}
