#include "analysis/parts.h"

#include <math.h>
#include <stdio.h>

bool analysis_goes_on(Analysis *analysis) {
    analysis->was_stopped |= must_abandon(analysis->options->stop);
    return !analysis->was_stopped && !analysis->error->failed;
}

const char *reason_at(Analysis *analysis, double mass) {
    if (analysis->reason || isnan(mass))
        return analysis->reason;
    if (analysis->options->weight_power == 0)
        return analysis->reason_with_fermions;
    // Quenched values must not stand among the reweighted ones.
    const Series *weights = dataset_find(analysis->data, WEIGHT_SERIES, mass);
    return weights ? weights->reason
                   : "this mass has no determinants to reweight with; add it to solve.masses";
}

static Result blank_result(double mass, double exact) {
    return (Result){"", mass, NAN, exact, {NAN, NAN, NAN}, .chi2_per_dof = NAN};
}

void add_no_result(Analysis *analysis, const char *name, double mass, double exact,
                   const char *reason) {
    Result result = blank_result(mass, exact);
    const char *deeper = reason_at(analysis, mass);
    result.reason = deeper ? deeper : reason;
    results_add(analysis->results, name, result, analysis->error);
}

Uncertainty add_result(Analysis *analysis, const char *name, double mass, Estimate *estimate,
                       double exact) {
    Result result = blank_result(mass, exact);
    const Uncertainty u = estimate_uncertainty(estimate);
    result.reason = reason_at(analysis, mass);
    if (!result.reason && !isfinite(estimate->value))
        result.reason = FAILED_MEASUREMENT;
    if (!result.reason && analysis->options->is_chain && is_chain_too_short(estimate, u))
        result.reason = "the chain is too short for this autocorrelation";
    if (result.reason)
        estimate->value = NAN;
    else
        result.uncertainty = u;
    result.value = estimate->value;
    results_add(analysis->results, name, result, analysis->error);
    return result.uncertainty;
}

void add_figure(Analysis *analysis, const char *name, double mass, double value) {
    Result result = blank_result(mass, NAN);
    result.value = value;
    results_add(analysis->results, name, result, analysis->error);
}

void add_detail(Analysis *analysis, const char *name, double mass, double value, double error) {
    results_add(analysis->results, name,
                (Result){"", mass, value, NAN, {error, NAN, NAN}, NAN, .is_detail = true},
                analysis->error);
}

// There may be none after a failure.
static Result *latest_result(const Analysis *analysis) {
    const Results *results = analysis->results;
    return analysis->error->failed ? NULL : &results->results[results->result_count - 1];
}

void mark_as_detail(Analysis *analysis) {
    Result *latest = latest_result(analysis);
    if (latest)
        latest->is_detail = true;
}

void add_systematic(Analysis *analysis, double systematic) {
    Result *latest = latest_result(analysis);
    if (!latest)
        return;
    // A result without noise has no deviations that could carry this part.
    latest->uncertainty.error = fmax(latest->uncertainty.error, systematic);
    char name[RESULT_NAME_CAPACITY];
    snprintf(name, sizeof name, "%.50s_systematic", latest->name);
    add_detail(analysis, name, latest->mass, systematic, NAN);
}

bool add_chi2(Analysis *analysis, double chi2_per_dof) {
    Result *latest = latest_result(analysis);
    if (!latest || latest->reason)
        return false;
    latest->chi2_per_dof = chi2_per_dof;
    return true;
}

void add_correlated(Analysis *analysis, const char *name, Fit fit, Points points) {
    if (points.count <= fit.parameter_count ||
        !fit_correlated(&fit, points, &analysis->estimate, analysis->error))
        return;
    char longer[RESULT_NAME_CAPACITY];
    snprintf(longer, sizeof longer, "%.50s_correlated", name);
    add_detail(analysis, longer, NAN, fit.parameters[0], fit.errors[0]);
    add_chi2(analysis, fit.chi2_per_dof);
}

void add_average(Analysis *analysis, const char *name, double mass, int time,
                 const Estimate *estimate, double exact) {
    Average average = {"", mass, time, NAN, NAN, exact};
    if (!reason_at(analysis, mass) && isfinite(estimate->value)) {
        average.value = estimate->value;
        average.error = estimate_uncertainty(estimate).error;
    }
    results_add_average(analysis->results, name, average, analysis->error);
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
