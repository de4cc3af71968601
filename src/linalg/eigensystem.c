// These are the steps of LAPACK's zheevd. Taking them singly lets the last, which is the dearest,
// be done for some of the eigenvectors only.
#include "linalg/eigensystem.h"

#include <lapacke.h>

// Workspace that lets LAPACK use its blocked algorithms.
static int blocked_work(int size) {
    return 64 * (size + 65);
}

size_t eigensystem_room(int size) {
    return (size_t)size * ((size_t)size + 16) + (size_t)blocked_work(size) + 16;
}

// Room for at least this many reals or integers.
static void *reals_new(Arena *arena, int count) {
    return matrix_new(arena, count / 2 + 1, 1).data;
}

bool eigensystem_find(Arena *arena, Matrix a, bool with_vectors, Eigensystem *system) {
    const int n = a.rows;
    system->reflectors = a;
    system->values = reals_new(arena, n);
    system->reflector_weights = matrix_new(arena, n, 1).data;
    system->real_vectors = with_vectors ? reals_new(arena, n * n) : NULL;
    if (n == 0)
        return true;
    const size_t mark = arena->used;
    double *off_diagonal = reals_new(arena, n);
    lapack_int info = LAPACKE_zhetrd_work(
        LAPACK_COL_MAJOR, 'L', n, a.data, a.stride, system->values, off_diagonal,
        system->reflector_weights, matrix_new(arena, blocked_work(n), 1).data, blocked_work(n));
    if (info == 0 && with_vectors) {
        const int reals = 1 + 4 * n + n * n;
        const int integers = 3 + 5 * n;
        double *work = reals_new(arena, reals);
        info = LAPACKE_dstedc_work(LAPACK_COL_MAJOR, 'I', n, system->values, off_diagonal,
                                   system->real_vectors, n, work, reals, reals_new(arena, integers),
                                   integers);
    } else if (info == 0) {
        info = LAPACKE_dsterf_work(n, system->values, off_diagonal);
    }
    arena->used = mark;
    return info == 0;
}

Matrix eigensystem_vectors(Arena *arena, const Eigensystem *system, int first, int count) {
    const Matrix u = system->reflectors;
    const int n = u.rows;
    const Matrix vectors = matrix_new(arena, n, count);
    if (count == 0)
        return vectors;
    const double *real = system->real_vectors + (size_t)first * (size_t)n;
    for (size_t i = 0; i < (size_t)count * (size_t)n; i++)
        vectors.data[i] = real[i];
    const size_t mark = arena->used;
    LAPACKE_zunmtr_work(LAPACK_COL_MAJOR, 'L', 'L', 'N', n, count, u.data, u.stride,
                        system->reflector_weights, vectors.data, vectors.stride,
                        matrix_new(arena, blocked_work(n), 1).data, blocked_work(n));
    arena->used = mark;
    return vectors;
}
