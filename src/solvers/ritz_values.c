// The eigenvalues to show beside the numerical ranges.
#include "solvers/eigen.h"
#include "solvers/ranges.h"
#include "solvers/restarted.h"

enum { MOST_STEPS = 600, FEWEST_STEPS = 20, MOST_ENTRIES = 1 << 22 };

static void apply(void *a, Vector out, Vector in) {
    operator_apply(a, out, in);
}

// `start` is for work. False if it was stopped.
static bool find_spectrum(const RangesProblem *problem, EigenSolver *solver, Vector start,
                          Numbers *points, Error *error) {
    operator_apply(problem->a, start, problem->noise);
    const double size = vector_norm(start) / vector_norm(problem->noise);
    vector_scale(start, 1, problem->noise);
    const EigenProblem arnoldi = {apply, problem->a, problem->stop, real_part_score, .wanted = 1};
    if (eigen_solve(solver, &arnoldi, start).was_stopped)
        return false;
    Complex values[MOST_STEPS];
    const int count = eigen_converged_values(solver, 1e-8 * size, values);
    for (int i = 0; i < count; i++)
        ranges_add_point(points, SET_SPECTRUM, values[i], error);
    return true;
}

bool ranges_add_spectrum(const RangesProblem *problem, Numbers *points, Error *error) {
    const Space *space = problem->a->space;
    const int steps = (int)MINIMUM(MAXIMUM(FEWEST_STEPS, MOST_ENTRIES / space->dimension),
                                   MINIMUM(MOST_STEPS, space->dimension));
    Vector *start = vectors_create(space, DOUBLE, 1, error);
    EigenSolver *solver = start ? eigen_create(space, steps, false, error) : NULL;
    const bool is_done =
        solver && !is_dry_run() && find_spectrum(problem, solver, *start, points, error);
    owner_destroy(solver);
    free(start);
    return is_done;
}

typedef struct {
    Numbers *points;
    Error *error;
} PointList;

static void take_eigenvalues(void *context, Arena *arena, Matrix h, Matrix h_cross) {
    const PointList *list = context;
    for (PointSet set = SET_FOM; set <= SET_QFOM; set++) {
        const Matrix t = matrix_clone(arena, set == SET_FOM ? h : h_cross);
        if (matrix_schur(arena, t, matrix_new(arena, t.rows, t.rows)))
            for (int i = 0; i < t.rows; i++)
                ranges_add_point(list->points, set, AT(t, i, i), list->error);
    }
}

bool ranges_add_reduced_models(const RangesProblem *problem, Numbers *points, Error *error) {
    return restarted_show_models(problem->a, problem->b, problem->steps, problem->stop,
                                 take_eigenvalues, &(PointList){points, error}, error);
}
