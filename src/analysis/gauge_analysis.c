// The results that need no fermions, beside their exact values.
#include "analysis/parts.h"
#include "base/names.h"

#include <math.h>
#include <stdio.h>

static double exact_loop(const Analysis *analysis, double area) {
    return analysis->options->theory ? theory_loop(*analysis->options->theory, area) : NAN;
}

// The exact value of whatever is odd under a symmetry of the theory.
static double exact_zero(const Analysis *analysis) {
    return analysis->options->theory ? 0 : NAN;
}

// Of the estimate that the analysis holds. With few configurations its error is itself too noisy.
static void warn_if_inexact(Analysis *analysis, const char *what, Uncertainty u, double exact) {
    const Estimate *estimate = &analysis->estimate;
    const double errors = fabs(estimate->value - exact) / u.error;
    if (errors > 5 && (double)estimate->count >= 2 * u.tau * ENOUGH_CONFIGURATIONS)
        add_warning(analysis,
                    "%s is %.7g, which is %.0f errors from the exact %.7g; these fields do not "
                    "follow the pure gauge theory at beta = %s",
                    what, estimate->value, errors, exact,
                    numeral(analysis->options->theory->beta).text);
}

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
        bins[largest + (int64_t)charges->values[i]].count++;
    analysis->results->charges = bins;
    analysis->results->charge_count = (size_t)(2 * largest + 1);
}

// A charge that stays 0 is no sign of freezing where the theory expects hardly any other.
static void warn_if_frozen(Analysis *analysis, const Estimate *charge, Uncertainty u,
                           double exact_square) {
    const double configs = (double)charge->count;
    const bool is_stuck =
        u.error == 0 && configs >= 10 && (charge->value != 0 || !(exact_square * configs < 3));
    const bool has_sea = analysis->options->flavours > 0 && analysis->options->weight_power == 0;
    if (analysis->options->is_chain && (is_stuck || (u.tau > 2 && u.tau > configs / 50)))
        add_warning(analysis,
                    "frozen topology: the charge %s, so results may be biased and errors too "
                    "small; %s, or a larger separation",
                    is_stuck ? "never changes" : "changes too rarely",
                    has_sea ? "with HMC, use winding steps and more configurations"
                            : "use source = exact");
}

static void analyse_charge(Analysis *analysis, const Series *charges) {
    const Theory *theory = analysis->options->theory;
    int64_t count = 0;
    double *exact =
        theory && theory->is_compact ? theory_charges(*theory, &count, analysis->error) : NULL;
    double exact_square = exact ? 0 : NAN;
    for (int64_t q = 1; exact && q < count; q++)
        exact_square += 2 * pow((double)q, 2) * exact[q];
    if (!charges->weights)
        count_charges(analysis, charges, exact, count);
    free(exact);

    Estimate *estimate = &analysis->estimate;
    estimate_mean(estimate, series_samples(charges), 0);
    const Uncertainty of_charge =
        add_result(analysis, "charge", charges->mass, estimate, exact_zero(analysis));
    if (!charges->weights)
        warn_if_frozen(analysis, estimate, of_charge, exact_square);
    for (size_t i = 0; i < charges->configs; i++)
        estimate->deviations[i] = pow(charges->values[i], 2);
    estimate_mean(estimate, (Samples){estimate->deviations, charges->configs, 1, charges->weights},
                  0);
    const Uncertainty u =
        add_result(analysis, "charge_squared", charges->mass, estimate, exact_square);
    // Where few fields have a charge, the error of its square says little.
    if (exact_square * (double)charges->configs >= 100)
        warn_if_inexact(analysis, "the mean squared charge", u, exact_square);
    estimate_scale(estimate, 1 / analysis->options->volume);
    add_result(analysis, "susceptibility", charges->mass, estimate,
               exact_square / analysis->options->volume);
}

// `w` holds W(r - 1, t - 1), W(r - 1, t), W(r, t - 1) and W(r, t).
static double creutz_ratio(const double *w, const void *context) {
    (void)context;
    return -log(w[0] * w[3] / (w[1] * w[2]));
}

