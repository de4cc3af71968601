// A new fermion action, for src/dirac: Wilson's D + SPLIT Sigma_3, whose spins differ in mass.
#include "dirac/dirac.h"

#define SPLIT 0.05

static void apply(const Dirac *dirac, Form form, Vector out, Vector in) {
    wilson_action.apply_fused(dirac, form, out, in, &(Fusion){.scale = 1});
    // D gains SPLIT Sigma_3, so Q = Sigma_3 D gains SPLIT.
    const double weights[2] = {SPLIT, -form_sign(form) * SPLIT};
    for (int spin = 0; spin < 2; spin++)
        if (out.block[spin] && in.block[spin])
            vector_add(vector_block(out, spin), weights[spin], in);
}

const FermionAction split_action = {
    .name = "split", .components = 2, .flavours = 1, .apply = apply, .centre_mass = -2};
