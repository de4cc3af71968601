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
            .sigma_3_hermitian = form == FORM_D && has_hermitian_q,
            .adjoint = form == FORM_Q && !has_hermitian_q ? &dirac->forms[FORM_Q_ADJOINT].a : NULL,
            .has_single = true,
            .chebyshev = form == FORM_Q ? action->chebyshev : NULL,
            .inner = dirac->state && action->inner_iteration ? action->inner_iteration(dirac->state)
                                                             : NULL};
        dirac->forms[form] = (DiracForm){a, dirac, form};
    }
}

Dirac *dirac_share(const Dirac *original, double mass, Error *error) {
    Dirac *dirac = owner_create(original->lattice->grid.comm, sizeof *dirac, error);
    if (!dirac)
        return NULL;
    *dirac = *original;
    dirac->mass = mass;
    set_forms(dirac);
    return dirac;
}

Dirac *dirac_create(const Lattice *lattice, const DiracOptions *options, Error *error) {
    const Dirac model = {lattice, options->action,
                         .twist = options->action->has_twist ? options->twist : 0,
                         .csw = options->action->has_csw ? options->csw : 0};
    Dirac *dirac = dirac_share(&model, 0, error);
    if (!dirac)
        return NULL;
    dirac->stout = owner_adopt(dirac, stout_create(lattice, options->smearing, error), error);
    dirac->links = owner_adopt(dirac, links_create(lattice, options->boundary, error), error);
    if (dirac->links && dirac->action->create_state)
        dirac->state = owner_adopt(dirac, dirac->action->create_state(dirac, error), error);
    set_forms(dirac);
    return owner_finish(dirac, error);
}

Dirac *dirac_share_as_wilson(const Dirac *original, double mass, Error *error) {
    const Dirac wilson = {original->lattice, &wilson_action, .stout = original->stout,
                          .links = original->links};
    return dirac_share(&wilson, mass, error);
}

void dirac_load(Dirac *dirac, const Gauge *gauge) {
    const Gauge *smeared = stout_smear(dirac->stout, gauge);
    links_load(dirac->links, smeared);
    if (dirac->action->load_state)
        dirac->action->load_state(dirac, smeared);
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
    DiracForm of; // comes first, so that its operator is the owner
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
    Adjoint *adjoint = owner_create(space->comm, sizeof *adjoint, error);
    if (!adjoint)
        return NULL;
    adjoint->of = (DiracForm){{space, adjoint, .apply = apply_adjoint}, dirac, form};
    if (form == FORM_D)
        adjoint->work = owned_vectors(adjoint, space, DOUBLE, 1, error);
    return owner_finish(adjoint, error);
}
