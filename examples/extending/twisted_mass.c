// A new fermion action, for src/dirac: Wilson's D + i TWIST Sigma_3.
#include "dirac/dirac.h"

#define TWIST 0.05

static void apply_with_twist(const Dirac *dirac, Form form, double twist, Vector out, Vector in) {
    wilson_action.apply_fused(dirac, form, out, in, &(Fusion){.scale = 1});
    // D gains i twist Sigma_3, so Q = Sigma_3 D gains i twist.
    const Complex weights[2] = {I * twist, -form_sign(form) * I * twist};
    for (int spin = 0; spin < 2; spin++)
        if (out.block[spin] && in.block[spin])
            vector_add(vector_block(out, spin), weights[spin], in);
}

static void apply(const Dirac *dirac, Form form, Vector out, Vector in) {
    apply_with_twist(dirac, form, TWIST, out, in);
}

static void apply_q_adjoint(const Dirac *dirac, Vector out, Vector in) {
    apply_with_twist(dirac, FORM_Q, -TWIST, out, in);
}

const FermionAction twisted_action = {.name = "twisted",
                                      .components = 2,
                                      .flavours = 1,
                                      .apply = apply,
                                      .apply_q_adjoint = apply_q_adjoint,
                                      .centre_mass = -2};
