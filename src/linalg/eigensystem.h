// The eigenvalues of a dense Hermitian matrix, and those of its eigenvectors that are asked for.
// Nothing here is collective.
#ifndef SCHWINGER_LINALG_EIGENSYSTEM_H
#define SCHWINGER_LINALG_EIGENSYSTEM_H

#include "linalg/dense.h"

typedef struct {
    double *values; // in ascending order
    // The matrix is U T U^H with a real tridiagonal T. These hold U, and the eigenvectors of T.
    Matrix reflectors;
    Complex *reflector_weights;
    double *real_vectors;
} Eigensystem;

// The room that the two functions below take in an arena, beside the eigenvectors themselves.
size_t eigensystem_room(int size);

// Reads the lower triangle of `a`, which becomes part of the result. False if LAPACK fails.
bool eigensystem_find(Arena *arena, Matrix a, bool with_vectors, Eigensystem *system);
// As columns, from the one of values[first] on.
Matrix eigensystem_vectors(Arena *arena, const Eigensystem *system, int first, int count);

#endif
