// Even-odd preconditioning. Eliminating the odd sites from D x = b leaves a system S x_e = c on the
// even sites, whose residual is the whole residual of D x = b. Like D, the Schur complement S has
// 2 x 2 blocks and a second form, Sigma_3 S, which is Hermitian if Q is.
//
// All functions are collective. Use them only where action_require_schur succeeds.
#ifndef SCHWINGER_DIRAC_SCHUR_H
#define SCHWINGER_DIRAC_SCHUR_H

#include "dirac/dirac.h"

// S or Sigma_3 S as an Operator, whose context is this.
typedef struct {
    Operator a;
    const Schur *schur;
    Form form;
} SchurForm;

struct Schur {
    const Dirac *dirac; // gives the present links and mass
    const EvenOddForm *even_odd;
    const Space *space;
    Vector *odd[PRECISION_COUNT]; // workspace for the action
    SchurForm forms[FORM_Q_ADJOINT + 1];
};

// Safe in a dry run.
Schur *schur_create(const Dirac *dirac, SchurLayout layout, Error *error);

static inline Operator *schur_operator(Schur *schur, Form form) {
    return &schur->forms[form].a;
}

// Copies the even sites of x.
static inline void schur_take_even(Schur *schur, Vector even, Vector x) {
    schur->even_odd->take_even(schur, even, x);
}

// Makes the right-hand side for S in the form `iterated`, from the right-hand side b of the whole
// equation in the form `given`.
static inline void schur_reduce(Schur *schur, Form iterated, Vector reduced, Form given, Vector b) {
    schur->even_odd->reduce(schur, iterated, reduced, given, b);
}

// Completes x from its even sites, and returns |b - A x|, where A is the form `given`.
static inline double schur_expand(Schur *schur, Vector x, Vector even, Form given, Vector b) {
    return schur->even_odd->expand(schur, x, even, given, b);
}

// For an action's `expand`: |b - A x| from its apply_fused with an `out` that has no blocks, so
// that the residual is not stored.
double schur_residual_norm(const Schur *schur, Form given, Vector x, Vector b);

#endif
