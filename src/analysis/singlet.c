// The flavour singlet: its correlator, the window of its fit, and its mass with massless fermions.
#include "analysis/parts.h"

#include <math.h>

// The correlator is fitted while it is this many errors above zero.
#define CLEAR_SIGNAL 5
// A mass that was converted from kappa by hand may differ by this much.
#define SAME_MASS 1e-4
enum { EARLIEST_TIME = 3 }; // before this the correlator shows the lattice's heavy states

// At any other mass the correlator has a double pole, and is no sum of exponentials.
bool has_singlet_at(Analysis *analysis, double mass) {
    const AnalysisOptions *options = analysis->options;
    if (options->flavours == 0)
        add_warning(analysis,
                    "there is no eta_mass at m0 = %s, because without sea fermions the singlet is "
                    "the pion; set measure.flavours, or use gauge.source = hmc",
                    numeral(mass).text);
    else if (options->weight_power == 0 && fabs(mass - options->sea_mass) > SAME_MASS)
        add_warning(analysis,
                    "there is no eta_mass at m0 = %s, because the sea fermions have m0 = %s",
                    numeral(mass).text, numeral(options->sea_mass).text);
    else
        return true;
    return false;
}

Series singlet_correlator(const Series *pion, const Series *disconnected, int flavours,
                          double *room) {
    const int ny = pion->shape.times;
    Series eta = *pion;
    eta.shape = (SeriesShape){"eta", 0, ny};
    eta.configs = MINIMUM(pion->configs, disconnected->configs);
    eta.values = room;
    for (size_t i = 0; i < eta.configs; i++) {
        const double *connected = series_row(pion, i);
        for (int t = 0; t < ny; t++)
            series_row(&eta, i)[t] = (connected[t] + connected[(ny - t) % ny]) / 2 -
                                     flavours * series_row(disconnected, i)[t];
    }
    return eta;
}

// Unlike the pion's, the singlet's noise does not fall with t, so the window ends where the signal
// does. It is the later half of those times.
bool singlet_window(Analysis *analysis, const Series *eta, Window *window) {
    *window = analysis->options->window;
    if (analysis->options->window_is_given)
        return true;
    Estimate *mean = &analysis->estimate;
    for (window->last = 0; window->last < window->ny / 2; window->last++) {
        estimate_mean(mean, series_samples(eta), window->last + 1);
        if (!(mean->value > CLEAR_SIGNAL * estimate_uncertainty(mean).error))
            break;
    }
    window->first = MAXIMUM(EARLIEST_TIME, window->last / 2);
    if (window->first >= window->last)
        add_warning(analysis,
                    "there is no eta_mass at m0 = %s, because its correlator has a signal only up "
                    "to t = %d; use more configurations or a longer lattice, or set measure.window",
                    numeral(eta->mass).text, window->last);
    return window->first < window->last;
}

static double line_model(double x, const double *parameters, double *derivatives) {
    derivatives[0] = 1;
    derivatives[1] = x;
    return parameters[0] + parameters[1] * x;
}

static bool is_fitted(const MassPoint *point) {
    return isfinite(point->eta.value) && isfinite(point->pcac.value);
}

void add_continuum_singlet(Analysis *analysis, const MassPoint *points, int count) {
    const AnalysisOptions *options = analysis->options;
    bool has_any = false;
    for (int i = 0; i < count; i++)
        has_any |= is_fitted(&points[i]);
    if (has_any && options->beta > 0)
        results_add(analysis->results, "eta_mass_continuum",
                    (Result){"",
                             NAN,
                             sqrt(options->flavours / (M_PI * options->beta)),
                             NAN,
                             {NAN, NAN, NAN},
                             .chi2_per_dof = NAN},
                    analysis->error);
}

// A straight line through the singlet's masses against the PCAC masses.
static void extrapolate(Analysis *analysis, MassPoint *all, int count, Points points) {
    Fit line = {line_model, .parameter_count = 2};
    if (!fit_unweighted(&line, points, &analysis->estimate, analysis->error))
        return;
    // A point that moves sideways is as far from the line as one that moves down.
    const double slope = line.parameters[1];
    for (MassPoint *p = all; p < all + count; p++)
        for (size_t i = 0; is_fitted(p) && i < p->eta.count; i++)
            p->eta.deviations[i] -= slope * p->pcac.deviations[i];
    if (!fit_unweighted(&line, points, &analysis->estimate, analysis->error))
        return;
    add_result(analysis, "eta_mass_massless", NAN, &analysis->estimate, NAN);
    add_goodness(analysis, line, points);
    add_detail(analysis, "eta_mass_slope", NAN, line.parameters[1], line.errors[1]);
}

void analyse_massless_singlet(Analysis *analysis, MassPoint *all, int count) {
    Points points = {0, allocate((size_t)count, sizeof(double), analysis->error),
                     allocate((size_t)count, sizeof(Estimate), analysis->error)};
    for (MassPoint *p = all; points.x && points.y && p < all + count; p++)
        if (is_fitted(p)) {
            estimate_extend(&p->eta, p->pcac.count);
            points.x[points.count] = p->pcac.value;
            points.y[points.count++] = p->eta;
        }
    if (points.count >= 2)
        extrapolate(analysis, all, count, points);
    free(points.x);
    free(points.y);
}
