// The first column of f(T), for a tridiagonal matrix T. Zolotarev's approximation of x^(-1/2)
// (zolotarev.h) turns each of these functions into a sum over shifted systems:
//
//   x^(-1/2)               = factor + sum_j residues[j] / (x + poles[j]),
//   sign(x)                = factor x + sum_j residues[j] Re 1 / (x - i s_j),
//   (x^2 + twist^2)^(-1/2) = factor + sum_j residues[j] / s_j Im 1 / (x - i s_j),
//
// with s_j^2 = poles[j] + twist^2. The approximation is chosen for a gap around 0 in which T has no
// eigenvalue, so no bound on the spectrum is ever assumed. Nothing here is collective.
#ifndef SCHWINGER_LINALG_TRIDIAGONAL_FUNCTION_H
#define SCHWINGER_LINALG_TRIDIAGONAL_FUNCTION_H

#include "linalg/tridiagonal.h"
#include "linalg/zolotarev.h"

typedef enum { INVERSE_SQRT, SIGN, INVERSE_MODULUS } FunctionKind; // in the order above

enum { GAP_LEVELS = 16 }; // the narrowest gap is what Zolotarev's highest degree can bridge

// The caller sets all but the last member, which starts as zero.
typedef struct {
    FunctionKind kind;
    double twist;
    double size; // of the operator; its spectral radius, or anything positive below that
    // Eigenvalues within this share of the radius are zero modes, which may lie in the gap. Their
    // sign is 0.
    double zero;
    Zolotarev approximations[GAP_LEVELS]; // each is computed when it is first needed
} ScalarFunction;

// f(x) = constant + slope x + sum_j Re weights[j] / (x + shifts[j]). The first shift is the
// smallest.
typedef struct {
    int count;
    double constant, slope;
    Complex shifts[ZOLOTAREV_MAX_DEGREE], weights[ZOLOTAREV_MAX_DEGREE];
    double radius, gap; // of the spectrum that they hold for
    bool has_zero_modes;
    bool is_indefinite; // where f needs a positive matrix; then there are no fractions
} PartialFractions;

// For a T whose entries have the rounding error `epsilon`. False if f(T) does not exist, or if
// eigenvalues are so near to 0 that this rounding could decide it.
bool partial_fractions_for(ScalarFunction *f, Tridiagonal t, double epsilon,
                           PartialFractions *fractions);

// Sets y = f(T) e_1, from solves to this tolerance. `work` has room for three columns of T, as it
// has in the next function.
void partial_fractions_apply(const PartialFractions *fractions, Tridiagonal t, double tolerance,
                             Complex *y, Complex *work);

// The norm of the part of e_1 that lies along the zero modes.
double zero_mode_weight(const ScalarFunction *f, const PartialFractions *fractions, Tridiagonal t,
                        Complex *work);

#endif
