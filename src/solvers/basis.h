// The spaces of one restart cycle, in the names of the paper (arXiv:1912.10765), whose equations
// the comments in this folder cite. After k steps from the residual r:
//
//   V     an orthonormal basis of the Krylov space K of r, with  A V^k = V^(k+1) H       (2.1)
//   V_i   orthonormal bases of its block components K_i, with  V = [V_1 R_1; V_2 R_2]    (3.2)
//   V_x   = diag(V_1, V_2), the basis of K_x = K_1 x K_2
//   H_x   = (V_x^k)^H A V_x^k for NEEDS_SQUARE                                           (3.4)
//         = (V_x^(k+1))^H A V_x^k, the paper's underlined one, otherwise                 (3.14)
//
// With a preconditioner M the methods are flexible, like FGMRES. A stands for A M above, and each
// z = M v is kept, so that the correction is a combination of the z. M may then couple the blocks,
// and change from step to step.
//
// A process builds these. Methods see only the small matrices, for a residual of norm 1. Columns
// count from 0, so within a step `k` is the paper's k - 1.
#ifndef SCHWINGER_SOLVERS_BASIS_H
#define SCHWINGER_SOLVERS_BASIS_H

#include "linalg/operator.h"
#include "solvers/gram_schmidt.h"

// How much of the model a method needs. Each includes those before it.
typedef enum { NEEDS_KRYLOV, NEEDS_SQUARE, NEEDS_EXTENDED, NEEDS_OUTSIDE } Needs;

// Rows and columns of block 1 come before those of block 2.
typedef struct {
    int columns[2];     // dimensions of K_1 and K_2 after k steps; below k if one stopped growing
    int rows[2];        // after k + 1 steps; for NEEDS_SQUARE the same as `columns`
    Matrix residual[2]; // V_i^H r, in the first column
    Matrix h_cross;     // H_x
    Matrix outside;     // E^H E, where E = A V_x^k - V_x^(k+1) H_x; for NEEDS_OUTSIDE
} BlockModel;

// Says where a correction goes: out = x + scale * correction. `out` may be x itself.
typedef struct {
    Vector out, x;
    double scale;
} Update;

typedef struct Process Process;

typedef struct {
    const Process *process;
    Operator *a, *preconditioner; // the second may be NULL
    Precision precision;
    Needs needs;
    int capacity; // the most steps
    Arena arena;  // emptied for each cycle
    int steps;
    Matrix h;        // H, of capacity + 1 rows
    Vector *vectors; // capacity + 1 of them: V or V_x, as the process chooses
    Vector *work;    // as many as the process asks for
    Vector *z;       // with a preconditioner: M V, or M [V_1; 0] and from `capacity` on M [0; V_2]
    Vector *views;   // room for 3 (capacity + 1) views
    // The process's own small matrices, for one cycle.
    Matrix r[2], whitening[2]; // once the model is built, the first are the R_i
    int *dimension[2];         // of K_i, by the number of Krylov vectors
} Basis;

// Work vectors that a process needs beside the basis.
typedef struct {
    int count;
    bool first_block_only;
} WorkVectors;

struct Process {
    WorkVectors (*work_vectors)(Needs needs, int capacity); // or NULL if it needs none
    void (*start)(Basis *basis, Vector r, double r_norm);
    // Fills column `steps` of H. A zero below the diagonal says that K has stopped growing.
    void (*step)(Basis *basis);
    // Adds the correction V y.
    void (*add_krylov)(Basis *basis, Update update, Matrix y);
    // Adds the correction V_x z.
    void (*add_blocks)(Basis *basis, const BlockModel *model, Update update, Matrix z);
    // Builds the model. False if it is too inaccurate for the method's iterate to be the textbook
    // one. It is NULL if there is nothing to build or to check. The result and the model's
    // dimensions must be the same on all ranks (linalg/dense.h).
    bool (*finish)(Basis *basis, BlockModel *model);
};

extern const Process arnoldi_process;   // any operator, NEEDS_KRYLOV only
extern const Process two_level_process; // any operator
extern const Process lanczos_process;   // Hermitian operators
extern const Process gram_process;      // Sigma_3-Hermitian operators (gram_model.h)
extern const Process split_process;     // any operator, with a preconditioner (split_model.h)

static inline Matrix hessenberg(const Basis *basis) {
    return matrix_corner(basis->h, basis->steps + 1, basis->steps);
}

// The part of H_x, or of a matrix shaped like it, that stands for A_ij.
static inline Matrix model_block(const BlockModel *model, Matrix h, int i, int j) {
    return matrix_part(h, i * model->rows[0], j * model->columns[0], model->rows[i],
                       model->columns[j]);
}

// The entries of z that belong to V_i.
static inline Matrix block_coordinates(const BlockModel *model, Matrix z, int i) {
    return matrix_rows(z, i * model->columns[0], model->columns[i]);
}

// Views of one block of `count` vectors. They last until the same slot, 0 to 2, is used again.
Vector *basis_views(const Basis *basis, int slot, const Vector *vectors, int count, int block);

// The vector that A is applied to: v itself, or with a preconditioner z[place] = M v.
Vector basis_direction(Basis *basis, Vector v, int place);

// The model's E^H E. The work vectors hold the images of V_1's columns, and from `capacity` on
// those of V_2's. They become the columns of E.
Matrix basis_outside_products(Basis *basis, const BlockModel *model);

// The `start` of the processes that store V itself.
void basis_store_residual(Basis *basis, Vector r, double r_norm);
// Adds the combination y of the stored vectors, or of M times them, in both blocks or in one. An
// update by blocks needs block 0 first, and then block 1.
void basis_add(Basis *basis, Update update, Matrix y);
void basis_add_block(Basis *basis, int block, Update update, Matrix y);

#endif
