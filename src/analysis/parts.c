#include "analysis/parts.h"

#include <math.h>
#include <stdio.h>

bool analysis_goes_on(Analysis *analysis) {
    analysis->was_stopped |= must_abandon(analysis->options->stop);
    return !analysis->was_stopped && !analysis->error->failed;
}

Uncertainty add_result(Analysis *analysis, const char *name, double mass, const Estimate *estimate,
                       double exact) {
    const Uncertainty u = estimate_uncertainty(estimate);
    results_add(analysis->results, name,
                (Result){.mass = mass,
                         .value = estimate->value,
                         .exact = exact,
                         .uncertainty = u,
                         .chi2_per_dof = NAN},
                analysis->error);
    analysis->slowest_tau = fmax(analysis->slowest_tau, u.tau);
    return u;
}

void add_detail(Analysis *analysis, const char *name, double mass, double value, double error) {
    results_add(analysis->results, name,
                (Result){"", mass, value, NAN, {error, NAN, NAN}, NAN, .is_detail = true},
                analysis->error);
}

void add_goodness(Analysis *analysis, Fit fit, Points points) {
    if (analysis->error->failed || points.count <= fit.parameter_count)
        return;
    Results *results = analysis->results;
    Result *fitted = &results->results[results->result_count - 1];
    fitted->chi2_per_dof = fit.chi2_per_dof;
    if (!fit_correlated(&fit, points, &analysis->estimate, analysis->error))
        return;
    char name[RESULT_NAME_CAPACITY];
    snprintf(name, sizeof name, "%.50s_correlated", fitted->name);
    results_add(results, name,
                (Result){"",
                         fitted->mass,
                         fit.parameters[0],
                         NAN,
                         {fit.errors[0], NAN, NAN},
                         fit.chi2_per_dof,
                         .is_detail = true},
                analysis->error);
}

void add_average(Analysis *analysis, const char *name, double mass, int time,
                 const Estimate *estimate, double exact) {
    results_add_average(
        analysis->results, name,
        (Average){"", mass, time, estimate->value, estimate_uncertainty(estimate).error, exact},
        analysis->error);
}

void add_means(Analysis *analysis, const Series *series) {
    const SeriesShape *shape = &series->shape;
    for (int t = 0; t < shape->times && analysis_goes_on(analysis); t++) {
        estimate_mean(&analysis->estimate, series_samples(series), t);
        if (shape->times == 1)
            add_result(analysis, shape->name, series->mass, &analysis->estimate, NAN);
        else
            add_average(analysis, shape->name, series->mass, shape->first_time + t,
                        &analysis->estimate, NAN);
    }
}

void add_warning(Analysis *analysis, const char *format, ...) {
    va_list arguments;
    va_start(arguments, format);
    text_add_list(&analysis->results->warnings, format, arguments);
    va_end(arguments);
    text_add(&analysis->results->warnings, "\n");
}
