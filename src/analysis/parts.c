#include "analysis/parts.h"

#include <math.h>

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

Result *add_figure(Analysis *analysis, const char *name, double mass, double value) {
    return results_add(analysis->results, name, mass, value, analysis->error);
}

Result *add_detail(Analysis *analysis, const char *name, double mass, double value, double error) {
    Result *result = add_figure(analysis, name, mass, value);
    result->uncertainty.error = error;
    result->is_detail = true;
    return result;
}

Result *add_no_result(Analysis *analysis, const char *name, double mass, double exact,
                      const char *reason) {
    Result *result = add_figure(analysis, name, mass, NAN);
    const char *deeper = reason_at(analysis, mass);
    result->reason = deeper ? deeper : reason;
    result->exact = exact;
    return result;
}

Result *add_result(Analysis *analysis, const char *name, double mass, Estimate *estimate,
                   double exact) {
    Result *result = add_no_result(analysis, name, mass, exact,
                                   isfinite(estimate->value) ? NULL : FAILED_MEASUREMENT);
    const Uncertainty u = estimate_uncertainty(estimate);
    if (!result->reason && analysis->options->is_chain && u.is_chain_too_short)
        result->reason = "the chain is too short for this autocorrelation";
    if (result->reason)
        estimate->value = NAN;
    else
        result->uncertainty = u;
    result->value = estimate->value;
    if (!result->reason && is_scaled_row(name) && !analysis->error->failed &&
        (result->noisy = allocate(1, sizeof(Noisy), analysis->error)))
        *result->noisy = noisy_of(estimate);
    return result;
}

bool add_fitted(Analysis *analysis, const char *name, double mass, Estimate *estimate,
                double chi2_per_dof, double systematic) {
    Result *result = add_result(analysis, name, mass, estimate, NAN);
    if (result->reason)
        return false;
    result->chi2_per_dof = chi2_per_dof;
    // A result without noise has no deviations that could carry the systematic part.
    result->uncertainty.error = fmax(result->uncertainty.error, systematic);
    if (!isnan(systematic))
        add_detail(analysis, phrase("%.50s_systematic", name).text, mass, systematic, NAN);
    return true;
}

void add_correlated(Analysis *analysis, const char *name, Fit fit, Points points) {
    if (points.count > fit.terms &&
        fit_correlated(&fit, points, &analysis->estimate, analysis->error))
        add_detail(analysis, phrase("%.50s_correlated", name).text, NAN, fit.result, fit.error)
            ->chi2_per_dof = fit.chi2_per_dof;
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

void add_means(Analysis *analysis, const Series *series, bool is_detail) {
    const SeriesShape *shape = &series->shape;
    for (int t = 0; t < shape->times && analysis_goes_on(analysis); t++) {
        estimate_mean(&analysis->estimate, series_samples(series), t);
        if (shape->times == 1)
            add_result(analysis, shape->name, series->mass, &analysis->estimate, NAN)->is_detail =
                is_detail;
        else
            add_average(analysis, shape->name, series->mass, shape->first_time + t,
                        &analysis->estimate, NAN);
    }
}
