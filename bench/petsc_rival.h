// PETSc on the assembled matrix of a problem, on one core.
#ifndef SCHWINGER_BENCH_PETSC_RIVAL_H
#define SCHWINGER_BENCH_PETSC_RIVAL_H

#include "problem.h"

typedef struct {
    const char *name;
    const char *ksp, *pc; // PETSc's names
    int fill;             // of ILU
    bool blocked;         // BAIJ, not AIJ
    const char *package;  // that makes a direct solve
} PetscMethod;

// Returns its version.
const char *petsc_start(void);
void petsc_end(void);

// For the problem as it is posed; assembly does not count.
double time_petsc_product(void *problem);
bool petsc_blocked_product_is_faster(const Problem *problem);
// Includes the factorisation. Infinite if the true residual is too large or `most_seconds` pass.
double time_petsc_solve(Problem *problem, const PetscMethod *method, double most_seconds);

#endif
