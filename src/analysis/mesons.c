// The masses of the pion, the quark and the singlet. Each channel finds the times at which its
// correlator can be trusted, and fits the plateau of its effective mass there.
#include "analysis/correlator.h"
#include "analysis/parts.h"
#include "analysis/plateau.h"
#include "base/sort.h"

#include <inttypes.h>
#include <math.h>

// A correlator is trusted while sqrt(C(t) / C(0)) is above this many times the solves' tolerance,
#define SAFETY 100
// while it is this many errors above zero,
#define CLEAR_SIGNAL 4
// and until one configuration alone has this share of it, and this many times the median.
#define EXCEPTIONAL_SHARE 0.15
#define EXCEPTIONAL_FACTOR 30
// Excited states lie at least this many times the gauge coupling g above the ground state.
#define LEAST_GAP 1.1
// On a lattice narrower than this, in units of 1 / g, the Wilson line around it varies slowly. Its
// excitations are singlets too, and lie the closer together the narrower the lattice is.
#define NARROW 6
// On a lattice shorter than this, in the same units, no time shows the ground state.
#define SHORT 2.5

typedef struct {
    Analysis *analysis;
    const Series *series;
    Correlator correlator, axial;
    Estimate *effective; // at each time up to the middle
    double rough_mass;   // of the ground state
    // The times that fits may use, and why none would succeed if they are too few.
    Window window;
    const char *limit;
    int64_t exceptional; // the number of the configuration that ends the window, or 0
} Channel;

static bool channel_start(Channel *c, Analysis *analysis, const Series *series) {
    const int ny = series->shape.times;
    const size_t times = (size_t)ny / 2 + 1;
    Estimate *all = estimates_create(3 * times, series->configs, analysis->error);
    if (!all)
        return false;
    *c = (Channel){
        analysis, series, {ny, .at = all}, {ny, .at = all + times}, .effective = all + 2 * times};
    correlator_clear(&c->correlator, series->configs);
    correlator_add(&c->correlator, 1, series_samples(series), 1, &analysis->estimate);
    return true;
}

// The number of the configuration that dominates the series at this time, or 0.
static int64_t exceptional_at(Analysis *analysis, const Series *series, int t) {
    double *sizes = analysis->estimate.deviations;
    double sum = 0;
    size_t place = 0;
    for (size_t i = 0; i < series->configs; i++) {
        sum += sizes[i] =
            fabs(series_row(series, i)[t] * (series->weights ? series->weights[i] : 1));
        place = sizes[i] > sizes[place] ? i : place;
    }
    const double largest = sizes[place];
    if (!(largest >= EXCEPTIONAL_SHARE * sum))
        return 0;
    sort_ascending(sizes, series->configs);
    return largest > EXCEPTIONAL_FACTOR * sizes[(series->configs - 1) / 2]
               ? dataset_origin(analysis->data, place).number
               : 0;
}

static bool is_accurate(const Channel *c, int t) {
    const Estimate *at = c->correlator.at;
    return fabs(at[t].value) >= pow(SAFETY * c->analysis->options->tolerance, 2) * fabs(at->value);
}

// Why the correlator cannot be trusted at this time, or NULL.
static const char *limit_at(Channel *c, int t) {
    if (!isfinite(c->correlator.at[t].value))
        return FAILED_MEASUREMENT;
    if (!is_accurate(c, t))
        return "the correlator falls below the accuracy of the solves; lower solve.tolerance";
    if ((c->exceptional = exceptional_at(c->analysis, c->series, t)))
        return "exceptional configurations dominate the correlator";
    if (!is_clearly_positive(&c->correlator.at[t], CLEAR_SIGNAL))
        return "the correlator is lost in the noise; use more configurations";
    return NULL;
}

// The user's window may reach past the middle, and is folded as the correlator is.
static void find_window(Channel *c, Window given) {
    const int ny = c->correlator.ny;
    Window allowed = {1, correlator_last_time(&c->correlator)};
    c->limit = "the lattice has too few times for a fit";
    if (given.last > 0) {
        allowed.first = MINIMUM(given.first, ny - given.last);
        allowed.last = MINIMUM(allowed.last, MINIMUM(given.last, ny - given.first));
        c->limit = "the window has too few times for a fit";
    }
    c->window = (Window){allowed.first, 0};
    for (const char *limit; c->window.last < allowed.last; c->window.last++)
        if ((limit = limit_at(c, c->window.last + 1))) {
            c->limit = limit;
            break;
        }
}

