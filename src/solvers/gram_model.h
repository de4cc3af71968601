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
// With G_i = R_i^H R_i and C_i = R_i^-1, the bases are V_i = U_i C_i and H_x has the blocks
// C_i^H M_ij C_j. The G_i square the condition of the U_i, so gram_model_build
// returns false if they are ill conditioned.
#ifndef SCHWINGER_SOLVERS_GRAM_MODEL_H
#define SCHWINGER_SOLVERS_GRAM_MODEL_H

#include "solvers/basis.h"

WorkVectors gram_model_work_vectors(Needs needs, int capacity);
bool gram_model_build(Basis *basis, BlockModel *model);
void gram_model_add_blocks(Basis *basis, const BlockModel *model, Update update, Matrix z);

#endif
