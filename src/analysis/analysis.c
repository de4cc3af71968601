#include "analysis/parts.h"
#include "base/memory.h"

#include <math.h>

// Errors from fewer independent configurations are themselves uncertain by more than 15%.
enum { ENOUGH_CONFIGURATIONS = 25 };

bool analysis_goes_on(Analysis *analysis) {
    analysis->was_stopped |= must_abandon(analysis->options->stop);
    return !analysis->was_stopped && !analysis->error->failed;
}

Uncertainty add_result(Analysis *analysis, const char *name, double mass, const Estimate *estimate,
                       double exact) {
    const Uncertainty u = estimate_uncertainty(estimate);
    results_add(analysis->results, name,
                (Result){.mass = mass, .value = estimate->value, .exact = exact, .uncertainty = u},
                analysis->error);
    analysis->slowest_tau = fmax(analysis->slowest_tau, u.tau);
    return u;
}

void add_detail(Analysis *analysis, const char *name, double mass, double value, double error) {
    results_add(analysis->results, name,
                (Result){"", mass, value, NAN, {error, NAN, NAN}, .is_detail = true},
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

double analysis_bytes(const Dataset *data) {
    // Each series may keep two estimates, and two correlators are folded into a copy.
    double per_configuration = 2;
    int longest = 0;
    for (size_t i = 0; i < data->count; i++) {
        per_configuration += 2;
        longest = MAXIMUM(longest, data->series[i].shape.times);
    }
    return (per_configuration + 2 * longest) * (double)dataset_configs(data) * sizeof(double);
}

bool analyse(Dataset *data, const AnalysisOptions *options, Results *results, Error *error) {
    const size_t configs = dataset_configs(data);
    Analysis analysis = {data, options, results, error, .slowest_tau = 0.5};
    analysis.estimate.deviations = allocate(configs, sizeof(double), error);
    if (analysis_goes_on(&analysis))
        analyse_gauge(&analysis);
    if (analysis_goes_on(&analysis))
        analyse_fermions(&analysis);
    free(analysis.estimate.deviations);

    const double independent = (double)configs / (options->is_chain ? 2 * analysis.slowest_tau : 1);
    if (independent < ENOUGH_CONFIGURATIONS)
        add_warning(&analysis,
                    "too few configurations: the %zu here are worth about %.0f independent ones, "
                    "and errors need %d or more",
                    configs, independent, ENOUGH_CONFIGURATIONS);
    return text_is_whole(&results->warnings, error) && !error->failed && !analysis.was_stopped;
}