static const Series *loops_of_width(Analysis *analysis, double mass, int r) {
    char name[SERIES_NAME_CAPACITY];
    snprintf(name, sizeof name, "wilson_loop_%d", r);
    return dataset_find(analysis->data, name, mass);
}

// The ratio at 2 x 2 has the least noise, and is also given as the string tension.
static void add_creutz_ratio(Analysis *analysis, double mass, int r, int t, double *w) {
    const Series *narrow = loops_of_width(analysis, mass, r - 1);
    const Series *wide = loops_of_width(analysis, mass, r);
    for (size_t i = 0; i < 4 * wide->configs; i++)
        w[i] = series_row(i % 4 < 2 ? narrow : wide, i / 4)[(size_t)t - 2 + i % 2];
    Estimate *ratio = &analysis->estimate;
    double work[3 * 4];
    estimate_function(ratio, (Samples){w, wide->configs, 4, wide->weights}, creutz_ratio, NULL,
                      work);
    const double exact = creutz_ratio(
        (double[]){exact_loop(analysis, (r - 1) * (t - 1)), exact_loop(analysis, (r - 1) * t),
                   exact_loop(analysis, r * (t - 1)), exact_loop(analysis, r * t)},
        NULL);
    char name[RESULT_NAME_CAPACITY];
    snprintf(name, sizeof name, "creutz_%dx%d", r, t);
    if (r == 2 && t == 2)
        add_result(analysis, "string_tension", mass, ratio, exact);
    results_add(analysis->results, name,
                (Result){"", mass, ratio->value, exact, estimate_uncertainty(ratio), NAN,
                         .is_detail = r != t || r == 2},
                analysis->error);
}

static void analyse_creutz_ratios(Analysis *analysis, double mass) {
    const Series *series = loops_of_width(analysis, mass, 2);
    double *w = series ? allocate(4 * series->configs, sizeof *w, analysis->error) : NULL;
    for (int r = 2; w && (series = loops_of_width(analysis, mass, r)); r++)
        for (int t = 2; t <= series->shape.times && analysis_goes_on(analysis); t++)
            add_creutz_ratio(analysis, mass, r, t, w);
    free(w);
}

static void analyse_wilson_loops(Analysis *analysis, double mass) {
    Estimate *estimate = &analysis->estimate;
    const Series *series;
    for (int r = 1; (series = loops_of_width(analysis, mass, r)) && analysis_goes_on(analysis); r++)
        for (int t = 1; t <= series->shape.times; t++) {
            const double exact = exact_loop(analysis, r * t);
            char name[RESULT_NAME_CAPACITY];
            snprintf(name, sizeof name, "%sx%d", series->shape.name, t);
            estimate_mean(estimate, series_samples(series), t - 1);
            add_average(analysis, series->shape.name, mass, t, estimate, exact);
            if (r == t && r > 1)
                add_result(analysis, name, mass, estimate, exact);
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
                    exact_loop(analysis, (double)r * analysis->options->window.ny));
    }
}

// A series without an analysis of its own, such as that of a new observable, gets its mean.
static void analyse_others(Analysis *analysis, double mass) {
    static const char *const known[] = {"plaquette", "charge", "polyakov_loop",
                                        "polyakov_correlator", NULL};
    for (size_t i = 0; i < analysis->data->count; i++) {
        const Series *series = &analysis->data->series[i];
        if (!isnan(series->mass) == !isnan(mass) && find_name(series->shape.name, known) < 0 &&
            !has_prefix(series->shape.name, "wilson_loop_"))
            add_means(analysis, series);
    }
}

void analyse_gauge(Analysis *analysis, double mass) {
    const Series *plaquettes = dataset_find(analysis->data, "plaquette", mass);
    const Series *charges = dataset_find(analysis->data, "charge", mass);
    if (plaquettes) {
        estimate_mean(&analysis->estimate, series_samples(plaquettes), 0);
        const double exact = exact_loop(analysis, 1);
        warn_if_inexact(analysis, "the mean plaquette",
                        add_result(analysis, "plaquette", mass, &analysis->estimate, exact), exact);
    }
    if (charges)
        analyse_charge(analysis, charges);
    analyse_wilson_loops(analysis, mass);
    analyse_polyakov_loops(analysis, mass);
    analyse_others(analysis, mass);
}
