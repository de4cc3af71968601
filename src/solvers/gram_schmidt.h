// Orthonormal bases for vectors that may depend on each other.
#ifndef SCHWINGER_SOLVERS_GRAM_SCHMIDT_H
#define SCHWINGER_SOLVERS_GRAM_SCHMIDT_H

#include "linalg/vector.h"

// Whether a new direction of this norm is only the rounding error of a vector of norm `whole`.
static inline bool is_noise(Precision precision, double norm, double whole) {
    return norm <= 4 * precision_epsilon(precision) * whole;
}

// Collective. Replaces the vectors U by an orthonormal Q with U = Q R, and returns R. A vector that
// adds nothing is dropped, so Q has only as many columns as R has rows.
Matrix orthonormalize(Arena *arena, int count, const Vector *vectors);

#endif
