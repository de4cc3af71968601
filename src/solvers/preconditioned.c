#include "solvers/preconditioned.h"

enum { PRECONDITIONED, RESIDUAL, INNER_SOLUTION, WORK_COUNT };
enum { MOST_ROUNDS = 4 };

// M is block diagonal, so A M has the blocks A_ij M_j.
static void apply_a_m(const Operator *self, Vector out, Vector in) {
    const RightPreconditioned *system = self->context;
    const Vector between = vector_like(system->work[PRECONDITIONED], in);
    operator_apply(system->m, between, in);
    operator_apply(system->a, out, between);
}

bool preconditioned_start(RightPreconditioned *system, void *owner, Operator *a, Operator *m,
                          Error *error) {
    *system = (RightPreconditioned){a,
                                    m,
                                    {a->space, system, .apply = apply_a_m},
                                    owned_vectors(owner, a->space, DOUBLE, WORK_COUNT, error)};
    return system->work;
}

// Solves A M y = b - A x and adds M y to x, again if rounding has left x short of the tolerance.
bool preconditioned_solve(RightPreconditioned *system, Solver *solver, Vector x, Vector b,
                          const SolveRequest *given, SolveResult *result, Error *error) {
    const Vector *work = system->work;
    SolveRequest request = *given;
    request.has_guess = false;
    request.reference_norm = vector_norm(b);
    if (!given->has_guess || request.reference_norm == 0)
        vector_zero(x);
    double r_norm = operator_residual(system->a, work[RESIDUAL], b, x);
    for (int round = 0; round < MOST_ROUNDS; round++, request.so_far = *result) {
        if (!solver_solve(solver, work[INNER_SOLUTION], work[RESIDUAL], &request, result, error) ||
            request.reference_norm == 0)
            return !error->failed;
        const Vector next_x = work[PRECONDITIONED];
        operator_apply(system->m, next_x, work[INNER_SOLUTION]);
        vector_accumulate(next_x, 1, x);
        const double next_norm = operator_residual(system->a, work[RESIDUAL], b, next_x);
        const bool is_better = next_norm < r_norm;
        const bool falls_short = result->reason == STOP_CONVERGED &&
                                 !(next_norm / request.reference_norm <= request.tolerance);
        if (is_better || !(falls_short || is_failure(&request, result->reason))) {
            vector_scale(x, 1, next_x);
            r_norm = next_norm;
        }
        result->residual = r_norm / request.reference_norm;
        if (!falls_short)
            return true;
        if (!is_better)
            break;
    }
    result->reason = STOP_STAGNATED;
    return true;
}
