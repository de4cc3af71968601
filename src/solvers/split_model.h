// The block model for a preconditioner M that couples the blocks, at one call of M for each step.
//
// Flexible Arnoldi gives the directions Z = M V, with A Z = V H. Flexible GMRES takes its
// correction from their span. The quadratic methods take it from the product of the spans of Z's
// two blocks, which has the orthonormal basis Z_x = diag(Z_1, Z_2). Their models are
//
//   H_x = Z_x^H A Z_x            for QFOM, whose residual is orthogonal to that product,
//   H_x = (V_x^(k+1))^H A Z_x    for the others, which measure the residual where GMRES's lies.
//
// Without a preconditioner Z = V, and these are the paper's models. With any M, QFOM's model is
// still a projection of A itself on a product of spaces. Its eigenvalues thus lie in the quadratic
// numerical range of A, and the iterate exists if that leaves out 0.
//
// M stretches the lowest modes, so Z can be too ill conditioned for Gram matrices. The blocks are
// therefore made orthonormal in place, at the end of the cycle.
#ifndef SCHWINGER_SOLVERS_SPLIT_MODEL_H
#define SCHWINGER_SOLVERS_SPLIT_MODEL_H

#include "solvers/basis.h"

// These three serve as parts of a Process.
WorkVectors split_model_work_vectors(Needs needs, int capacity);
bool split_model_build(Basis *basis, BlockModel *model);
void split_model_add_blocks(Basis *basis, const BlockModel *model, Update update, Matrix z);

#endif
