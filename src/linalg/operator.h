// A linear operator of 2 x 2 blocks on a Space. Applying it is collective.
//
// Blocks are chosen by the views: a block that `in` lacks is zero, and one that `out` lacks is not
// computed. So A_ij is operator_apply(a, vector_block(out, i), vector_block(in, j)).
#ifndef SCHWINGER_LINALG_OPERATOR_H
#define SCHWINGER_LINALG_OPERATOR_H

#include "base/stop_check.h"
#include "linalg/vector.h"

// out = scale * A in + add_weight * add on whole vectors, with the products that a solver needs
// next. An operator that does all this in one pass saves the passes over memory that dominate.
typedef struct {
    double scale;
    double add_weight;
    const Vector *add;    // or NULL; not `out`
    bool with_squares;    // compute in_out, in_in and out_out
    const Vector *shadow; // compute shadow_out, unless NULL
    // These come first, as by vector_combine_fused. They may read `out` and write `in`.
    int update_count;
    const Combination *updates;
} Fusion;

typedef struct {
    Complex in_out;     // in^H out
    Complex shadow_out; // shadow^H out
    double in_in, out_out;
} Products;

enum { PRODUCT_REALS = sizeof(Products) / sizeof(double) };

// Of an operator that iterates within each application. Such an application can take long, so it
// asks must_abandon. Its result is NaN if it was stopped or has failed.
typedef struct {
    StopCheck stop; // set by whoever applies the operator
    bool has_failed[PRECISION_COUNT];
} InnerIteration;

typedef struct Operator Operator;
typedef struct ChebyshevSupport ChebyshevSupport; // linalg/chebyshev_basis.h

struct Operator {
    const Space *space;
    void *context;
    // An operator gives one of these two. `out` and `in` are different vectors of one precision.
    // The second returns this rank's share of the products.
    void (*apply)(const Operator *self, Vector out, Vector in);
    Products (*apply_fused)(const Operator *self, Vector out, Vector in, const Fusion *fusion);
    bool hermitian;
    bool has_single;        // takes single-precision vectors too
    const char *asymmetry;  // names an entry that keeps it from being Hermitian, or is NULL
    int64_t blocks_applied; // four to an application
    // A Hermitian operator may give this, to make short restart cycles faster.
    const ChebyshevSupport *chebyshev;
    bool fuses_updates;    // apply_fused makes a Fusion's updates; otherwise it finds them made
    bool definite;         // Hermitian, with eigenvalues of one sign
    Operator *adjoint;     // one that is not Hermitian may give this, for the method cg
    InnerIteration *inner; // or NULL
    int exponent;          // its size is about 2^exponent; one of an ordinary size may leave this 0
    bool sigma_3_hermitian; // it is Hermitian once its second block row is negated, like D
};

// Between an operator's space and a coarser one.
typedef struct {
    void *context;
    void (*restrict_to)(void *context, Vector coarse, Vector fine);
    void (*prolong_add)(void *context, Vector fine, Vector coarse);
} Transfer;

// Sweeps of a fixed iteration such as Gauss-Seidel, which improve x in A x = b.
typedef struct {
    void *context;
    void (*sweep)(void *context, Vector x, Vector b, int sweeps);
} Relaxation;

// Whether its applications in double precision give NaN, because its inner iteration has failed.
static inline bool operator_has_failed(const Operator *a) {
    return a->inner && a->inner->has_failed[DOUBLE];
}

// The same as a failure with a message.
bool operator_check_inner(const Operator *a, Error *error);

// Gives the inner iteration, if there is one, this stop check. Returns the one that it had.
static inline StopCheck operator_swap_stop(const Operator *a, StopCheck stop) {
    const StopCheck before = a->inner ? a->inner->stop : stop;
    if (a->inner)
        a->inner->stop = stop;
    return before;
}

void operator_apply(Operator *a, Vector out, Vector in);
Products operator_apply_fused(Operator *a, Vector out, Vector in, Fusion fusion);
// The same with A^H, which counts as an application of A. A is Hermitian or has an `adjoint`.
Products operator_apply_adjoint(Operator *a, Vector out, Vector in, Fusion fusion);
// operator_apply_fused without the reduction: it returns this rank's share of the products.
Products operator_apply_fused_local(Operator *a, Vector out, Vector in, const Fusion *fusion);

// The methods square the entries of vectors, and CGLS takes the fourth power of the size of A. A
// size within 2^SAFE_EXPONENT of 1 leaves room for that.
enum { SAFE_EXPONENT = 64 };

// 2^-exponent times the given operator, in double precision.
typedef struct {
    Operator a;
    Operator *given;
    int exponent;
} ScaledOperator;

// Returns `a` itself if the exponent is safe, and then sets scaled->exponent to 0. Otherwise it
// returns the operator within `scaled`.
Operator *operator_scaled(ScaledOperator *scaled, Operator *a, int exponent);

// r = b - A x. Returns |r|.
double operator_residual(Operator *a, Vector r, Vector b, Vector x);

#endif
