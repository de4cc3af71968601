// The results that need no fermions, beside their exact values.
#include "analysis/parts.h"
#include "base/names.h"

#include <math.h>

// An error from fewer independent configurations is too noisy to accuse a sampler with.
enum { ENOUGH_CONFIGURATIONS = 25 };
// Fewer fields with a charge tell nothing of what such fields add to a mean.
enum { FEWEST_CHARGED = 4 };
// A Creutz ratio needs loops that are so many errors above zero.
#define CLEAR_LOOP 3

static double exact_loop(const Analysis *analysis, double area) {
    return analysis->options->theory ? theory_loop(*analysis->options->theory, area) : NAN;
}

// The exact value of whatever is odd under a symmetry of the theory.
static double exact_zero(const Analysis *analysis) {
    return analysis->options->theory ? 0 : NAN;
}

static void warn_if_inexact(Analysis *analysis, const char *what, const Result *mean,
                            size_t configs) {
    const double errors = fabs(mean->value - mean->exact) / mean->uncertainty.error;
    if (errors > 5 && (double)configs >= 2 * mean->uncertainty.tau * ENOUGH_CONFIGURATIONS)
        add_warning(analysis,
                    "%s is %.7g, which is %.0f errors from the exact %.7g; these fields do not "
                    "follow the pure gauge theory at beta = %s",
                    what, mean->value, errors, mean->exact,
                    numeral(analysis->options->theory->beta).text);
}

// A field whose sea has a negative determinant counts as -1.
static void count_charges(Analysis *analysis, const Series *charges, const double *exact,
                          int64_t exact_count) {
    int64_t largest = 0;
    for (size_t i = 0; i < charges->configs; i++)
        largest = MAXIMUM(largest, (int64_t)fabs(charges->values[i]));
    while (exact && largest + 1 < exact_count && exact[largest + 1] > 1e-3 * exact[0])
        largest++;
    ChargeBin *bins = allocate((size_t)(2 * largest + 1), sizeof *bins, analysis->error);
    if (!bins)
        return;
    for (int64_t q = -largest; q <= largest; q++)
        bins[largest + q] = (ChargeBin){q, 0,
                                        !exact                   ? NAN
                                        : llabs(q) < exact_count ? exact[llabs(q)]
                                                                 : 0};
    for (size_t i = 0; i < charges->configs; i++)
        bins[largest + (int64_t)charges->values[i]].count +=
            charges->weights && charges->weights[i] < 0 ? -1 : 1;
    analysis->results->charges = bins;
    analysis->results->charge_count = (size_t)(2 * largest + 1);
}

// The exact mean squared charge, or NaN. The caller frees the probabilities, which may be NULL.
static double exact_charges(const Theory *theory, double **probabilities, int64_t *count,
                            Error *error) {
    *count = 0;
    *probabilities = theory && theory->is_compact ? theory_charges(*theory, count, error) : NULL;
    double square = *probabilities ? 0 : NAN;
    for (int64_t q = 1; *probabilities && q < *count; q++)
        square += 2 * pow((double)q, 2) * (*probabilities)[q];
    return square;
}

// How many of so many fields have a charge in a pure gauge theory. NaN if that is not known.
static double expected_charged(const Theory *theory, size_t configs, Error *error) {
    double *probabilities;
    int64_t count;
    exact_charges(theory, &probabilities, &count, error);
    const double charged = probabilities ? (1 - probabilities[0]) * (double)configs : NAN;
    free(probabilities);
    return charged;
}

// Light sea fermions make fields with a charge rare, by the same small eigenvalue that makes their
// propagators large. So these fields matter even where a chain has met hardly any.
static bool lacks_zero_modes(Analysis *analysis, const Series *charges) {
    const AnalysisOptions *options = analysis->options;
    size_t charged = 0;
    for (size_t i = 0; i < charges->configs; i++)
        charged += charges->values[i] != 0;
    const Theory quenched = {true, options->beta, options->volume};
    return options->flavours > 0 && options->weight_power == 0 && options->beta > 0 &&
           charged < FEWEST_CHARGED &&
           expected_charged(&quenched, charges->configs, analysis->error) > 4 * FEWEST_CHARGED;
}

