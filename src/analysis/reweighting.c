// Sea fermions from a quenched ensemble. At each mass a field has the weight |det D|^power, and
// every mean becomes a weighted one.
#include "analysis/parts.h"

#include <math.h>
#include <string.h>

// The number of fields that carry the weight is itself overestimated when it is small, because the
// heaviest fields have then not been drawn yet.
enum { ENOUGH_EFFECTIVE_FIELDS = 100 };

// As a series, the weights stay aligned with the others when a configuration is dropped.
static void add_weights(Analysis *analysis, Series log_det) {
    Dataset *data = analysis->data;
    dataset_add(data, (SeriesShape){WEIGHT_SERIES, NO_TIME, 1}, log_det.mass, log_det.configs,
                analysis->error);
    if (analysis->error->failed)
        return;
    double *weights = data->series[data->count - 1].values;
    double largest = -INFINITY;
    for (size_t i = 0; i < log_det.configs; i++)
        largest = fmax(largest, log_det.values[i]);
    for (size_t i = 0; i < log_det.configs; i++)
        weights[i] = isfinite(log_det.values[i])
                         ? exp(analysis->options->weight_power * (log_det.values[i] - largest))
                         : 0;
}

static Series weighted(Series series, const Series *weights) {
    series.mass = weights->mass;
    series.configs = MINIMUM(series.configs, weights->configs);
    series.weights = weights->values;
    return series;
}

// Kish's effective number of samples, (sum of w)^2 / sum of w^2.
static void add_effective_fields(Analysis *analysis, const Series *weights) {
    double sum = 0;
    double squares = 0;
    for (size_t i = 0; i < weights->configs; i++) {
        sum += weights->values[i];
        squares += pow(weights->values[i], 2);
    }
    const double effective = sum > 0 ? sum * sum / squares : 0;
    results_add(analysis->results, "effective_fields",
                (Result){"", weights->mass, effective, NAN, {NAN, NAN, NAN}, .chi2_per_dof = NAN},
                analysis->error);
    estimate_mean(&analysis->estimate, (Samples){weights->values, weights->configs, .columns = 1},
                  0);
    const double tau =
        analysis->options->is_chain ? estimate_uncertainty(&analysis->estimate).tau : 0.5;
    const double independent = effective / fmax(2 * tau, 1);
    if (independent < ENOUGH_EFFECTIVE_FIELDS)
        add_warning(analysis,
                    "too few fields carry the weight at m0 = %s: the %zu here are worth about %.0f "
                    "independent ones after reweighting, and below %d results may be biased and "
                    "errors too small; use more fields, a smaller lattice, or gauge.source = hmc",
                    numeral(weights->mass).text, weights->configs, independent,
                    ENOUGH_EFFECTIVE_FIELDS);
}

// The series without fermions once more, as if they had been measured at this mass.
static void reweight_gauge(Analysis *analysis, const Series *weights) {
    Dataset *data = analysis->data;
    Dataset view = {.series = allocate(data->count, sizeof(Series), analysis->error)};
    if (!view.series)
        return;
    for (size_t i = 0; i < data->count; i++)
        if (isnan(data->series[i].mass))
            view.series[view.count++] = weighted(data->series[i], weights);
    const AnalysisOptions *quenched = analysis->options;
    AnalysisOptions options = *quenched;
    options.theory = NULL;
    analysis->data = &view;
    analysis->options = &options;
    analyse_gauge(analysis, weights->mass);
    analysis->data = data;
    analysis->options = quenched;
    free(view.series);
}

// A series from an earlier job may lack determinants. Quenched values must not stand among the
// reweighted ones, so it is then left out.
static void weigh_fermion_series(Analysis *analysis) {
    Dataset *data = analysis->data;
    for (size_t i = 0; i < data->count;) {
        Series *series = &data->series[i];
        const Series *weights = dataset_find(data, WEIGHT_SERIES, series->mass);
        if (weights)
            *series = weighted(*series, weights);
        if (weights || isnan(series->mass)) {
            i++;
            continue;
        }
        add_warning(analysis,
                    "%s at m0 = %s is left out of the fits, because that mass has no determinants "
                    "to reweight with; add it to solve.masses",
                    series->shape.name, numeral(series->mass).text);
        dataset_remove(data, series);
    }
}

void reweight(Analysis *analysis) {
    Dataset *data = analysis->data;
    const size_t measured = data->count;
    for (size_t i = 0; i < measured && analysis_goes_on(analysis); i++)
        if (strcmp(data->series[i].shape.name, "log_det") == 0)
            add_weights(analysis, data->series[i]);
    for (size_t i = measured; i < data->count && analysis_goes_on(analysis); i++) {
        add_effective_fields(analysis, &data->series[i]);
        reweight_gauge(analysis, &data->series[i]);
    }
    if (analysis_goes_on(analysis))
        weigh_fermion_series(analysis);
}

void analyse_sign(Analysis *analysis, const Series *phases) {
    Estimate *sign = &analysis->estimate;
    if (analysis->options->flavours % 2 == 0)
        return;
    for (size_t i = 0; i < phases->configs; i++)
        sign->deviations[i] = cos(phases->values[i]) < 0 ? -1 : 1;
    estimate_mean(sign, (Samples){sign->deviations, phases->configs, 1, phases->weights}, 0);
    add_result(analysis, "det_sign", phases->mass, sign, NAN);
    const double negative = (1 - sign->value) / 2;
    if (negative > 1e-3)
        add_warning(analysis,
                    "at m0 = %s fields with a negative determinant carry %.3g%% of the weight; "
                    "results are for |det D|, which differs from the theory with an odd number of "
                    "flavours",
                    numeral(phases->mass).text, 100 * negative);
}
