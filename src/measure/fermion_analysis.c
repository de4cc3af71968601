// Pion and PCAC masses, the condensate, and the critical mass.
#include "base/memory.h"
#include "base/sort.h"
#include "measure/analysis.h"

#include <math.h>
#include <stdio.h>
#include <string.h>

// A configuration is exceptional if it alone has this share of C(ny / 2), and this many times the
// median.
#define EXCEPTIONAL_SHARE 0.05
#define EXCEPTIONAL_FACTOR 30

// The solves' errors swamp a correlator where its root is below this many tolerances times that at
// the source.
#define SAFETY 100

// A series with gaps on more of the configurations is dropped, rather than those configurations.
#define MOST_GAPS 0.1

enum { PION_SQUARED, PCAC, LINE_COUNT };

typedef struct {
    Analysis *analysis;
    size_t configs;
    double *both, *work; // [configuration][pion, axial], and two such rows
    int points;          // of the lines to extrapolate
    double *x;
    Estimate *y[LINE_COUNT];
} Study;

static Samples samples_of(const Study *study, const Series *series) {
    return (Samples){series->values, study->configs, series->times};
}

static bool is_exceptional(const Study *study, const Series *pion, int t) {
    double *sorted = study->analysis->estimate.deviations;
    double sum = 0;
    size_t place_of_largest = 0;
    for (size_t i = 0; i < study->configs; i++) {
        sum += sorted[i] = pion->values[i * (size_t)pion->times + (size_t)t];
        place_of_largest = sorted[i] > sorted[place_of_largest] ? i : place_of_largest;
    }
    sort_ascending(sorted, study->configs);
    const double largest = sorted[study->configs - 1];
    if (largest < EXCEPTIONAL_SHARE * sum ||
        largest < EXCEPTIONAL_FACTOR * sorted[(study->configs - 1) / 2])
        return false;
    Text *warnings = &study->analysis->warnings;
    text_add(warnings, "exceptional configurations at m0 = %s: one of %zu",
             numeral(pion->mass).text, study->configs);
    // Once some are dropped, a place is no longer a number.
    if (study->configs == study->analysis->data.configs)
        text_add(warnings, ", number %zu,", place_of_largest + 1);
    text_add(warnings,
             " carries %.0f%% of C(%d), so its errors are not reliable and it is left out of the "
             "critical mass\n",
             100 * largest / sum, t);
    return true;
}

// The last time, up to the middle, at which the solves are accurate enough for a correlator.
static int reach_of(const Study *study, const Series *series) {
    Estimate *mean = &study->analysis->estimate;
    estimate_mean(mean, samples_of(study, series), 0);
    const double least = pow(SAFETY * study->analysis->tolerance, 2) * fabs(mean->value);
    int t = 0;
    while (t < series->times / 2 &&
           (estimate_mean(mean, samples_of(study, series), t + 1), fabs(mean->value) >= least))
        t++;
    return t;
}

// False if there is no window within the correlator's reach.
static bool choose_window(const Study *study, const Series *series, Window *window) {
    Analysis *analysis = study->analysis;
    const int reach = reach_of(study, series);
    *window = analysis->window;
    if (reach == window->ny / 2)
        return true;
    if (!analysis->window_is_given)
        *window = (Window){window->ny, reach / 2, reach};
    const bool fits =
        window->first > 0 && (window->last <= reach || window->first >= window->ny - reach);
    text_add(&analysis->warnings,
             "%s at m0 = %s falls below the accuracy of the solves after t = %d, so later values "
             "mean nothing and %s; a smaller solve.tolerance reaches further\n",
             series->name, numeral(series->mass).text, reach,
             fits ? "its fit ends before them" : "it is not fitted");
    return fits;
}

// The function on each short window that starts at a time up to the middle.
static void report_in_time(const Study *study, const char *name, double mass, Samples samples,
                           Function *function, int span, int reach) {
    Analysis *analysis = study->analysis;
    const int ny = analysis->window.ny;
    for (int t = !span; t + span <= reach; t++) {
        estimate_function(&analysis->estimate, samples, function, &(Window){ny, t, t + span},
                          study->work);
        report_average(analysis, name, mass, t, &analysis->estimate, NAN);
    }
}

// The mean correlator is even about the middle, and the axial one odd.
static Samples fold(const Study *study, const Series *pion, const Series *axial) {
    const size_t ny = (size_t)pion->times;
    for (size_t i = 0; i < study->configs; i++)
        for (size_t t = 0; t < ny; t++) {
            const size_t here = i * ny + t;
            const size_t mirror = i * ny + (ny - t) % ny;
            study->both[here + i * ny] = (pion->values[here] + pion->values[mirror]) / 2;
            study->both[here + (i + 1) * ny] =
                axial ? (axial->values[here] - axial->values[mirror]) / 2 : 0;
        }
    return (Samples){study->both, study->configs, 2 * pion->times};
}

