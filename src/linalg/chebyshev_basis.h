// What a Hermitian operator A may offer so that a restart cycle needs no inner products until its
// end (solvers/chebyshev.h). The basis U = [U_1; U_2] of such a cycle follows the recurrence of
// Chebyshev's polynomials of the second kind:
//
//   u_0 = r / |r|,     u_(j+1) = (2 / radius) A u_j - u_(j-1),     u_(-1) = 0.
#ifndef SCHWINGER_LINALG_CHEBYSHEV_BASIS_H
#define SCHWINGER_LINALG_CHEBYSHEV_BASIS_H

#include "linalg/operator.h"

// Longer bases are too ill conditioned for single precision.
enum { MAX_CHEBYSHEV_STEPS = 16 };

// This defines the vectors u_0 to u_steps, which are in single precision.
typedef struct {
    Vector r; // in double precision
    double r_norm, radius;
    int steps;
} ChebyshevBasis;

// Upper triangles of inner products, with steps + 1 rows and columns. The three matrices lie one
// after the other, so that one reduction sums them.
typedef struct {
    Matrix g;   // U^H U: only the diagonal and the real parts next to it, and without |u_0|^2 = 1
    Matrix g1;  // U_1^H U_1, without its last diagonal entry
    Matrix m11; // U_1^H A_11 U_1, without its last column
} ChebyshevProducts;

static inline size_t chebyshev_product_count(int steps) {
    return 3 * (size_t)(steps + 1) * (size_t)(steps + 1);
}

static inline ChebyshevProducts chebyshev_products_at(Complex *data, int steps) {
    const int n = steps + 1;
    const Matrix all = {data, n, 3 * n, n};
    return (ChebyshevProducts){matrix_part(all, 0, 0, n, n), matrix_part(all, 0, n, n, n),
                               matrix_part(all, 0, 2 * n, n, n)};
}

// Block i of `out` becomes that of x + |r| U y[i]. Both are double, and `out` may be x itself.
typedef struct {
    Vector out, x;
    const Complex *y[2]; // steps + 1 entries each
} ChebyshevCorrection;

typedef struct Wavefront Wavefront;

struct ChebyshevSupport {
    // The spectrum roughly fills (-radius, radius). A poor value costs time, but not accuracy.
    double (*radius)(const Operator *a);

    // The rest may be NULL. A wavefront computes the basis piece by piece, uses each piece while it
    // is in the cache, and keeps none of it. All three functions are collective.

    // Returns an owner, or NULL without an error if no wavefront can run on these ranks.
    Wavefront *(*create)(const Operator *a, int most_steps, Error *error);
    // Adds this rank's share to the ChebyshevProducts at `products`; without blocks, to g alone.
    void (*add_products)(Wavefront *wavefront, const ChebyshevBasis *basis, bool with_blocks,
                         Complex *products);
    // The basis is that of the last add_products, or a shorter one.
    void (*correct)(Wavefront *wavefront, const ChebyshevBasis *basis,
                    const ChebyshevCorrection *correction);
};

#endif
