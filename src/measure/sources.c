#include "measure/sources.h"

#include "base/clock.h"

#include <limits.h>

// False after a failure or a stop.
static bool solve(const MeasureContext *context, Measurement *m, Error *error) {
    const SolveRequest fresh = {context->options.tolerance,
                                context->options.extent.of[MAX_ITERATIONS], .stop = context->stop};
    const SolveRequest request = request_to_resume(&fresh, m);
    SolveResult result;
    if (!inverter_solve_form(context->inverter, FORM_D, context->vectors[SOLUTION],
                             context->vectors[SOURCE], &request, &result, error) ||
        !measurement_take_solve(m, &result))
        return false;
    if (result.reason != STOP_CONVERGED)
        m->failure = stop_reason_name(result.reason);
    return true;
}

// Solves for the next source and adds what it gives. `share` is room for this rank's sums.
static bool take_source(const MeasureContext *context, const Sources *sources, Measurement *m,
                        double *share, Error *error) {
    const double started = steady_seconds();
    sources->set(context, m->parts);
    const bool has_ended = solve(context, m, error);
    if (has_ended) {
        dirac_make_physical(context->dirac, context->vectors[SOLUTION], context->vectors[SOURCE]);
        memset(share, 0, sources->value_count * sizeof *share);
        sources->add(context, m->parts++, sources->data, share);
        MPI_Allreduce(MPI_IN_PLACE, share, (int)sources->value_count, MPI_DOUBLE, MPI_SUM,
                      context->gauge->lattice->grid.comm);
        for (size_t i = 0; i < sources->value_count; i++)
            m->values.at[i] += share[i];
    }
    m->seconds += steady_seconds() - started;
    return has_ended;
}

bool sum_over_sources(const MeasureContext *context, const Sources *sources, Measurement *m,
                      Error *error) {
    if (sources->value_count > INT_MAX)
        return FAIL(error, "a measurement would have more than the limit of 2^31 - 1 values; use "
                           "fewer momenta");
    if (!action_require_propagator(context->dirac->action, m->mass, error))
        return false;
    numbers_append(&m->values, sources->value_count - m->values.count, NULL, error);
    double *share = allocate_together(context->gauge->lattice->grid.comm, sources->value_count,
                                      sizeof *share, error);
    dirac_set_mass(context->dirac, m->mass);
    bool goes_on = share;
    while (goes_on && take_source(context, sources, m, share, error)) {
        m->is_finished = m->failure || m->parts == sources->count;
        goes_on = !m->is_finished && !must_stop(context->stop) &&
                  (!context->after_part || context->after_part(context->listener, m, error));
    }
    free(share);
    for (size_t i = 0; m->is_finished && i < m->values.count; i++)
        m->values.at[i] /= sources->divisor;
    return m->is_finished;
}

Column point_column(const MeasureContext *context, int64_t source) {
    const int *size = context->options.size;
    const int components = context->dirac->action->components;
    const int64_t site = source / components;
    const int x = (int)(fmod((double)site * 0.6180339887498949, 1) * size[X]);
    const int y = site == 0 ? 0 : (int)(site * size[Y] / context->options.extent.of[SOURCES]);
    return (Column){context->dirac, context->vectors[SOLUTION], {x, y}, (int)(source % components)};
}

void set_point_source(const MeasureContext *context, int64_t source) {
    const Column column = point_column(context, source);
    spinor_set_ones(context->gauge->lattice, context->vectors[SOURCE], column.source[X],
                    column.source[Y], column.component);
}

void set_noise_source(const MeasureContext *context, int64_t source) {
    set_trace_noise(context->gauge->lattice, context->vectors[SOURCE], context->options.seed,
                    context->config, (uint32_t)source);
}
