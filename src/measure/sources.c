#include "measure/sources.h"

#include "base/clock.h"

#include <limits.h>

// On an exceptional field x is so large that its own rounding errors can keep the residual above
// the tolerance. x is then good enough if it solves the equation of an operator within the
// tolerance of D, whose norm is about 1. It must also meet half of the digits, which it cannot if D
// is singular.
static bool is_at_rounding_limit(const MeasureContext *context, const SolveResult *result) {
    const double tolerance = context->options.tolerance;
    return result->reason == STOP_STAGNATED && result->residual <= sqrt(tolerance) &&
           result->residual * vector_norm(context->vectors[SOURCE]) <=
               tolerance * vector_norm(context->vectors[SOLUTION]);
}

// Solutions that a factorisation has given ahead of their turn. They wait in its columns.
typedef struct {
    const Direct *direct;
    int count, taken;
} SolvedAhead;

// If the solves are direct, this sets SOLUTION for the next source and returns true. It then solves
// for many sources at a time.
static bool solve_ahead(const MeasureContext *context, const Sources *sources, int64_t next,
                        SolvedAhead *ahead, Error *error) {
    if (ahead->taken == ahead->count) {
        const int64_t left = sources->count - next;
        const Direct *direct = inverter_expect(context->inverter, left, context->stop, error);
        if (!direct)
            return false;
        *ahead = (SolvedAhead){direct, .count = (int)MINIMUM(left, WIDEST_COLUMNS)};
        for (int i = 0; i < ahead->count; i++) {
            sources->set(context, next + i);
            direct_put_column(direct, i, context->vectors[SOURCE]);
        }
        direct_solve_columns(direct, FORM_D, ahead->count);
    }
    direct_get_column(ahead->direct, ahead->taken++, context->vectors[SOLUTION]);
    return true;
}

// False after a failure or a stop.
static bool solve(const MeasureContext *context, Measurement *m, bool is_solved_ahead,
                  Error *error) {
    SolveRequest fresh =
        request_from_keys(context->options.tolerance, context->options.effort.of[MAX_ITERATIONS]);
    fresh.stop = context->stop;
    const SolveRequest request =
        is_solved_ahead ? request_after_direct(&fresh) : request_to_resume(&fresh, m);
    SolveResult result;
    if (!inverter_solve_surely(context->inverter, context->vectors[SOLUTION],
                               context->vectors[SOURCE], &request, &result, error) ||
        !measurement_take_solve(m, &result))
        return false;
    m->has_turned_to_auto |= has_turned_to_auto(&result);
    if (result.reason != STOP_CONVERGED && !is_at_rounding_limit(context, &result))
        m->failure = stop_reason_name(result.reason);
    return true;
}

// Solves for the next source and adds what it gives. `share` is room for this rank's sums.
static bool take_source(const MeasureContext *context, const Sources *sources, Measurement *m,
                        SolvedAhead *ahead, double *share, Error *error) {
    const double started = steady_seconds();
    const bool is_solved_ahead = solve_ahead(context, sources, m->parts, ahead, error);
    sources->set(context, m->parts);
    const bool has_ended = !error->failed && solve(context, m, is_solved_ahead, error);
    if (has_ended) {
        dirac_make_physical(context->dirac, context->vectors[SOLUTION], context->vectors[SOURCE]);
        memset(share, 0, sources->value_count * sizeof *share);
        sources->add(context, m->parts++, share);
        sum_over_ranks(context->gauge->lattice->grid.comm, share, (int)sources->value_count);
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
    // Sums that were begun for other values cannot be carried on.
    if (m->values.count > 0 && m->values.count != sources->value_count)
        *m = (Measurement){.mass = m->mass,
                           .values = {m->values.at, .capacity = m->values.capacity}};
    numbers_append(&m->values, sources->value_count - m->values.count, NULL, error);
    double *share = allocate_together(context->gauge->lattice->grid.comm, sources->value_count,
                                      sizeof *share, error);
    dirac_set_mass(context->dirac, m->mass);
    SolvedAhead ahead = {0};
    bool goes_on = share;
    while (goes_on && take_source(context, sources, m, &ahead, share, error)) {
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
    const int y = site == 0 ? 0 : (int)(site * size[Y] / context->options.effort.of[SOURCES]);
    return (Column){context->dirac, context->vectors[SOLUTION], {x, y}, (int)(source % components)};
}

void set_point_source(const MeasureContext *context, int64_t source) {
    const Column column = point_column(context, source);
    spinor_set_ones(context->gauge->lattice, context->vectors[SOURCE], column.source[X],
                    column.source[Y], column.component);
}

void set_noise_source(const MeasureContext *context, int64_t source) {
    spinor_set_noise(context->gauge->lattice, context->vectors[SOURCE],
                     (RandomStream){context->options.seed, RANDOM_TRACE_NOISE, context->config,
                                    (uint32_t)source});
}
