// Points of the numerical ranges of the user's operator, which come with the spectrum.
#include "solvers/ranges.h"

#include "measure/observable.h"

// A checkpoint keeps the context's two vectors, so they hold the iterates for the ranges' edges.
static bool measure(const MeasureContext *context, Measurement *m, Error *error) {
    const Equation *e = context->equation;
    for (int i = m->kept_vectors; i < VECTOR_COUNT; i++)
        vector_zero(context->vectors[i]);
    const RangesProblem problem = {e->a, e->adjoint, e->noise, e->b, e->restart, context->stop};
    RangesProgress progress = {m->parts, m->steps, context->vectors, &m->values};
    m->is_finished = ranges_find(&problem, &progress, error);
    m->parts = progress.parts;
    m->steps = progress.restarts;
    m->kept_vectors = VECTOR_COUNT;
    if (m->is_finished && operator_has_failed(e->a))
        m->failure = stop_reason_name(STOP_SINGULAR_KERNEL);
    return m->is_finished;
}

static const char *const set_names[SET_COUNT + 1] = {"W", "W2", "spectrum", "fom", "qfom"};

const Observable ranges_observable = {
    "ranges",
    AT_A_FEW_MASSES,
    measure,
    {{"ranges", .axes = {{"point", ANY_LENGTH, 0}, {COLUMN_AXIS, NUMBERS_PER_POINT, 0}}}},
    .table = {"ranges", "config,m0,set,re,im", "kmlss", .labels = set_names},
    .is_not_averaged = true,
    .has_fermions = true,
    .needs_equation = true,
    .has_workspace = true,
};
