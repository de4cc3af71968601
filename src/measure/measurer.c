#include "measure/measurer.h"

#include <math.h>

// The determinant may be replaced, so it is not a part by itself.
static void clear_elimination(void *part) {
    Elimination *elimination = part;
    owner_destroy(elimination->determinant);
    *elimination = (Elimination){0};
}

bool measurer_provide_elimination(Measurer *measurer, ExactNeed need, Error *error) {
    const bool with_inverse = need == EXACT_INVERSE;
    Elimination *e = measurer->context.elimination = &measurer->elimination;
    if (need == EXACT_NOTHING || e->with_inverse || (e->determinant && !with_inverse))
        return true;
    Determinant *determinant = determinant_create(measurer->context.dirac, with_inverse, error);
    if (!determinant)
        return false;
    owner_destroy(e->determinant);
    *e = (Elimination){determinant, with_inverse, .mass = NAN};
    return true;
}

static bool create_operator(Measurer *measurer, Error *error) {
    MeasureContext *context = &measurer->context;
    const Lattice *lattice = context->gauge->lattice;
    void *owner = measurer->owner;
    ExactNeed exact = EXACT_NOTHING;
    bool needs_fourier = false;
    bool needs_slices = false;
    for (const Observable *const *each = measurer->observables; *each; each++) {
        if (determinant_is_affordable(measurer->fermions.action, lattice->size))
            exact = MAXIMUM(exact, (*each)->exact);
        needs_slices |= (*each)->needs_slices;
        needs_fourier |=
            (*each)->needs_fourier || ((*each)->solves && (*each)->depends_on[MOMENTA] &&
                                       context->options.effort.of[MOMENTA] > 0);
    }
    context->dirac = owner_adopt(owner, dirac_create(lattice, &measurer->fermions, error), error);
    if (!owner_add(owner, &measurer->elimination, clear_elimination, error) ||
        !measurer_provide_elimination(measurer, exact, error))
        return false;
    if (needs_fourier) {
        context->fourier = owner_adopt(owner, fourier_create(lattice, error), error);
        context->scalars = owner_keep(owner, scalar_field_create(lattice, error), error);
    }
    if (needs_slices)
        context->slices = owner_adopt(owner, slice_propagator_create(lattice, error), error);
    if (!error->failed)
        context->vectors = owner_keep(
            owner, vectors_create(dirac_space(context->dirac), DOUBLE, VECTOR_COUNT, error), error);
    return context->vectors;
}

bool measurer_provide_operator(Measurer *measurer, Error *error) {
    const MeasureContext *context = &measurer->context;
    if (!context->vectors && !create_operator(measurer, error))
        return false;
    operator_swap_stop(dirac_operator(context->dirac, measurer->solving.form), context->stop);
    if (context->config > 0 && !measurer->is_loaded)
        dirac_load(context->dirac, context->gauge);
    measurer->is_loaded = true;
    return true;
}

bool measurer_provide_inverter(Measurer *measurer, Error *error) {
    MeasureContext *context = &measurer->context;
    const Elimination *e = &measurer->elimination;
    const InverterTarget target = {context->dirac,
                                   .determinant = e->with_inverse ? e->determinant : NULL};
    if (!context->inverter)
        context->inverter =
            owner_adopt(measurer->owner, inverter_create(target, &measurer->solving, error), error);
    return context->inverter;
}

bool measurer_prepare(Measurer *measurer, const Observable *observable, Error *error) {
    return (!observable->has_fermions || measurer_provide_operator(measurer, error)) &&
           (!observable->solves || measurer_provide_inverter(measurer, error));
}
