// Pion, PCAC and singlet masses, and the means of the other series with fermions.
#include "analysis/parts.h"
#include "base/sort.h"

#include <math.h>
#include <stdio.h>
#include <string.h>

// A configuration is exceptional if it alone has this share of C(ny / 2), and this many times the
// median.
#define EXCEPTIONAL_SHARE 0.05
#define EXCEPTIONAL_FACTOR 30
// A correlator is trusted while sqrt(C(t) / C(0)) is above this many times the solves' tolerance.
#define SAFETY 100
// If a series has gaps on a larger share of the configurations, the series is dropped and those
// configurations are kept.
#define MOST_GAPS 0.1

typedef struct {
    Analysis *analysis;
    bool keeps_numbers; // no configuration was dropped, so a place in a series gives its number
    double *folded;     // [configuration][pion, then axial]
    double *work;       // three such rows
    Points in_window;   // with room for each time up to the middle
    MassPoint *points;
    int point_count;
} Fermions;

static bool is_exceptional(const Fermions *f, const Series *pion, int t) {
    double *sorted = f->analysis->estimate.deviations;
    double sum = 0;
    size_t place_of_largest = 0;
    for (size_t i = 0; i < pion->configs; i++) {
        sum += sorted[i] = series_row(pion, i)[t] * (pion->weights ? pion->weights[i] : 1);
        place_of_largest = sorted[i] > sorted[place_of_largest] ? i : place_of_largest;
    }
    sort_ascending(sorted, pion->configs);
    const double largest = sorted[pion->configs - 1];
    if (largest < EXCEPTIONAL_SHARE * sum ||
        largest < EXCEPTIONAL_FACTOR * sorted[(pion->configs - 1) / 2])
        return false;
    char which[48] = "";
    if (f->keeps_numbers)
        snprintf(which, sizeof which, ", number %zu,", place_of_largest + 1);
    add_warning(f->analysis,
                "exceptional configurations at m0 = %s: one of %zu%s carries %.0f%% of C(%d), so "
                "its errors are not reliable and it is left out of the critical mass",
                numeral(pion->mass).text, pion->configs, which, 100 * largest / sum, t);
    return true;
}

// The last time, up to the middle, at which the solves are accurate enough for a correlator.
static int last_trusted_time(Analysis *analysis, const Series *series) {
    Estimate *mean = &analysis->estimate;
    estimate_mean(mean, series_samples(series), 0);
    const double least = pow(SAFETY * analysis->options->tolerance, 2) * fabs(mean->value);
    for (int t = 1; t <= series->shape.times / 2; t++) {
        estimate_mean(mean, series_samples(series), t);
        if (!(fabs(mean->value) >= least))
            return t - 1;
    }
    return series->shape.times / 2;
}

// False if no window lies within the times that can be trusted.
static bool choose_window(Analysis *analysis, const Series *series, int trusted, Window *window) {
    *window = analysis->options->window;
    if (trusted == window->ny / 2)
        return true;
    if (!analysis->options->window_is_given)
        *window = (Window){window->ny, trusted / 2, trusted};
    const bool fits =
        window->first > 0 && (window->last <= trusted || window->first >= window->ny - trusted);
    add_warning(
        analysis,
        "%s at m0 = %s falls below the accuracy of the solves after t = %d, so later values "
        "mean nothing and %s; a smaller solve.tolerance reaches further",
        series->shape.name, numeral(series->mass).text, trusted,
        fits ? "its fit ends before them" : "it is not fitted");
    return fits;
}

// The function on each window from t to t + span, as an effective mass is.
static void add_in_time(const Fermions *f, const char *name, double mass, Samples samples,
                        Function *function, int span, int trusted) {
    Analysis *analysis = f->analysis;
    const int ny = analysis->options->window.ny;
    for (int t = !span; t + span <= trusted && analysis_goes_on(analysis); t++) {
        estimate_function(&analysis->estimate, samples, function, &(Window){ny, t, t + span},
                          f->work);
        add_average(analysis, name, mass, t, &analysis->estimate, NAN);
    }
}

// The mean pion correlator is even about the middle, and the axial one is odd.
static Samples fold(const Fermions *f, const Series *pion, const Series *axial) {
    const int ny = pion->shape.times;
    double *row = f->folded;
    for (size_t i = 0; i < pion->configs; i++, row += 2 * (ptrdiff_t)ny)
        for (int t = 0; t < ny; t++) {
            const int mirror = (ny - t) % ny;
            row[t] = (series_row(pion, i)[t] + series_row(pion, i)[mirror]) / 2;
            row[ny + t] = axial ? (series_row(axial, i)[t] - series_row(axial, i)[mirror]) / 2 : 0;
        }
    return (Samples){f->folded, pion->configs, 2 * ny, pion->weights};
}