// A charge that stays 0 is no sign of freezing where the theory may expect hardly any other.
static bool is_stuck(Analysis *analysis, const Estimate *charge) {
    if (charge->count < 10 || estimate_uncertainty(charge).error > 0)
        return false;
    const Theory *theory = analysis->options->theory;
    if (charge->value != 0 || expected_charged(theory, charge->count, analysis->error) > 7)
        return true;
    if (!analysis->options->moves_charge && !theory)
        add_warning(analysis, "the charge is 0 on all fields; if their sampler cannot change it, "
                              "the averages are those of that sector alone");
    return false;
}

// Every observable depends on the charge and on the plaquette, if only slightly. A chain that is
// too short for either of them therefore has no error that can be trusted.
void judge_chain(Analysis *analysis) {
    const Series *plaquettes = dataset_find(analysis->data, "plaquette", NAN);
    const Series *charges = dataset_find(analysis->data, "charge", NAN);
    Estimate *mean = &analysis->estimate;
    if (!analysis->options->is_chain || analysis->reason || !plaquettes || !charges)
        return;
    estimate_mean(mean, series_samples(plaquettes), 0);
    if (estimate_uncertainty(mean).is_chain_too_short)
        analysis->reason = "the chain is too short for the plaquette's autocorrelation";
    estimate_mean(mean, series_samples(charges), 0);
    if (is_stuck(analysis, mean))
        analysis->reason = "the topological charge is frozen; use winding steps";
    else if (estimate_uncertainty(mean).is_chain_too_short)
        analysis->reason = "the chain is too short for the charge's autocorrelation";
    if (lacks_zero_modes(analysis, charges))
        analysis->reason_with_fermions =
            "the rare fields with a charge matter here and the chain is too short to meet four";
}

// Where no field has a charge, one might well have had one. That is then the error.
static Result *add_charge_moment(Analysis *analysis, const char *name, const Series *charges,
                                 int power, double scale, double exact) {
    Estimate *mean = &analysis->estimate;
    for (size_t i = 0; i < charges->configs; i++)
        mean->deviations[i] = scale * pow(charges->values[i], power);
    estimate_mean(mean, (Samples){mean->deviations, charges->configs, 1, charges->weights}, 0);
    Result *result = add_result(analysis, name, charges->mass, mean, scale * exact);
    if (result->value == 0 && result->uncertainty.error == 0)
        result->uncertainty.error = scale / (double)charges->configs;
    return result;
}

static void analyse_charge(Analysis *analysis, const Series *charges) {
    double *probabilities;
    int64_t count;
    const double exact =
        exact_charges(analysis->options->theory, &probabilities, &count, analysis->error);
    if (isnan(charges->mass))
        count_charges(analysis, charges, probabilities, count);
    free(probabilities);
    add_charge_moment(analysis, "charge", charges, 1, 1, exact_zero(analysis));
    const Result *square = add_charge_moment(analysis, "charge_squared", charges, 2, 1, exact);
    // Where few fields have a charge, the error of its square says little.
    if (exact * (double)charges->configs >= 100)
        warn_if_inexact(analysis, "the mean squared charge", square, charges->configs);
    add_charge_moment(analysis, "susceptibility", charges, 2, 1 / analysis->options->volume, exact);
}

static const Series *loops_of_width(Analysis *analysis, double mass, int r) {
    return dataset_find(analysis->data, phrase("wilson_loop_%d", r).text, mass);
}

// -log (W(r, t) W(r - 1, t - 1) / (W(r - 1, t) W(r, t - 1))).
static Result *add_creutz_ratio(Analysis *analysis, const char *name, double mass, int r, int t) {
    Estimate *loop = &analysis->term;
    Estimate *ratio = &analysis->estimate;
    estimate_clear(ratio, loops_of_width(analysis, mass, r)->configs);
    double exact = 0;
    bool is_clear = true;
    for (int corner = 0; corner < 4; corner++) {
        const int width = r - corner / 2;
        const int height = t - corner % 2;
        const double sign = corner / 2 == corner % 2 ? -1 : 1;
        estimate_mean(loop, series_samples(loops_of_width(analysis, mass, width)), height - 1);
        is_clear &= is_clearly_positive(loop, CLEAR_LOOP);
        estimate_log(loop);
        estimate_add(ratio, sign, loop);
        exact += sign * log(exact_loop(analysis, width * height));
    }
    return is_clear ? add_result(analysis, name, mass, ratio, exact)
                    : add_no_result(analysis, name, mass, exact, "its loops are lost in the noise");
}

