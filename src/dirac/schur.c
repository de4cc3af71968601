#include "dirac/schur.h"

#include "base/memory.h"

static Products apply(const Operator *self, Vector out, Vector in, const Fusion *fusion) {
    const SchurForm *form = self->context;
    return form->schur->even_odd->apply(form->schur, form->form, out, in, fusion);
}

Schur *schur_create(const Dirac *dirac, SchurLayout layout, Error *error) {
    Schur *schur = allocate_together(dirac->lattice->grid.comm, 1, sizeof *schur, error);
    if (!schur)
        return NULL;
    schur->dirac = dirac;
    schur->even_odd = dirac->action->even_odd;
    schur->space = schur->even_odd->space(dirac->lattice, layout);
    for (Form form = 0; form < FORM_COUNT; form++) {
        const Operator a = {schur->space,
                            &schur->forms[form],
                            .apply_fused = apply,
                            .hermitian = dirac->forms[form].a.hermitian,
                            .has_single = true,
                            .fuses_updates = true,
                            .chebyshev = form == FORM_Q ? schur->even_odd->chebyshev : NULL};
        schur->forms[form] = (SchurForm){a, schur, form};
    }
    for (Precision precision = SINGLE; precision <= DOUBLE; precision++)
        schur->odd[precision] = vectors_create(schur->space, precision, 1, error);
    if (!error->failed)
        return schur;
    schur_destroy(schur);
    return NULL;
}

void schur_destroy(Schur *schur) {
    if (!schur)
        return;
    free(schur->odd[SINGLE]);
    free(schur->odd[DOUBLE]);
    free(schur);
}
