#include "analysis/channel.h"

#include "base/sort.h"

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
// Near a threshold they may lie as close as this share of its energy.
#define CROWDED 0.25
// On a lattice narrower than this, in units of 1 / g, the Wilson line around it varies slowly. Its
// excitations are singlets too, and lie the closer together the narrower the lattice is.
#define NARROW 6
// On a lattice shorter than this, in the same units, no time shows the ground state.
#define SHORT 2.5

bool channel_start(Channel *c, Analysis *analysis, const Series *series) {
    const int ny = series->shape.times;
    const size_t times = (size_t)ny / 2 + 1;
    Estimate *all = estimates_create(3 * times, series->configs, analysis->error);
    if (!all)
        return false;
    *c = (Channel){analysis,
                   series->mass,
                   {ny, .at = all},
                   {ny, .at = all + times},
                   all + 2 * times,
                   series,
                   analysis->options->tolerance,
                   .earliest = 1};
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
    return fabs(at[t].value) >= pow(SAFETY * c->tolerance, 2) * fabs(at->value);
}

// Why the correlator cannot be trusted at this time, or NULL.
static const char *limit_at(Channel *c, int t) {
    if (!isfinite(c->correlator.at[t].value))
        return FAILED_MEASUREMENT;
    if (!is_accurate(c, t))
        return "the correlator falls below the accuracy of the solves; lower solve.tolerance";
    if (c->series && (c->exceptional = exceptional_at(c->analysis, c->series, t)))
        return "exceptional configurations dominate the correlator";
    if (!is_clearly_positive(&c->correlator.at[t], CLEAR_SIGNAL))
        return "the correlator is lost in the noise; use more configurations";
    return NULL;
}

// The user's window may reach past the middle, and is folded as the correlator is.
static void find_window(Channel *c, Window given) {
    const int ny = c->correlator.ny;
    c->exceptional = 0;
    Window allowed = {c->earliest, correlator_last_time(&c->correlator)};
    c->limit = "the lattice has too few times for a fit";
    if (given.last > 0) {
        allowed.first = MAXIMUM(allowed.first, MINIMUM(given.first, ny - given.last));
        allowed.last = MINIMUM(allowed.last, MINIMUM(given.last, ny - given.first));
        c->limit = "the window has too few times for a fit";
    }
    c->window = (Window){allowed.first, c->earliest - 1};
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
    const double share = c->is_singlet ? fmin(width / NARROW, 1) : 1;
    const double gap =
        fmin(LEAST_GAP * share * coupling, c->is_crowded ? CROWDED * c->rough_mass : INFINITY);
    // A state that lies closer than 2 / ny cannot be told from the ground state on this lattice.
    return fmax(gap, 2.0 / options->ny);
}

// Fits the effective masses from `first` to before `end`. Returns the first time of the best fit,
// or 0 if there is no value.
static int add_plateau(Channel *c, const char *name, int first, int end,
                       double (*excited)(const void *, int, double), Estimate *mass) {
    Analysis *analysis = c->analysis;
    const GroundState ground = {&c->correlator, c->rough_mass, first};
    Plateau plateau = {.reason = c->limit};
    const double coupling = gauge_coupling(analysis);
    const bool is_short = coupling > 0 && coupling * c->correlator.ny < SHORT;
    if (is_short)
        plateau.reason = "the lattice is too short for this beta; it needs ny above 2.5 sqrt(beta)";
    else if (end - first >= FEWEST_PLATEAU_POINTS)
        plateau = fit_plateau(&(Approach){c->effective + first, end - first, excited, &ground,
                                          least_gap(c, coupling), c->has_prior},
                              mass, analysis->error);
    if (plateau.reason) {
        mass->value = NAN;
        add_no_result(analysis, name, c->m0, NAN,
                      c->exceptional && !is_short ? c->limit : plateau.reason);
        return 0;
    }
    c->systematic = plateau.systematic;
    return add_fitted(analysis, name, c->m0, mass, plateau.chi2_per_dof, plateau.systematic)
               ? first + plateau.first
               : 0;
}

void channel_scan(Channel *c, const char *in_time, Window given) {
    for (int t = 0; t < correlator_last_time(&c->correlator); t++) {
        effective_mass(&c->correlator, t, &c->effective[t]);
        if (in_time && is_accurate(c, t + 1))
            add_average(c->analysis, in_time, c->m0, t, &c->effective[t], NAN);
    }
    find_window(c, given);
    const int first = c->end = c->window.first;
    while (c->end < c->window.last && isfinite(c->effective[c->end].value))
        c->end++;
    if (c->end < c->window.last)
        c->limit = "the correlator does not fall; use more configurations or a longer lattice";
    c->rough_mass = c->end > first ? c->effective[(first + 2 * c->end - 1) / 3].value : 0;
}

int channel_add_plateau(Channel *c, const char *name, Estimate *value) {
    return add_plateau(c, name, c->window.first, c->end, excited_in_effective_mass, value);
}

// The fit uses the pion's times, except t = 1, where the difference would reach the source itself.
void channel_add_pcac_mass(Channel *c, const Series *axial, Estimate *mass) {
    correlator_clear(&c->axial, c->series->configs);
    correlator_add(&c->axial, 1, series_samples(axial), -1, &c->analysis->estimate);
    for (int t = 1; t <= c->axial.ny / 2 && is_accurate(c, t); t++) {
        effective_pcac_mass(&c->correlator, &c->axial, t, &c->effective[t]);
        add_average(c->analysis, "pcac_mass", axial->mass, t, &c->effective[t], NAN);
    }
    add_plateau(c, "pcac_mass", MAXIMUM(c->window.first, 2), c->window.last + 1,
                excited_in_pcac_mass, mass);
}
