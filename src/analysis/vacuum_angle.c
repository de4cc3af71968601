// Means at a vacuum angle, where a field has the further weight exp(i theta Q). Charge conjugation
// reverses Q, so only cos theta Q acts on an observable that it leaves alone, and only sin theta Q
// on the charge itself. With V sites and g^2 = 1 / beta:
//
//   phase           <cos theta Q>, which is Z(theta) / Z(0)
//   vacuum_energy   -log(phase) / (V g^2)
//   electric_field  2 pi <Q sin theta Q> / (V g^2 phase)
//   any other O     <O cos theta Q> / phase
#include "analysis/parts.h"

#include "base/names.h"
#include "base/text.h"

#include <math.h>
#include <string.h>

// Every mean is divided by the phase, which must be so many errors from zero.
#define CLEAR_PHASE 4
// The angle acts only on fields with a charge. With fewer of them the errors would be too small.
#define FEWEST_CHARGED 10

// The fields that have weights at one mass, or without fermions, seen at one angle.
typedef struct {
    Analysis *analysis;
    double theta, mass;
    Samples charges;
    double *weights;      // those of the charges, times cos theta Q
    const char *reason;   // why nothing can be divided by the phase, or NULL
    const Theory *theory; // if the exact values are known
} Vacuum;

static Result *add_row(const Vacuum *v, const char *name, int time, const char *reason,
                       double exact) {
    Analysis *analysis = v->analysis;
    Result *row = reason ? add_no_result(analysis, name, v->mass, exact, reason)
                         : add_result(analysis, name, v->mass, &analysis->estimate, exact);
    row->theta = v->theta;
    row->time = time;
    row->is_detail = true;
    return row;
}

// Sets an estimate to the mean of Q^power f(theta Q), with the weights at theta = 0.
static void estimate_moment(const Vacuum *v, Estimate *moment, int power, double (*f)(double)) {
    const double *q = v->charges.values;
    for (size_t i = 0; i < v->charges.count; i++)
        moment->deviations[i] = pow(q[i], power) * f(v->theta * q[i]);
    estimate_mean(moment, (Samples){moment->deviations, v->charges.count, 1, v->charges.weights},
                  0);
}

static bool has_few_charges(const Vacuum *v) {
    size_t charged = 0;
    for (size_t i = 0; i < v->charges.count; i++)
        charged += v->charges.values[i] != 0;
    return charged < FEWEST_CHARGED && v->theta != 0;
}

// Takes the weights and the length of the series `model`, and leaves the phase in `term`.
static void enter(Vacuum *v, const Series *model) {
    Analysis *analysis = v->analysis;
    const AnalysisOptions *options = analysis->options;
    // Overlap fermions in the weight feel their own index.
    const bool by_index = options->is_overlap && options->weight_power > 0 && !isnan(model->mass);
    const Series *charges = dataset_find(analysis->data, by_index ? "index" : "charge", NAN);
    charges = charges ? charges : dataset_find(analysis->data, "charge", NAN);
    v->mass = model->mass;
    v->charges =
        (Samples){charges->values, MINIMUM(charges->configs, model->configs), 1, model->weights};
    v->theory =
        isnan(v->mass) && options->theory && options->theory->is_compact ? options->theory : NULL;
    for (size_t i = 0; i < v->charges.count; i++)
        v->weights[i] =
            (model->weights ? model->weights[i] : 1) * cos(v->theta * charges->values[i]);
    estimate_moment(v, &analysis->term, 0, cos);
    Estimate size = analysis->term;
    size.value = fabs(size.value);
    v->reason = has_few_charges(v)
                    ? "it needs " SPELL(FEWEST_CHARGED) " fields with a topological charge"
                : !is_clearly_positive(&size, CLEAR_PHASE)
                    ? "the phase is lost in the noise; use more fields or a smaller lattice"
                    : NULL;
}

// Sets the analysis's estimate to <Q^power f(theta Q)> / phase.
static void estimate_over_phase(const Vacuum *v, int power, double (*f)(double)) {
    Estimate *ratio = &v->analysis->estimate;
    const Estimate *phase = &v->analysis->term;
    estimate_moment(v, ratio, power, f);
    estimate_divide(ratio, phase);
}

