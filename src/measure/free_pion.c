// The pion correlator of the unit field, exactly.
#include "measure/sources.h"

static bool shape_at(const MeasureOptions *options, int place, Shape *shape) {
    *shape = (Shape){"free_pion", .axes = {{TIME_AXIS, options->size[Y], 0}}};
    return place == 0;
}

static bool measure(const MeasureContext *context, Measurement *m, Error *error) {
    Comm comm = context->gauge->lattice->grid.comm;
    const int ny = context->options.size[Y];
    numbers_append(&m->values, (size_t)ny, NULL, error);
    if (!all_succeeded(comm, error))
        return false;
    double *pion = m->values.at;
    dirac_set_mass(context->dirac, m->mass);
    for (int source = 0; source < context->dirac->action->components; source++) {
        free_column(point_column(context, source), context->fourier, context->scalars);
        add_mesons(point_column(context, source), pion, NULL);
    }
    sum_over_ranks(comm, pion, ny);
    // A free massless fermion with periodic boundaries has no propagator, and so gets no values.
    m->values.count = isfinite(pion[0]) ? (size_t)ny : 0;
    return m->is_finished = true;
}

const Observable free_pion_observable = {
    "free-pion",
    AT_EACH_MASS_ONCE,
    measure,
    .shape = shape_at,
    .needs = {[FEATURE_MESONS] = true, [FEATURE_FREE_PROPAGATOR] = true},
    .has_fermions = true,
    .needs_fourier = true,
};
