// The sign function of a Hermitian operator K, applied to a vector b, to the vector's precision.
//
// Lanczos on K gives K V = V T + beta v e_k^T with V e_1 = b / |b|, and then
//
//   sign(K) b = |b| V sign(T) e_1.
//
// With Zolotarev's partial fractions for sign(T), this is multi-shift CG on the systems K - i s_j.
// The error is at most a few times the largest of their residuals, which is that of the shift 0,
// and Lanczos runs until that residual is at the level of rounding. The approximation is then
// chosen for the eigenvalues of T. So no bound on K's smallest eigenvalue is ever assumed.
//
// Working with K and not with K^2 keeps the result accurate when an eigenvalue is tiny. V is not
// stored: a second pass builds it again, which costs less than updating a vector for each shift.
#ifndef SCHWINGER_SOLVERS_SIGN_H
#define SCHWINGER_SOLVERS_SIGN_H

#include "linalg/operator.h"

typedef struct Sign Sign;

// Collective, and safe in a dry run. K takes both precisions, and |K| <= radius.
Sign *sign_create(Operator *k, double radius, Error *error);

// Collective. out = sign(K) in, where either view may lack a block. The result is NaN after a stop,
// or if K is too near to singular. From then on it is NaN at once, in that precision.
void sign_apply(Sign *sign, Vector out, Vector in);

// Its stop check, and whether it has failed. Clear the failures when K changes.
InnerIteration *sign_iteration(Sign *sign);

#endif
