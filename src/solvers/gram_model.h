// The block model of a Hermitian operator from a stored Krylov basis U = [U_1; U_2] with
// A U^k = U H, without ever forming V_1 and V_2. U is the paper's V, renamed because its blocks U_i
// are not the V_i. Three inner products of tall matrices,
//
//   G_1 = U_1^H U_1,   G_2 = U_2^H U_2,   M_11 = U_1^H A_11 U_1,
//
// give the other M_ij = U_i^H A_ij U_j:
//
//   M_12 = G_1 H - M_11,   M_21 = M_12^H,   M_22 = G_2 H - M_21.
//
// The same holds for a Sigma_3-Hermitian operator such as D, but with M_21 = -M_12^H.
//
// With G_i = R_i^H R_i and C_i = R_i^-1, the bases are V_i = U_i C_i and H_x has the blocks
// C_i^H M_ij C_j. The G_i square the condition of the U_i, so gram_model_build
// returns false if they are ill conditioned.
#ifndef SCHWINGER_SOLVERS_GRAM_MODEL_H
#define SCHWINGER_SOLVERS_GRAM_MODEL_H

#include "solvers/basis.h"

// These three serve as parts of a Process.
WorkVectors gram_model_work_vectors(Needs needs, int capacity);
bool gram_model_build(Basis *basis, BlockModel *model);
void gram_model_add_blocks(Basis *basis, const BlockModel *model, Update update, Matrix z);

// The rest is for a basis U that is not orthonormal, and perhaps not stored (chebyshev.h).

// For k steps; U has k + 1 columns.
typedef struct {
    Matrix g[2];
    Matrix m[2][2];
    Matrix last_row;       // U_1^H A_12 u_2, for the last column u: the row of M_21 that M_12 lacks
    Matrix f;              // Z^H Z, where Z = A [U_1; 0]
    double largest_square; // of the norms of U's columns
} InnerProducts;

// Adds this rank's share of the upper triangle of M_11, from the basis's vectors.
void gram_model_local_m11(Basis *basis, Matrix m11);
// Like gram_model_build, where A U^k = U T. Of the M_ij it reads only M_11.
bool gram_model_from_products(Basis *basis, InnerProducts *p, Matrix t, BlockModel *model);
// The coordinates in U_i of block i of V_x z.
Matrix gram_model_coordinates(Basis *basis, const BlockModel *model, Matrix z, int i);

// R and C for a Gram matrix, by Gram-Schmidt in coordinates. A column that adds nothing is dropped.
// Unless `dimension` is NULL, its entry j becomes the rank of the first j columns.
typedef struct {
    Matrix r, c;
} Whitening;

Whitening gram_whiten(Basis *basis, Matrix g, int *dimension);
bool gram_is_well_conditioned(const Basis *basis, Matrix c, double largest_square);

#endif