// The times of a window in a folded correlator, as distances from the middle.
static Points folded_window(const Fermions *f, const Window *window) {
    const int ny = window->ny;
    const int first = MINIMUM(window->first, ny - window->last);
    const int last = MINIMUM(ny / 2, MINIMUM(window->last, ny - window->first));
    Points points = f->in_window;
    points.count = last - first + 1;
    for (int i = 0; i < points.count; i++)
        points.x[i] = ny / 2.0 - (first + i);
    return points;
}

// The masses do not come from a least-squares fit, so one is made here to judge their model.
static void add_goodness_of_model(Analysis *analysis, Fit fit, Points points) {
    if (!analysis->error->failed && points.count > fit.parameter_count &&
        fit_unweighted(&fit, points, &analysis->estimate, analysis->error))
        add_goodness(analysis, fit, points);
}

static void add_cosh_mass(const Fermions *f, const char *name, const Series *series, Samples folded,
                          const Window *window, Estimate *mass) {
    estimate_function(mass, series_samples(series), cosh_mass, window, f->work);
    add_result(f->analysis, name, series->mass, mass, NAN);
    const Points points = folded_window(f, window);
    for (int i = 0; i < points.count; i++) {
        estimate_mean(&points.y[i], folded, window->ny / 2 - (int)points.x[i]);
        estimate_log(&points.y[i]);
    }
    add_goodness_of_model(f->analysis, (Fit){log_cosh_model, 2, .parameters = {mass->value}},
                          points);
}

static void add_pcac_mass(const Fermions *f, MassPoint *point, Samples folded,
                          const Window *window) {
    estimate_function(&point->pcac, folded, pcac_mass, window, f->work);
    add_result(f->analysis, "pcac_mass", point->mass, &point->pcac, NAN);
    const Points points = folded_window(f, window);
    for (int i = 0; i < points.count; i++) {
        const int t = window->ny / 2 - (int)points.x[i];
        estimate_function(&points.y[i], folded, pcac_mass, &(Window){window->ny, t, t}, f->work);
    }
    add_goodness_of_model(f->analysis, (Fit){.model = constant_model, 1}, points);
}

static void add_singlet(const Fermions *f, MassPoint *point, const Series *pion,
                        const Series *disconnected) {
    Analysis *analysis = f->analysis;
    const double mass = pion->mass;
    if (!has_singlet_at(analysis, mass))
        return;
    const Series eta =
        singlet_correlator(pion, disconnected, analysis->options->flavours, f->folded);
    const Samples samples = series_samples(&eta);
    add_means(analysis, &eta);
    add_in_time(f, "eta_effective_mass", mass, samples, cosh_mass, 1, eta.shape.times / 2);
    Window window;
    if (!singlet_window(analysis, &eta, &window))
        return;
    add_cosh_mass(f, "eta_mass", &eta, samples, &window, &point->eta);
    add_detail(analysis, "eta_window_first", mass, window.first, NAN);
    add_detail(analysis, "eta_window_last", mass, window.last, NAN);
}

static void analyse_pion(Fermions *f, const Series *pion, int trusted, const Window *window) {
    Analysis *analysis = f->analysis;
    const double mass = pion->mass;
    const Series *axial = dataset_find(analysis->data, "pcac", mass);
    MassPoint *point = &f->points[f->point_count++];
    point->mass = mass;
    point->is_exceptional = is_exceptional(f, pion, trusted);

    const Samples folded = fold(f, pion, axial);
    add_cosh_mass(f, "pion_mass", pion, folded, window, &point->pion_squared);
    estimate_square(&point->pion_squared);
    if (isnan(point->pion_squared.value))
        add_warning(analysis, "no cosh fits the pion at m0 = %s from t = %d to %d",
                    numeral(mass).text, window->first, window->last);
    estimate_function(&analysis->estimate, series_samples(pion), cosh_amplitude, window, f->work);
    add_detail(analysis, "pion_amplitude", mass, analysis->estimate.value,
               estimate_uncertainty(&analysis->estimate).error);
    add_detail(analysis, "window_first", mass, window->first, NAN);
    add_detail(analysis, "window_last", mass, window->last, NAN);

    add_in_time(f, "effective_mass", mass, folded, cosh_mass, 1, trusted);
    if (axial) {
        add_pcac_mass(f, point, folded, window);
        add_in_time(f, "pcac_mass", mass, folded, pcac_mass, 0, trusted);
    }
    const Series *disconnected = dataset_find(analysis->data, "eta_disconnected", mass);
    if (disconnected)
        add_singlet(f, point, pion, disconnected);
}

static bool is_named(const Series *series, const char *name) {
    return strcmp(series->shape.name, name) == 0;
}

static bool is_pion(const Series *series) {
    return is_named(series, "pion");
}