static void analyse_pion(Study *study, const Series *pion, const Series *axial,
                         const Window *window) {
    Analysis *analysis = study->analysis;
    const int reach = reach_of(study, pion);
    const double mass = pion->mass;
    const bool is_usable = !is_exceptional(study, pion, reach);
    Estimate *square = &study->y[PION_SQUARED][study->points];
    Estimate *quark = &study->y[PCAC][study->points];
    estimate_function(square, samples_of(study, pion), cosh_mass, window, study->work);
    report_result(analysis, "pion_mass", mass, square, NAN);
    if (isnan(square->value))
        text_add(&analysis->warnings, "no cosh fits the pion at m0 = %s from t = %d to %d\n",
                 numeral(mass).text, window->first, window->last);
    estimate_function(&analysis->estimate, samples_of(study, pion), cosh_amplitude, window,
                      study->work);
    report_number(analysis, "pion_amplitude", mass, analysis->estimate.value,
                  estimate_uncertainty(&analysis->estimate).error);
    report_number(analysis, "window_first", mass, window->first, NAN);
    report_number(analysis, "window_last", mass, window->last, NAN);
    estimate_square(square);

    const Samples folded = fold(study, pion, axial);
    report_in_time(study, "effective_mass", mass, folded, cosh_mass, 1, reach);
    if (axial) {
        estimate_function(quark, folded, pcac_mass, window, study->work);
        report_result(analysis, "pcac_mass", mass, quark, NAN);
        report_in_time(study, "pcac_mass", mass, folded, pcac_mass, 0, reach);
    }
    study->x[study->points] = mass;
    study->points += is_usable && isfinite(square->value);
}

static void analyse_series(Study *study, const Series *series) {
    Analysis *analysis = study->analysis;
    report_means(analysis, series, study->configs);
    Window window;
    if (!(strcmp(series->name, "pion") == 0 || has_prefix(series->name, "pion_k")) ||
        !choose_window(study, series, &window))
        return;
    if (strcmp(series->name, "pion") == 0) {
        analyse_pion(study, series, dataset_find(&analysis->data, "pcac", series->mass), &window);
    } else {
        char name[2 * SERIES_NAME_CAPACITY];
        snprintf(name, sizeof name, "pion_energy_%s", series->name + strlen("pion_"));
        estimate_function(&analysis->estimate, samples_of(study, series), cosh_mass, &window,
                          study->work);
        report_result(analysis, name, series->mass, &analysis->estimate, NAN);
    }
}

static void extrapolate(const Study *study) {
    static const char *const names[LINE_COUNT] = {"critical_mass", "critical_mass_pcac"};
    Analysis *analysis = study->analysis;
    double zeros[LINE_COUNT] = {NAN, NAN};
    double errors = 0;
    for (int line = 0; study->points >= 2 && line < LINE_COUNT && study->y[line]->count > 0;
         line++) {
        line_root(&analysis->estimate, study->points, study->x, study->y[line]);
        zeros[line] = analysis->estimate.value;
        errors += report_result(analysis, names[line], NAN, &analysis->estimate, NAN).error;
    }
    if (fabs(zeros[PION_SQUARED] - zeros[PCAC]) > 3 * errors)
        text_add(&analysis->warnings,
                 "the two critical masses differ by %.2g, far more than their statistical errors, "
                 "so straight lines do not describe these masses; take that as the uncertainty\n",
                 fabs(zeros[PION_SQUARED] - zeros[PCAC]));
    for (int i = 0; study->points >= 2 && i < study->points; i++)
        report_number(analysis, "pion_mass_squared", study->x[i], study->y[PION_SQUARED][i].value,
                      estimate_uncertainty(&study->y[PION_SQUARED][i]).error);
}

static void drop_failing_series(Analysis *analysis) {
    Dataset *data = &analysis->data;
    for (size_t i = 0; i < data->count;) {
        Series *series = &data->series[i];
        const size_t gaps = isnan(series->mass) ? 0 : dataset_gaps(data, series);
        if ((double)gaps <= MOST_GAPS * (double)data->configs) {
            i++;
            continue;
        }
        text_add(&analysis->warnings,
                 "%s at m0 = %s is left out of the fits, because solves did not converge on %zu of "
                 "%zu configurations; try the method auto, or more max_iterations, in a new "
                 "run.directory\n",
                 series->name, numeral(series->mass).text, gaps, data->configs);
        dataset_remove(data, series);
    }
}

void analyse_fermions(Analysis *analysis, Error *error) {
    drop_failing_series(analysis);
    Dataset *data = &analysis->data;
    const size_t masses = (size_t)analysis->mass_count;
    const size_t row = 2 * (size_t)analysis->window.ny;
    Study study = {analysis, .configs = dataset_drop_incomplete(data)};
    report_number(analysis, "configurations", NAN, (double)study.configs, NAN);
    if (study.configs < data->configs)
        text_add(
            &analysis->warnings,
            "%zu of %zu configurations are left out of all fits with fermions, because a solve on "
            "them did not converge; that biases the results. See measurements.csv\n",
            data->configs - study.configs, data->configs);
    if (study.configs == 0 || masses == 0)
        return;
    study.both = allocate((study.configs + 2) * row, sizeof(double), error);
    study.x = allocate(masses * (1 + LINE_COUNT * study.configs), sizeof(double), error);
    Estimate *points = allocate(LINE_COUNT * masses, sizeof *points, error);
    if (study.both && study.x && points) {
        study.work = study.both + study.configs * row;
        for (size_t i = 0; i < LINE_COUNT * masses; i++)
            points[i].deviations = study.x + masses + i * study.configs;
        study.y[PION_SQUARED] = points;
        study.y[PCAC] = points + masses;
        for (size_t i = 0; i < data->count; i++)
            if (!isnan(data->series[i].mass))
                analyse_series(&study, &data->series[i]);
        extrapolate(&study);
    }
    free(points);
    free(study.x);
    free(study.both);
}