static void add_vacuum(const Vacuum *v) {
    Analysis *analysis = v->analysis;
    Estimate *estimate = &analysis->estimate;
    const ThetaVacuum exact =
        v->theory ? theory_at_angle(*v->theory, v->theta) : (ThetaVacuum){NAN, NAN, NAN};
    const double unit = analysis->options->beta / analysis->options->volume; // 1 / (V g^2)
    const char *in_units = v->reason || unit > 0 ? v->reason : "it needs a gauge.beta above 0";

    estimate_moment(v, estimate, 0, cos);
    add_row(v, "phase", NO_TIME, has_few_charges(v) ? v->reason : NULL, exp(exact.log_phase));

    estimate_moment(v, estimate, 0, cos);
    const bool is_negative = !in_units && estimate->value < 0;
    estimate_log(estimate);
    estimate_scale(estimate, -unit);
    add_row(v, "vacuum_energy", NO_TIME, is_negative ? "the phase is negative" : in_units,
            -unit * exact.log_phase);

    // At theta = pi every sine is 0 but for rounding, which must not pass for a measurement.
    estimate_over_phase(v, 1, sin);
    estimate_scale(estimate, fabs(sin(v->theta)) < 1e-12 ? 0 : 2 * M_PI * unit);
    add_row(v, "electric_field", NO_TIME, in_units, 2 * M_PI * unit * exact.charge)->is_detail =
        false;

    estimate_over_phase(v, 2, cos);
    add_row(v, "charge_squared", NO_TIME, v->reason, exact.charge_squared);
}

// The number of plaquettes that a loop or a pair of Polyakov loops encloses, or NaN.
static double area_of(const Vacuum *v, const char *name, int time) {
    if (has_prefix(name, "wilson_loop_"))
        return time * strtod(name + strlen("wilson_loop_"), NULL);
    if (strcmp(name, "polyakov_correlator") == 0)
        return (double)time * v->analysis->options->ny;
    return strcmp(name, "plaquette") == 0 ? 1 : NAN;
}

static void add_series(const Vacuum *v, const Series *series) {
    // These are odd under charge conjugation, or belong to the weights.
    static const char *const left_out[] = {"charge",    "index",       "det_sign",
                                           "det_phase", WEIGHT_SERIES, NULL};
    const SeriesShape *shape = &series->shape;
    const Samples samples = {series->values, MINIMUM(series->configs, v->charges.count),
                             shape->times, v->weights};
    if (samples.count == 0 || find_name(shape->name, left_out) >= 0 || is_meson_ingredient(series))
        return;
    for (int t = 0; t < shape->times && analysis_goes_on(v->analysis); t++) {
        const int time = shape->first_time == NO_TIME ? NO_TIME : shape->first_time + t;
        const double area = area_of(v, shape->name, time);
        estimate_mean(&v->analysis->estimate, samples, t);
        add_row(v, shape->name, time, v->reason,
                v->theory && !isnan(area) ? theory_loop_at_angle(*v->theory, v->theta, area) : NAN);
    }
}

// All that needs no fermions, with the weights of `model`.
static void add_gauge(Vacuum *v, Series model) {
    const Dataset *data = v->analysis->data;
    enter(v, &model);
    add_vacuum(v);
    for (const Series *s = data->series; s < data->series + data->count; s++)
        if (isnan(s->mass))
            add_series(v, s);
}

static void analyse_angle(Vacuum *v, const Series *charges) {
    const Dataset *data = v->analysis->data;
    add_gauge(v, *charges);
    for (const Series *s = data->series; s < data->series + data->count; s++) {
        if (strcmp(s->shape.name, WEIGHT_SERIES) == 0) {
            add_gauge(v, (Series){s->shape, s->mass, s->configs, .weights = s->values});
        } else if (!isnan(s->mass) && s->configs > 0) {
            enter(v, s);
            add_series(v, s);
        }
    }
}

void analyse_vacuum_angles(Analysis *analysis) {
    const AnalysisOptions *options = analysis->options;
    const Series *charges = dataset_find(analysis->data, "charge", NAN);
    if (!charges || options->theta_count == 0)
        return;
    Vacuum v = {analysis, .weights = allocate(charges->configs, sizeof(double), analysis->error)};
    for (int i = options->theta_count - 1; i >= 0 && analysis_goes_on(analysis); i--) {
        v.theta = options->thetas[i];
        analyse_angle(&v, charges);
    }
    free(v.weights);
}
