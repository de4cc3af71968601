// The masses of the pion, the quark and the singlet, from point sources.
#include "analysis/channel.h"

#include <inttypes.h>
#include <math.h>

// Returns the window of the best fit, which starts at 0 if there is none.
static Window add_mass(Channel *c, const char *name, const char *in_time, Window given,
                       Estimate *mass) {
    channel_scan(c, in_time, given);
    return (Window){channel_add_plateau(c, name, mass), c->end};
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
    add_detail(c->analysis, "pion_amplitude", c->m0, value,
               value * estimate_uncertainty(amplitude).error);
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
    c->is_singlet = true;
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
        channel_add_pcac_mass(&c, axial, &point->pcac);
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
