// The weights of the fields. A quenched field gets sea fermions by the weight (det D)^power at each
// mass. A field from HMC has the modulus of that weight already, and lacks only its sign.
#include "analysis/parts.h"

#include <math.h>
#include <string.h>

// The number of fields that carry the weight is itself overestimated when it is small, because the
// heaviest fields have then not been drawn yet. That is no risk while the weights are nearly equal.
enum { ENOUGH_EFFECTIVE_FIELDS = 100 };
#define NEARLY_EQUAL 0.5
// Every average is divided by the mean sign, which must be so many errors from zero.
#define CLEAR_SIGN 4

// Reports the analysis's estimate as the mean sign. If nothing can be divided by it, that becomes
// the reason, unless there is one already.
static void add_mean_sign(Analysis *analysis, double mass, const char **reason) {
    Estimate size = analysis->estimate;
    size.value = fabs(size.value);
    add_result(analysis, "det_sign", mass, &analysis->estimate, NAN);
    if (!*reason && !is_clearly_positive(&size, CLEAR_SIGN))
        *reason =
            isnan(size.value) ? FAILED_MEASUREMENT : "the mean sign of det D is lost in the noise";
}

static Series weighted(Series series, const Series *weights) {
    series.configs = MINIMUM(series.configs, weights->configs);
    series.weights = weights->values;
    return series;
}

void weigh_by_sea_sign(Analysis *analysis) {
    Dataset *data = analysis->data;
    const Series *signs = dataset_find(data, "det_sign", NAN);
    if (!signs)
        return;
    estimate_mean(&analysis->estimate, series_samples(signs), 0);
    add_mean_sign(analysis, NAN, &analysis->reason);
    for (Series *series = data->series; series < data->series + data->count; series++)
        *series = weighted(*series, signs);
}

// Sets the estimate to the mean sign of the determinants, with these positive weights or none.
static void estimate_sign(Estimate *sign, const Series *phases, const double *weights) {
    for (size_t i = 0; i < phases->configs; i++)
        sign->deviations[i] = copysign(1, cos(phases->values[i]));
    estimate_mean(sign, (Samples){sign->deviations, phases->configs, 1, weights}, 0);
}

void analyse_sign(Analysis *analysis, const Series *phases) {
    if (analysis->options->flavours % 2 == 0 || analysis->options->weight_power > 0)
        return;
    estimate_sign(&analysis->estimate, phases, NULL);
    add_result(analysis, "det_sign", phases->mass, &analysis->estimate, NAN);
}

// Sets the weights to |det D|^power, divided by the largest. A singular D has the weight 0.
static void set_moduli(Series *weights, const Series *log_det, double power) {
    double largest = -INFINITY;
    for (size_t i = 0; i < weights->configs; i++)
        largest = fmax(largest, log_det->values[i]);
    for (size_t i = 0; i < weights->configs; i++)
        weights->values[i] = exp(power * (log_det->values[i] - largest));
}

// Kish's effective number of samples, (sum of w)^2 / sum of w^2.
static void add_effective_fields(Analysis *analysis, Series *weights) {
    double sum = 0;
    double squares = 0;
    for (size_t i = 0; i < weights->configs; i++) {
        sum += weights->values[i];
        squares += pow(weights->values[i], 2);
    }
    const double effective = sum * sum / squares;
    if (isnan(effective)) {
        weights->reason = FAILED_MEASUREMENT;
        return;
    }
    add_figure(analysis, "effective_fields", weights->mass, effective);
    estimate_mean(&analysis->estimate, series_samples(weights), 0);
    const double tau =
        analysis->options->is_chain ? estimate_uncertainty(&analysis->estimate).tau : 0.5;
    if (effective / fmax(2 * tau, 1) < ENOUGH_EFFECTIVE_FIELDS &&
        effective < NEARLY_EQUAL * (double)weights->configs)
        weights->reason = "too few fields carry the weight; use more fields or HMC";
}

static void set_signs(Analysis *analysis, Series *weights, const Series *phases) {
    estimate_sign(&analysis->estimate, phases, weights->values);
    add_mean_sign(analysis, weights->mass, &weights->reason);
    for (size_t i = 0; i < weights->configs; i++)
        weights->values[i] *= copysign(1, cos(phases->values[i]));
}

// The series without fermions once more, as if they had been measured at this mass.
static void reweight_gauge(Analysis *analysis, const Series *weights) {
    Dataset *data = analysis->data;
    Dataset view = {.series = allocate(data->count, sizeof(Series), analysis->error)};
    if (!view.series)
        return;
    // Overlap fermions feel their own index, which differs from the charge on rough fields.
    const Series *index = analysis->options->is_overlap ? dataset_find(data, "index", NAN) : NULL;
    for (const Series *s = data->series; s < data->series + data->count; s++)
        if (isnan(s->mass)) {
            Series *own = &view.series[view.count++];
            *own = weighted(index && strcmp(s->shape.name, "charge") == 0 ? *index : *s, weights);
            own->shape = s->shape;
            own->mass = weights->mass;
        }
    view.series[view.count++] = *weights;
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

static void reweight_at(Analysis *analysis, Series log_det) {
    Dataset *data = analysis->data;
    dataset_add(data, (SeriesShape){WEIGHT_SERIES, NO_TIME, 1}, log_det.mass, log_det.configs,
                analysis->error);
    if (analysis->error->failed)
        return;
    Series *weights = &data->series[data->count - 1];
    set_moduli(weights, &log_det, analysis->options->weight_power);
    add_effective_fields(analysis, weights);
    const Series *phases = dataset_find(data, "det_phase", log_det.mass);
    if (analysis->options->flavours % 2 != 0 && phases)
        set_signs(analysis, weights, phases);
    reweight_gauge(analysis, weights);
    for (Series *series = data->series; series < weights; series++)
        if (series->mass == weights->mass)
            *series = weighted(*series, weights);
    if (weights->reason && !analysis->reason)
        add_warning(analysis, "there are no averages at m0 = %s, because %s",
                    numeral(weights->mass).text, weights->reason);
}

void reweight(Analysis *analysis) {
    const Dataset *data = analysis->data;
    for (size_t i = 0; i < data->count && analysis_goes_on(analysis); i++)
        if (analysis->options->weight_power > 0 &&
            strcmp(data->series[i].shape.name, "log_det") == 0)
            reweight_at(analysis, data->series[i]);
}
