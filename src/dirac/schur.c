#include "dirac/schur.h"

#include "base/memory.h"

#include <math.h>

static Products apply(const Operator *self, Vector out, Vector in, const Fusion *fusion) {
    const SchurForm *form = self->context;
    return form->schur->even_odd->apply(form->schur, form->form, out, in, fusion);
}

Schur *schur_create(const Dirac *dirac, SchurLayout layout, Error *error) {
    Schur *schur = owner_create(dirac->lattice->grid.comm, sizeof *schur, error);
    if (!schur)
        return NULL;
    schur->dirac = dirac;
    schur->even_odd = dirac->action->even_odd;
    schur->space = schur->even_odd->space(dirac->lattice, layout);
    const bool is_definite = schur->even_odd->is_definite;
    for (Form form = 0; form <= FORM_Q_ADJOINT; form++) {
        const Operator *whole = &dirac->forms[form].a;
        const Operator a = {schur->space,
                            &schur->forms[form],
                            .apply_fused = apply,
                            .hermitian = whole->hermitian || is_definite,
                            .sigma_3_hermitian = whole->sigma_3_hermitian,
                            .definite = is_definite,
                            .adjoint = whole->adjoint ? &schur->forms[FORM_Q_ADJOINT].a : NULL,
                            .has_single = true,
                            .fuses_updates = true,
                            .chebyshev = whole->hermitian ? schur->even_odd->chebyshev : NULL};
        schur->forms[form] = (SchurForm){a, schur, form};
    }
    for (Precision precision = SINGLE; precision <= DOUBLE; precision++)
        schur->odd[precision] = owned_vectors(schur, schur->space, precision, 1, error);
    return owner_finish(schur, error);
}

double schur_residual_norm(const Schur *schur, Form given, Vector x, Vector b) {
    const Fusion fusion = {.scale = -1, .add_weight = 1, .add = &b, .with_squares = true};
    const Vector nowhere = {x.space, DOUBLE, {NULL, NULL}};
    Complex square =
        schur->dirac->action->apply_fused(schur->dirac, given, nowhere, x, &fusion).out_out;
    space_sum(x.space, &square, 1);
    return sqrt(creal(square));
}