// The string tension is g^2 / 2, and also -log of the plaquette. It is 0 for free fermions.
static double gauge_coupling(Analysis *analysis) {
    const Series *plaquettes = dataset_find(analysis->data, "plaquette", NAN);
    if (!plaquettes)
        return 0;
    estimate_mean(&analysis->estimate, series_samples(plaquettes), 0);
    return sqrt(-2 * log(fmax(fmin(analysis->estimate.value, 1), 0.4)));
}

static double least_gap(const Channel *c, double coupling) {
    const AnalysisOptions *options = c->analysis->options;
    const double width = coupling * options->volume / options->ny;
    const double share = c->correlator.is_difference ? fmin(width / NARROW, 1) : 1;
    // A state that lies closer than 2 / ny cannot be told from the ground state on this lattice.
    return fmax(LEAST_GAP * share * coupling, 2.0 / options->ny);
}

// Fits the effective masses from `first` to before `end`. Returns the first time of the best fit,
// or 0 if there is no value.
static int add_plateau(Channel *c, const char *name, int first, int end,
                       double (*excited)(const void *, int, double), Estimate *mass) {
    Analysis *analysis = c->analysis;
    const double m0 = c->series->mass;
    const GroundState ground = {&c->correlator, c->rough_mass, first};
    Plateau plateau = {.reason = c->limit};
    const double coupling = gauge_coupling(analysis);
    const bool is_short = coupling > 0 && coupling * c->correlator.ny < SHORT;
    if (is_short)
        plateau.reason = "the lattice is too short for this beta; it needs ny above 2.5 sqrt(beta)";
    else if (end - first >= FEWEST_PLATEAU_POINTS)
        plateau = fit_plateau(&(Approach){c->effective + first, end - first, excited, &ground,
                                          least_gap(c, coupling)},
                              mass, analysis->error);
    if (plateau.reason) {
        add_no_result(analysis, name, m0, NAN,
                      c->exceptional && !is_short ? c->limit : plateau.reason);
        return 0;
    }
    return add_fitted(analysis, name, m0, mass, plateau.chi2_per_dof, plateau.systematic)
               ? first + plateau.first
               : 0;
}

// Reports the effective masses as `in_time`, unless that is NULL. Returns the window of the best
// fit, which starts at 0 if there is none.
static Window add_mass(Channel *c, const char *name, const char *in_time, Window given,
                       Estimate *mass) {
    for (int t = 0; t < correlator_last_time(&c->correlator); t++) {
        effective_mass(&c->correlator, t, &c->effective[t]);
        if (in_time && is_accurate(c, t + 1))
            add_average(c->analysis, in_time, c->series->mass, t, &c->effective[t], NAN);
    }
    find_window(c, given);
    const int first = c->window.first;
    int end = first;
    while (end < c->window.last && isfinite(c->effective[end].value))
        end++;
    if (end < c->window.last)
        c->limit = "the correlator does not fall; use more configurations or a longer lattice";
    c->rough_mass = end > first ? c->effective[(first + 2 * end - 1) / 3].value : 0;
    return (Window){add_plateau(c, name, first, end, excited_in_effective_mass, mass), end};
}

// The A of A cosh(m (t - ny / 2)), from the window's last time, where excited states matter least.
static void add_amplitude(const Channel *c, const Estimate *mass, int t) {
    Estimate *amplitude = &c->analysis->estimate;
    const Estimate *at = &c->correlator.at[t];
    const double distance = c->correlator.ny / 2.0 - t;
    estimate_clear(amplitude, at->count);
    estimate_add(amplitude, 1 / at->value, at);
    estimate_add(amplitude, -distance * tanh(mass->value * distance), mass);
    const double value = at->value * exp(-log_state(&c->correlator, mass->value, t));
    add_detail(c->analysis, "pion_amplitude", c->series->mass, value,
               value * estimate_uncertainty(amplitude).error);
}

