// Stewart's Krylov-Schur decomposition of a linear map B, for a block of start vectors:
//
//   B V = [V W] H.
//
// The columns of [V W] are orthonormal. V has `steps` of them, and W has the `pending` ones to
// which B has not been applied yet. With the Schur form Z T Z^H of the square part of H, and its
// other rows F,
//
//   B (V Z) = (V Z) T + W (F Z).
//
// So the columns of F Z give the residuals of the Schur vectors V Z. T is triangular, so the
// leading ones form a decomposition by themselves, and a restart keeps only those.
//
// All functions are collective, and work in double precision.
#ifndef SCHWINGER_SOLVERS_KRYLOV_SCHUR_H
#define SCHWINGER_SOLVERS_KRYLOV_SCHUR_H

#include "linalg/vector.h"

typedef struct {
    int size, width; // the most columns of V and of W
    int spare;       // further vectors, which a restart needs for those that it keeps
} KrylovSizes;

typedef struct KrylovSchur {
    KrylovSizes most;
    bool is_hermitian;
    int steps, pending;
    int first_coupled; // F is zero to the left of this column
    Vector *v;         // V, then W, then all other vectors
    Matrix h;
    Matrix t, z, residuals; // T, Z and F Z, after krylov_decompose
    Arena arena;
    size_t arena_after_h;
    Vector *storage;
    // A Hermitian B keeps its vectors nearly orthogonal for some steps by itself. Their inner
    // products may grow to `allowed_loss`. The probe, a random sum of the first `probed` vectors,
    // shows when they have.
    double allowed_loss;
    Vector probe;
    int probed;
    bool has_just_lost;
} KrylovSchur;

// An owner (base/owner.h). Safe in a dry run.
KrylovSchur *krylov_create(const Space *space, KrylovSizes most, Error *error);

// Empties the decomposition. Its vectors will have the blocks that `model` has.
void krylov_clear(KrylovSchur *k, Vector model, bool is_hermitian);

// The vectors after W. The next two functions take their input from there.
static inline Vector *krylov_next(const KrylovSchur *k) {
    return k->v + k->steps + k->pending;
}

// Adds `count` start vectors to W, without any that depend on the others.
void krylov_take_starts(KrylovSchur *k, int count);
// Takes B W. W becomes part of V, and what is new in B W becomes W. It has fewer columns than
// before if the Krylov space has ended in some direction.
void krylov_take_images(KrylovSchur *k);

static inline bool krylov_is_full(const KrylovSchur *k) {
    return k->steps + k->pending > k->most.size;
}

// Finds the Schur form, with the `leading` best eigenvalues first and in order. False if H is not
// finite.
bool krylov_decompose(KrylovSchur *k, Ranking ranking, int leading);

// The rest need that Schur form.

static inline Complex krylov_value(const KrylovSchur *k, int place) {
    return AT(k->t, place, place);
}

// How many leading Schur vectors have residuals within this share of their eigenvalues.
int krylov_converged(const KrylovSchur *k, double tolerance);

// V becomes the first `kept` Schur vectors.
void krylov_restart(KrylovSchur *k, int kept);
// The same for Schur vectors that have converged. W is dropped, and their residuals count as zero.
// First they are multiplied by B once more, which W allows at no cost, and which removes from their
// errors all that B damps.
void krylov_lock(KrylovSchur *k, int kept);

#endif
