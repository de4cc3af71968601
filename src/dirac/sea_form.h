// What an action gives to HMC. Up to a constant, N flavours give a field the weight
//
//   det(K K^H + shift)^(N / 2)  exp(N log_det_odd),
//
// where K is a square operator on half of the sites. For Wilson fermions K is Sigma_3 times the
// Schur complement, and the shift and log_det_odd are 0.
//
// A derivative is taken by the angles, and is this rank's part of an array [mu][y][x]. All
// functions are collective, and read the links and the mass that the Dirac operator has then.
#ifndef SCHWINGER_DIRAC_SEA_FORM_H
#define SCHWINGER_DIRAC_SEA_FORM_H

#include "dirac/dirac.h"

// An action makes this the first member of a structure of its own.
typedef struct {
    const SeaForm *form;
    const Dirac *dirac;
    Operator *k, *k_adjoint; // in either precision; they are the same if K is Hermitian
} Sea;

struct SeaForm {
    Sea *(*create)(const Dirac *dirac, Error *error); // an owner, also in a dry run
    // Copies the even sites of a whole vector into K's space, in double precision.
    void (*take_even)(Sea *sea, Vector half, Vector whole);
    // Adds weight * d Re(left^H K right). Both vectors are in single precision, or both in double.
    void (*add_derivative)(Sea *sea, double *derivative, double weight, Vector left, Vector right);
    // No singular value of K exceeds this on any field.
    double (*norm_bound)(const Dirac *dirac);

    // The rest is NULL where it is 0.
    double (*shift)(const Dirac *dirac);
    // log |det| of the block of D that joins the odd sites to themselves, up to a constant.
    double (*log_det_odd)(Sea *sea);
    void (*add_log_det_odd_derivative)(Sea *sea, double *derivative, double weight);
};

static inline double sea_shift(const Sea *sea) {
    return sea->form->shift ? sea->form->shift(sea->dirac) : 0;
}

extern const SeaForm wilson_sea_form, clover_sea_form, staggered_sea_form;

#endif