static void analyse_series(Fermions *f, const Series *series) {
    Analysis *analysis = f->analysis;
    if (is_named(series, "det_phase"))
        analyse_sign(analysis, series);
    else if (!is_named(series, WEIGHT_SERIES))
        add_means(analysis, series);
    if (!is_pion(series) && !has_prefix(series->shape.name, "pion_k"))
        return;
    const int trusted = last_trusted_time(analysis, series);
    Window window;
    if (!choose_window(analysis, series, trusted, &window))
        return;
    if (is_pion(series)) {
        analyse_pion(f, series, trusted, &window);
        return;
    }
    char name[RESULT_NAME_CAPACITY];
    snprintf(name, sizeof name, "pion_energy_%s", series->shape.name + strlen("pion_"));
    add_cosh_mass(f, name, series, fold(f, series, NULL), &window, &analysis->estimate);
}

static void drop_failing_series(Analysis *analysis) {
    Dataset *data = analysis->data;
    for (size_t i = 0; i < data->count;) {
        Series *series = &data->series[i];
        const size_t gaps = isnan(series->mass) ? 0 : series_gaps(series);
        if ((double)gaps <= MOST_GAPS * (double)series->configs) {
            i++;
            continue;
        }
        if (is_named(series, "log_det") || is_named(series, "trace"))
            add_warning(analysis,
                        "%s at m0 = %s is left out of the fits, because D is singular on %zu of "
                        "%zu configurations",
                        series->shape.name, numeral(series->mass).text, gaps, series->configs);
        else if (is_named(series, "eta_disconnected")) // which may be exact or come from solves
            add_warning(analysis,
                        "%s at m0 = %s is left out of the fits, because D is singular or solves "
                        "did not converge on %zu of %zu configurations",
                        series->shape.name, numeral(series->mass).text, gaps, series->configs);
        else
            add_warning(
                analysis,
                "%s at m0 = %s is left out of the fits, because solves did not converge on %zu "
                "of %zu configurations; raise solve.max_iterations, or try other solve.methods "
                "in a new run.directory (auto is the most robust)",
                series->shape.name, numeral(series->mass).text, gaps, series->configs);
        dataset_remove(data, series);
    }
}

// Returns how many configurations are left, and sets `dropped` to how many are not.
static size_t drop_failures(Analysis *analysis, size_t *dropped) {
    drop_failing_series(analysis);
    const size_t configs = dataset_configs(analysis->data);
    *dropped = dataset_drop_incomplete(analysis->data);
    add_detail(analysis, "configurations", NAN, (double)(configs - *dropped), NAN);
    if (*dropped > 0)
        add_warning(analysis,
                    "%zu of %zu configurations are left out of all fits with fermions, because a "
                    "solve on them did not converge or D is singular; that biases the results. See "
                    "measurements.csv",
                    *dropped, configs);
    return configs - *dropped;
}

static void analyse_all_series(Fermions *f) {
    Analysis *analysis = f->analysis;
    const Dataset *data = analysis->data;
    for (size_t i = 0; i < data->count && analysis_goes_on(analysis); i++)
        if (!isnan(data->series[i].mass) && data->series[i].configs > 0)
            analyse_series(f, &data->series[i]);
    if (analysis_goes_on(analysis))
        add_continuum_singlet(analysis, f->points, f->point_count);
    if (analysis_goes_on(analysis))
        analyse_critical_mass(analysis, f->points, f->point_count);
}

void analyse_fermions(Analysis *analysis) {
    const Dataset *data = analysis->data;
    Error *error = analysis->error;
    size_t dropped;
    const size_t configs = drop_failures(analysis, &dropped);
    size_t pions = 0;
    size_t ny = 0; // stays 0 if there is no correlator to fit
    for (size_t i = 0; i < data->count; i++) {
        pions += is_pion(&data->series[i]);
        if (has_prefix(data->series[i].shape.name, "pion"))
            ny = (size_t)analysis->options->window.ny;
    }
    const size_t times = ny / 2 + 1;
    Fermions f = {analysis, .keeps_numbers = dropped == 0};
    f.folded = allocate(configs * 2 * ny, sizeof(double), error);
    f.work = allocate(3 * (2 * ny), sizeof(double), error);
    f.in_window.x = allocate(times, sizeof(double), error);
    f.in_window.y = allocate(times, sizeof(Estimate), error);
    f.points = allocate(pions, sizeof *f.points, error);
    double *deviations = allocate((3 * pions + times) * configs, sizeof(double), error);
    if (f.folded && f.work && f.in_window.x && f.in_window.y && f.points && deviations) {
        for (size_t i = 0; i < pions; i++) {
            f.points[i].pion_squared = (Estimate){NAN, deviations + 3 * i * configs, 0};
            f.points[i].pcac = (Estimate){NAN, deviations + (3 * i + 1) * configs, 0};
            f.points[i].eta = (Estimate){NAN, deviations + (3 * i + 2) * configs, 0};
        }
        for (size_t i = 0; i < times; i++)
            f.in_window.y[i].deviations = deviations + (3 * pions + i) * configs;
        analyse_all_series(&f);
    }
    free(deviations);
    free(f.points);
    free(f.in_window.y);
    free(f.in_window.x);
    free(f.work);
    free(f.folded);
}
