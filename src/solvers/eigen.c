// The state is a Krylov decomposition A V = V H + v b^H, with b^H as the last row of `h`.
#include "solvers/eigen.h"

#include "base/memory.h"
#include "base/ranks.h"

#include <math.h>
#include <string.h>

struct EigenSolver {
    int size, kept, steps;
    Vector *storage, *v; // v are views with the start's blocks
    Arena arena;
    Matrix h, t, z, b; // H = Z T Z^H; b is the last row of `h` times Z
    Combination *rotation;
};

EigenSolver *eigen_create(const Space *space, int size, bool restarts, Error *error) {
    EigenSolver *solver = owner_create(space->comm, sizeof *solver, error);
    if (!solver)
        return NULL;
    solver->size = size;
    solver->kept = restarts ? size / 2 : 0;
    const size_t count = (size_t)size + 1 + (size_t)solver->kept;
    solver->arena.capacity = (size_t)(size + 2) * (6 * (size_t)size + 128);
    solver->arena.data = owned_field(solver, solver->arena.capacity * sizeof(Complex), error);
    solver->v = owned_array(solver, count, sizeof *solver->v, error);
    solver->rotation = owned_array(solver, (size_t)size, sizeof *solver->rotation, error);
    solver->storage = owned_vectors(solver, space, DOUBLE, (int)count, error);
    return owner_finish(solver, error);
}

// Fills the basis, unless it is stopped. False if the Krylov space has ended.
static bool expand(EigenSolver *solver, const EigenProblem *problem, bool *was_stopped) {
    const Matrix components = matrix_new(&solver->arena, 2 * (solver->size + 1), 1);
    while (solver->steps < solver->size && !*was_stopped) {
        const int k = solver->steps++;
        problem->apply(problem->context, solver->v[k + 1], solver->v[k]);
        const double norm = vector_orthogonalize(k + 1, solver->v, components.data);
        // A map that iterates gives NaN if it is stopped.
        if (isnan(creal(*components.data)) && must_abandon(problem->stop)) {
            solver->steps = k;
            return *was_stopped = true;
        }
        memcpy(&AT(solver->h, 0, k), components.data, (size_t)(k + 1) * sizeof(Complex));
        if (!(norm > 64 * DBL_EPSILON * matrix_norm(matrix_rows(components, 0, k + 1))))
            return false;
        AT(solver->h, k + 1, k) = norm;
        vector_scale(solver->v[k + 1], 1 / norm, solver->v[k + 1]);
        *was_stopped = must_abandon(problem->stop);
    }
    return true;
}

static bool decompose(EigenSolver *solver, const EigenProblem *problem) {
    const int k = solver->steps;
    Comm comm = solver->v->space->comm;
    solver->t = matrix_clone(&solver->arena, matrix_corner(solver->h, k, k));
    solver->z = matrix_new(&solver->arena, k, k);
    if (!all_agree(comm, matrix_schur(&solver->arena, solver->t, solver->z, problem->score,
                                      MAXIMUM(solver->kept, problem->wanted))))
        return false;
    matrix_share(comm, solver->t);
    matrix_share(comm, solver->z);
    solver->b =
        matrix_product(&solver->arena, PLAIN, matrix_part(solver->h, k, 0, 1, k), solver->z);
    return true;
}

static int count_converged(const EigenSolver *solver, const EigenProblem *problem) {
    int count = 0;
    while (count < solver->steps &&
           cabs(AT(solver->b, 0, count)) <= problem->tolerance * cabs(eigen_value(solver, count)))
        count++;
    return count;
}

static void swap(Vector *a, Vector *b) {
    const Vector kept = *a;
    *a = *b;
    *b = kept;
}

static void restart(EigenSolver *solver) {
    const int kept = solver->kept;
    Vector *spare = solver->v + solver->size + 1;
    for (int j = 0; j < kept; j++)
        solver->rotation[j] =
            (Combination){spare[j], solver->size, &AT(solver->z, 0, j), solver->v};
    vector_combine_fused(kept, solver->rotation);
    for (int j = 0; j < kept; j++)
        swap(&solver->v[j], &spare[j]);
    swap(&solver->v[kept], &solver->v[solver->size]);
    memset(solver->h.data, 0, (size_t)solver->h.stride * (size_t)solver->size * sizeof(Complex));
    matrix_add(matrix_corner(solver->h, kept, kept), 1, PLAIN, solver->t);
    matrix_add(matrix_part(solver->h, kept, 0, 1, kept), 1, PLAIN, solver->b);
    solver->steps = kept;
}

// v = the sum of the leading Schur vectors. Its Krylov space holds each of them.
static void sum_schur_vectors(EigenSolver *solver, int count, Vector v) {
    const Matrix sum = matrix_new(&solver->arena, solver->steps, 1);
    for (int j = 0; j < MINIMUM(count, solver->steps); j++)
        matrix_add(sum, 1, PLAIN, matrix_column(solver->z, j));
    vector_combine(v, solver->steps, sum.data, solver->v);
}

EigenResult eigen_solve(EigenSolver *solver, const EigenProblem *problem, Vector v) {
    for (int j = 0; j <= solver->size + solver->kept; j++)
        solver->v[j] = vector_like(solver->storage[j], v);
    solver->arena.used = 0;
    solver->steps = 0;
    solver->h = matrix_new(&solver->arena, solver->size + 1, solver->size);
    const size_t mark = solver->arena.used;
    vector_scale(solver->v[0], 1 / vector_norm(v), v);
    for (EigenResult result = {0};; result.restarts++) {
        solver->arena.used = mark;
        const bool has_ended = !expand(solver, problem, &result.was_stopped);
        if (solver->steps == 0)
            return result;
        if (!decompose(solver, problem)) {
            solver->steps = 0;
            return (EigenResult){.restarts = result.restarts};
        }
        result.converged =
            MAXIMUM(count_converged(solver, problem), has_ended ? problem->wanted : 0);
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
        restart(solver);
    }
}

Complex eigen_value(const EigenSolver *solver, int place) {
    return place < solver->steps ? AT(solver->t, place, place) : NAN;
}

int eigen_converged_values(EigenSolver *solver, double bound, Complex *values) {
    int count = 0;
    if (solver->steps == 0)
        return 0;
    const Matrix vectors = matrix_triangular_eigenvectors(&solver->arena, solver->t);
    const Matrix residuals = matrix_product(&solver->arena, PLAIN, solver->b, vectors);
    for (int j = 0; j < solver->steps; j++)
        if (cabs(AT(residuals, 0, j)) <= bound * matrix_norm(matrix_column(vectors, j)))
            values[count++] = eigen_value(solver, j);
    return count;
}
