#include "dirac/dirac.h"

#include "base/memory.h"

static void apply(const Operator *self, Vector out, Vector in) {
    const DiracForm *form = self->context;
    form->dirac->action->apply(form->dirac, form->form, out, in);
}

static Products apply_fused(const Operator *self, Vector out, Vector in, const Fusion *fusion) {
    const DiracForm *form = self->context;
    return form->dirac->action->apply_fused(form->dirac, form->form, out, in, fusion);
}

static void set_forms(Dirac *dirac) {
    const FermionAction *action = dirac->action;
    const bool has_hermitian_q = action_has(action, FEATURE_HERMITIAN_Q);
    for (Form form = 0; form <= FORM_Q_ADJOINT; form++) {
        const Operator a = {
            .space = dirac_space(dirac),
            .context = &dirac->forms[form],
            .apply = action->apply ? apply : NULL,
            .apply_fused = action->apply_fused ? apply_fused : NULL,
            .hermitian = form == FORM_Q && has_hermitian_q,
            .adjoint = form == FORM_Q && !has_hermitian_q ? &dirac->forms[FORM_Q_ADJOINT].a : NULL,
            .has_single = true,
            .chebyshev = form == FORM_Q ? action->chebyshev : NULL,
            .inner = dirac->state && action->inner_iteration ? action->inner_iteration(dirac->state)
                                                             : NULL};
        dirac->forms[form] = (DiracForm){a, dirac, form};
    }
}

static Dirac *create_like(const Dirac *model, Error *error) {
    Dirac *dirac = allocate_together(model->lattice->grid.comm, 1, sizeof *dirac, error);
    if (!dirac)
        return NULL;
    *dirac = *model;
    set_forms(dirac);
    return dirac;
}

Dirac *dirac_create(const Lattice *lattice, const DiracOptions *options, Error *error) {
    const Dirac model = {lattice, options->action,
                         .twist = options->action->has_twist ? options->twist : 0,
                         .csw = options->action->has_csw ? options->csw : 0};
    Dirac *dirac = create_like(&model, error);
    if (!dirac)
        return NULL;
    dirac->links = links_create(lattice, options->boundary, error);
    if (dirac->links && dirac->action->create_state)
        dirac->state = dirac->action->create_state(dirac, error);
    set_forms(dirac);
    if (!error->failed)
        return dirac;
    dirac_destroy(dirac);
    return NULL;
}

Dirac *dirac_share(const Dirac *original, double mass, Error *error) {
    Dirac copy = *original;
    copy.mass = mass;
    copy.is_shared_copy = true;
    return create_like(&copy, error);
}

Dirac *dirac_share_as_wilson(const Dirac *original, double mass, Error *error) {
    const Dirac wilson = {original->lattice, &wilson_action, .links = original->links};
    return dirac_share(&wilson, mass, error);
}

void dirac_destroy(Dirac *dirac) {
    if (dirac && !dirac->is_shared_copy) {
        if (dirac->state)
            dirac->action->destroy_state(dirac->state);
        links_destroy(dirac->links);
    }
    free(dirac);
}

void dirac_load(Dirac *dirac, const Gauge *gauge) {
    links_load(dirac->links, gauge);
    if (dirac->action->load_state)
        dirac->action->load_state(dirac, gauge);
}

void dirac_apply_sigma_3(Vector out, Vector in) {
    for (int block = 0; block < 2; block++)
        if (out.block[block])
            vector_scale(vector_block(out, block), block == 0 ? 1 : -1, in);
}

void dirac_make_physical(const Dirac *dirac, Vector psi, Vector b) {
    const PhysicalPropagator s = action_propagator(dirac->action, dirac->mass);
    if (dirac->action->physical_propagator)
        vector_combine(psi, 2, (Complex[]){s.scale, -s.scale * s.contact}, (Vector[]){psi, b});
}

typedef struct {
    DiracForm of;
    Vector *work; // for D^H only
} Adjoint;

// D^H = Q^H Sigma_3
static void apply_adjoint(const Operator *self, Vector out, Vector in) {
    const Adjoint *adjoint = self->context;
    const Dirac *dirac = adjoint->of.dirac;
    if (adjoint->of.form == FORM_D) {
        dirac_apply_sigma_3(vector_like(*adjoint->work, in), in);
        in = vector_like(*adjoint->work, in);
    }
    Operator q_adjoint =
        dirac->forms[dirac->action->q_is_not_hermitian ? FORM_Q_ADJOINT : FORM_Q].a;
    operator_apply(&q_adjoint, out, in);
}

Operator *dirac_adjoint_create(const Dirac *dirac, Form form, Error *error) {
    const Space *space = dirac_space(dirac);
    Adjoint *adjoint = allocate_together(space->comm, 1, sizeof *adjoint, error);
    if (!adjoint)
        return NULL;
    adjoint->of = (DiracForm){{space, adjoint, .apply = apply_adjoint}, dirac, form};
    if (form == FORM_D)
        adjoint->work = vectors_create(space, DOUBLE, 1, error);
    if (!error->failed)
        return &adjoint->of.a;
    dirac_adjoint_destroy(&adjoint->of.a);
    return NULL;
}

void dirac_adjoint_destroy(Operator *adjoint) {
    if (!adjoint)
        return;
    Adjoint *owner = adjoint->context;
    free(owner->work);
    free(owner);
}