// The ratio at 2 x 2 has the least noise, and is also given as the string tension.
static void analyse_creutz_ratios(Analysis *analysis, double mass) {
    const Series *series = loops_of_width(analysis, mass, 2);
    if (series)
        add_creutz_ratio(analysis, "string_tension", mass, 2, 2);
    for (int r = 2; (series = loops_of_width(analysis, mass, r)); r++)
        for (int t = 2; t <= series->shape.times && analysis_goes_on(analysis); t++) {
            add_creutz_ratio(analysis, phrase("creutz_%dx%d", r, t).text, mass, r, t)->is_detail =
                r != t || r == 2;
        }
}

static void analyse_wilson_loops(Analysis *analysis, double mass) {
    Estimate *estimate = &analysis->estimate;
    const Series *series;
    for (int r = 1; (series = loops_of_width(analysis, mass, r)) && analysis_goes_on(analysis); r++)
        for (int t = 1; t <= series->shape.times; t++) {
            const double exact = exact_loop(analysis, r * t);
            estimate_mean(estimate, series_samples(series), t - 1);
            add_average(analysis, series->shape.name, mass, t, estimate, exact);
            if (r == t && r > 1)
                add_result(analysis, phrase("%sx%d", series->shape.name, t).text, mass, estimate,
                           exact);
        }
    analyse_creutz_ratios(analysis, mass);
}

// Two Polyakov loops at the distance r enclose a strip of r ny plaquettes.
static void analyse_polyakov_loops(Analysis *analysis, double mass) {
    Estimate *estimate = &analysis->estimate;
    const Series *series = dataset_find(analysis->data, "polyakov_loop", mass);
    if (series) {
        estimate_mean(estimate, series_samples(series), 0);
        add_result(analysis, series->shape.name, mass, estimate, exact_zero(analysis));
    }
    series = dataset_find(analysis->data, "polyakov_correlator", mass);
    for (int r = 0; series && r < series->shape.times; r++) {
        estimate_mean(estimate, series_samples(series), r);
        add_average(analysis, series->shape.name, mass, r, estimate,
                    exact_loop(analysis, (double)r * analysis->options->ny));
    }
}

// A series without an analysis of its own, such as that of a new observable, gets its mean.
static void analyse_others(Analysis *analysis, double mass) {
    static const char *const known[] = {
        "plaquette",   "charge", "polyakov_loop", "polyakov_correlator", "det_sign",
        WEIGHT_SERIES, NULL};
    for (size_t i = 0; i < analysis->data->count; i++) {
        const Series *series = &analysis->data->series[i];
        if (!isnan(series->mass) == !isnan(mass) && find_name(series->shape.name, known) < 0 &&
            !has_prefix(series->shape.name, "wilson_loop_"))
            add_means(analysis, series, false);
    }
}

void analyse_gauge(Analysis *analysis, double mass) {
    const Series *plaquettes = dataset_find(analysis->data, "plaquette", mass);
    const Series *charges = dataset_find(analysis->data, "charge", mass);
    if (plaquettes) {
        estimate_mean(&analysis->estimate, series_samples(plaquettes), 0);
        const Result *mean =
            add_result(analysis, "plaquette", mass, &analysis->estimate, exact_loop(analysis, 1));
        warn_if_inexact(analysis, "the mean plaquette", mean, plaquettes->configs);
    }
    if (charges)
        analyse_charge(analysis, charges);
    analyse_wilson_loops(analysis, mass);
    analyse_polyakov_loops(analysis, mass);
    analyse_others(analysis, mass);
}
