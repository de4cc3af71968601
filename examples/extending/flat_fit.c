// A new fit, for src/analysis: a constant through the real parts of link_rows.c in direction 0.
#include "analysis/parts.h"

#include <math.h>

void fit_link_rows(Analysis *analysis);

void fit_link_rows(Analysis *analysis) {
    const Series *series = dataset_find(analysis->data, "link_row_0_re", NAN);
    if (!series)
        return;
    const int times = series->shape.times;
    const Points points = {times, allocate((size_t)times, sizeof(double), analysis->error),
                           estimates_create((size_t)times, series->configs, analysis->error)};
    for (int t = 0; points.x && points.y && t < times; t++) {
        points.x[t] = t;
        estimate_mean(&points.y[t], series_samples(series), t);
    }
    Fit fit = {.terms = 1};
    if (points.x && points.y && fit_unweighted(&fit, points, &analysis->estimate, analysis->error))
        add_result(analysis, "flat_link_row", NAN, &analysis->estimate, NAN);
    free(points.x);
    free(points.y);
}
