#include "solvers/eigen.h"

#include "solvers/krylov_schur.h"

EigenSolver *eigen_create(const Space *space, int size, bool restarts, Error *error) {
    return krylov_create(space, (KrylovSizes){size, 1, restarts ? size / 2 : 0}, error);
}

// Fills the basis, or goes on to the end of the Krylov space. False if it was stopped.
static bool expand(KrylovSchur *k, const EigenProblem *problem) {
    while (k->pending > 0 && !krylov_is_full(k)) {
        problem->apply(problem->context, *krylov_next(k), k->v[k->steps]);
        // A map that iterates gives NaN if it is stopped.
        const bool must_end = must_abandon(problem->stop);
        if (!must_end || !isnan(vector_norm(*krylov_next(k))))
            krylov_take_images(k);
        if (must_end)
            return false;
    }
    return true;
}

static double score(const void *problem, Complex value) {
    return ((const EigenProblem *)problem)->score(value);
}

// v = the sum of the leading Schur vectors. Its Krylov space holds each of them.
static void sum_schur_vectors(KrylovSchur *k, int count, Vector v) {
    const Matrix sum = matrix_new(&k->arena, k->steps, 1);
    for (int j = 0; j < MINIMUM(count, k->steps); j++)
        matrix_add(sum, 1, PLAIN, matrix_column(k->z, j));
    vector_combine(v, k->steps, sum.data, k->v);
}

EigenResult eigen_solve(EigenSolver *solver, const EigenProblem *problem, Vector v) {
    const int kept = solver->most.spare;
    krylov_clear(solver, v, false);
    vector_scale(*krylov_next(solver), 1, v);
    krylov_take_starts(solver, 1);
    for (EigenResult result = {0};; result.restarts++) {
        result.was_stopped = !expand(solver, problem);
        if (solver->steps == 0)
            return result;
        if (!krylov_decompose(solver, (Ranking){score, problem}, MAXIMUM(kept, problem->wanted))) {
            solver->steps = 0;
            return (EigenResult){.restarts = result.restarts};
        }
        result.converged = MAXIMUM(krylov_converged(solver, problem->tolerance),
                                   solver->pending == 0 ? problem->wanted : 0);
        const bool is_last =
            result.converged >= problem->wanted || result.restarts >= problem->most_restarts;
        if (!result.was_stopped && !is_last && must_stop(problem->stop)) {
            result.was_stopped = true;
            result.restarts++;
        }
        if (is_last || result.was_stopped) {
            sum_schur_vectors(solver, result.was_stopped ? problem->wanted : 1, v);
            return result;
        }
        krylov_restart(solver, kept);
    }
}

Complex eigen_value(const EigenSolver *solver, int place) {
    return place < solver->steps ? krylov_value(solver, place) : NAN;
}

int eigen_converged_values(EigenSolver *solver, double bound, Complex *values) {
    int count = 0;
    if (solver->steps == 0)
        return 0;
    const Matrix vectors = matrix_triangular_eigenvectors(&solver->arena, solver->t);
    const Matrix residuals = matrix_product(&solver->arena, PLAIN, solver->residuals, vectors);
    for (int j = 0; j < solver->steps; j++)
        if (matrix_norm(matrix_column(residuals, j)) <=
            bound * matrix_norm(matrix_column(vectors, j)))
            values[count++] = eigen_value(solver, j);
    return count;
}
