// Wilson and Polyakov loops.
#include "gauge/loops.h"
#include "measure/observable.h"

#include <stdio.h>

static int longest_side(const MeasureOptions *options) {
    return longest_loop(options->size, options->effort.of[LARGEST_LOOP]);
}

static bool shape_at(const MeasureOptions *options, int place, Shape *shape) {
    const int most = longest_side(options);
    *shape = (Shape){"", .axes = {{TIME_AXIS, most, 1}}};
    if (place < most)
        snprintf(shape->name, sizeof shape->name, "wilson_loop_%d", place + 1);
    else if (place == most)
        *shape = (Shape){.name = "polyakov_loop"};
    else
        *shape = (Shape){"polyakov_correlator", .axes = {{TIME_AXIS, most + 1, 0}}};
    return place < most + 2;
}

// Each width of the loops is a part.
static bool measure_wilson_loops(const MeasureContext *context, Gauge *work, Measurement *m) {
    const int most = longest_side(&context->options);
    for (int r = 0; r < most; r++) {
        wilson_loops_widen(work, context->gauge);
        if (r < m->parts)
            continue;
        wilson_loops_measure(work, most, m->values.at + m->parts++ * most);
        if (m->parts < most && must_stop(context->stop))
            return false;
    }
    return true;
}

static bool measure(const MeasureContext *context, Measurement *m, Error *error) {
    const Lattice *lattice = context->gauge->lattice;
    const int most = longest_side(&context->options);
    const size_t value_count = (size_t)most * (size_t)(most + 1) + 2;
    numbers_append(&m->values, value_count - m->values.count, NULL, error);
    Gauge *work = gauge_create(lattice, error);
    if (work && !is_dry_run() && measure_wilson_loops(context, work, m)) {
        double *polyakov = m->values.at + (ptrdiff_t)most * most;
        m->is_finished = polyakov_loops(context->gauge, most, polyakov, polyakov + 1, error);
    }
    owner_destroy(work);
    return m->is_finished;
}

const Observable loop_observable = {
    "wilson-loops",
    ON_EACH_FIELD,
    measure,
    .shape = shape_at,
    .depends_on = {[LARGEST_LOOP] = true},
    .has_workspace = true,
};