// The fit uses the pion's times, except t = 1, where the difference would reach the source itself.
static void add_pcac_mass(Channel *c, const Series *axial, Estimate *mass) {
    correlator_clear(&c->axial, c->series->configs);
    correlator_add(&c->axial, 1, series_samples(axial), -1, &c->analysis->estimate);
    for (int t = 1; t <= c->axial.ny / 2 && is_accurate(c, t); t++) {
        effective_pcac_mass(&c->correlator, &c->axial, t, &c->effective[t]);
        add_average(c->analysis, "pcac_mass", axial->mass, t, &c->effective[t], NAN);
    }
    add_plateau(c, "pcac_mass", MAXIMUM(c->window.first, 2), c->window.last + 1,
                excited_in_pcac_mass, mass);
}

// Each sector of the topological charge adds a constant to the singlet's correlator, and these
// cancel only in a very long run. So the mass comes from differences between times.
static void add_singlet(Channel *c, const Series *disconnected, Estimate *mass) {
    Analysis *analysis = c->analysis;
    const AnalysisOptions *options = analysis->options;
    const double m0 = disconnected->mass;
    const char *reason = reason_against_singlet(options, m0);
    if (reason) {
        add_no_result(analysis, "eta_mass", m0, NAN, reason);
        return;
    }
    // The two parts cancel much of each other's noise only on the same configurations.
    Samples parts[2] = {series_samples(c->series), series_samples(disconnected)};
    parts[0].count = parts[1].count = MINIMUM(parts[0].count, parts[1].count);
    Correlator *eta = &c->correlator;
    correlator_clear(eta, parts[0].count);
    correlator_add(eta, 1, parts[0], 1, &analysis->estimate);
    correlator_add(eta, -options->flavours, parts[1], 1, &analysis->estimate);
    for (int t = 0; t < eta->ny; t++)
        add_average(analysis, "eta", m0, t, &eta->at[MINIMUM(t, eta->ny - t)], NAN);
    correlator_take_differences(eta);
    const Window window =
        add_mass(c, "eta_mass", "eta_effective_mass", options->singlet_window, mass);
    if (window.first > 0) {
        add_detail(analysis, "eta_window_first", m0, window.first, NAN);
        add_detail(analysis, "eta_window_last", m0, window.last + 1, NAN);
    }
}

void analyse_pion(Analysis *analysis, const Series *pion, MassPoint *point) {
    const double m0 = pion->mass;
    Channel c;
    if (!channel_start(&c, analysis, pion))
        return;
    const Window window = add_mass(&c, "pion_mass", "effective_mass", analysis->options->window,
                                   &point->pion_squared);
    if (window.first > 0) {
        add_amplitude(&c, &point->pion_squared, window.last);
        add_detail(analysis, "window_first", m0, window.first, NAN);
        add_detail(analysis, "window_last", m0, window.last, NAN);
    } else if (c.exceptional && !reason_at(analysis, m0)) {
        add_warning(
            analysis,
            "exceptional configurations at m0 = %s: number %" PRId64
            ", on which D is nearly singular, dominates the pion's correlator from t = %d on",
            numeral(m0).text, c.exceptional, c.window.last + 1);
    }
    estimate_square(&point->pion_squared);
    const Series *axial = dataset_find(analysis->data, "pcac", m0);
    if (axial)
        add_pcac_mass(&c, axial, &point->pcac);
    const Series *disconnected = dataset_find(analysis->data, "eta_disconnected", m0);
    if (disconnected)
        add_singlet(&c, disconnected, &point->eta);
    free(c.correlator.at);
}

void analyse_moving_pion(Analysis *analysis, const Series *series) {
    Channel c;
    if (!channel_start(&c, analysis, series))
        return;
    // A moving pion has no axial correlator, so that room holds its energy.
    add_mass(&c, phrase("pion_energy_%s", series->shape.name + sizeof "pion").text, NULL,
             analysis->options->window, c.axial.at);
    free(c.correlator.at);
}
