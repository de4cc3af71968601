#include "solvers/gram_schmidt.h"

Matrix orthonormalize(Arena *arena, int count, const Vector *vectors) {
    const Matrix r = matrix_new(arena, count, count);
    Complex *components = matrix_new(arena, 2 * (count + 1), 1).data;
    int rank = 0;
    for (int j = 0; j < count; j++) {
        const Vector q = vectors[rank];
        if (rank < j)
            vector_scale(q, 1, vectors[j]);
        const double norm = vector_orthogonalize(rank, vectors, components);
        const Matrix known = {components, rank, 1, count};
        matrix_add(matrix_part(r, 0, j, rank, 1), 1, PLAIN, known);
        if (is_noise(q.precision, norm, matrix_norm(known)))
            continue;
        AT(r, rank++, j) = norm;
        vector_combine(q, 1, &(Complex){1 / norm}, &q);
    }
    return matrix_rows(r, 0, rank);
}
