// The eigenvalues to show beside the numerical ranges.
#include "solvers/eigen.h"
#include "solvers/ranges.h"
#include "solvers/restarted.h"

#include <math.h>

enum { MOST_STEPS = 600, FEWEST_STEPS = 20, MOST_ENTRIES = 1 << 22 };

static void apply(void *a, Vector out, Vector in) {
    operator_apply(a, out, in);
}

bool ranges_spectrum(Operator *a, Vector noise, PointSink sink, Error *error) {
    const int steps = (int)MINIMUM(MAXIMUM(FEWEST_STEPS, MOST_ENTRIES / a->space->dimension),
                                   MINIMUM(MOST_STEPS, a->space->dimension));
    Vector *start = vectors_create(a->space, DOUBLE, 1, error);
    EigenSolver *solver = start ? eigen_create(a->space, steps, false, error) : NULL;
    if (solver) {
        Complex values[MOST_STEPS];
        operator_apply(a, *start, noise);
        const double size = vector_norm(*start) / vector_norm(noise);
        vector_scale(*start, 1, noise);
        eigen_solve(solver, &(EigenProblem){apply, a, .score = real_part_score, .wanted = 1},
                    *start);
        const int count = eigen_converged_values(solver, 1e-8 * size, values);
        for (int i = 0; i < count; i++)
            sink.take(sink.context, SET_SPECTRUM, values[i]);
    }
    eigen_destroy(solver);
    free(start);
    return !error->failed;
}

static void take_eigenvalues(void *context, Arena *arena, Matrix h, Matrix h_cross) {
    const PointSink *sink = context;
    for (PointSet set = SET_FOM; set <= SET_QFOM; set++) {
        const Matrix t = matrix_clone(arena, set == SET_FOM ? h : h_cross);
        if (matrix_schur(arena, t, matrix_new(arena, t.rows, t.rows), real_part_score, 0))
            for (int i = 0; i < t.rows; i++)
                sink->take(sink->context, set, AT(t, i, i));
    }
}

bool ranges_reduced_models(Operator *a, Vector b, int steps, PointSink sink, Error *error) {
    return restarted_show_models(a, b, steps, take_eigenvalues, &sink, error);
}
