// Puts the results that a study combines into units of g.
#include "analysis/parts.h"

#include <math.h>
#include <string.h>

static Noisy in_units(const Result *result, double unit) {
    Noisy number = *result->noisy;
    noisy_transform(&number, result->value / unit, result->uncertainty.error / unit);
    return number;
}

// A result with a value, at a mass at which the measured fermions are those of the sea, if any.
static bool is_physical(const Analysis *analysis, const Result *result) {
    const AnalysisOptions *options = analysis->options;
    return result->noisy && result->uncertainty.error > 0 &&
           (options->flavours == 0 || !reason_against_singlet(options, result->mass));
}

// The result at this mass. With HMC only the sea's mass has physical results.
static const Result *find_result(const Analysis *analysis, const char *name, double m0) {
    const Results *all = analysis->results;
    const bool is_hmc = analysis->options->flavours > 0 && analysis->options->weight_power == 0;
    for (const Result *r = all->results; r < all->results + all->result_count; r++)
        if (r->noisy && (is_hmc || r->mass == m0) && strcmp(r->name, name) == 0 &&
            is_physical(analysis, r))
            return r;
    return NULL;
}

// A chiral symmetry makes m0 the quark mass. Otherwise it is the PCAC mass, to which a twist adds
// at a right angle. Both are renormalised only by lattice artefacts.
static Noisy quark_mass_at(const Analysis *analysis, double m0) {
    const double g = analysis->results->coupling;
    if (analysis->options->critical_point == CRITICAL_MASS_IS_ZERO)
        return (Noisy){m0 / g, {0}};
    const Result *pcac = find_result(analysis, "pcac_mass", m0);
    Noisy mass = pcac ? in_units(pcac, g) : (Noisy){NAN, {0}};
    const double with_twist = hypot(mass.value, analysis->options->twist / g);
    if (analysis->options->critical_point == PCAC_VANISHES)
        noisy_transform(&mass, with_twist, mass.value / with_twist);
    return mass;
}

static bool applies(const AnalysisOptions *options, const Quantity *q, const Result *result) {
    const bool is_reweighted = options->weight_power > 0;
    switch (q - quantity_at(0)) {
    case SEA_CRITICAL_MASS: // A run with several masses fits its own.
        return options->flavours > 0 && !is_reweighted &&
               options->critical_point == PION_AND_PCAC_VANISH;
    case PION_COEFFICIENT:
        return options->flavours > 1;
    case MASSLESS_CONDENSATE:
        return true;
    case SEA_SUSCEPTIBILITY: // Without flavours it defines g.
        return options->flavours > 0 && !(is_reweighted && isnan(result->mass));
    default:
        return !(is_reweighted && isnan(result->mass)) &&
               !(options->flavours == 1 && has_prefix(q->name, "pion"));
    }
}

static Scaled scale(const Analysis *analysis, const Quantity *q, const Result *result) {
    const AnalysisOptions *options = analysis->options;
    const double g = analysis->results->coupling;
    const double width = options->volume / options->ny;
    const double unit = pow(g, q->dimension) * (q->is_in_bare_units ? options->beta : 1);
    Scaled s = {q, result->theta, result->mass, .value = in_units(result, unit)};
    if (q == quantity_at(MASSLESS_CONDENSATE)) {
        s.value = in_units(result, unit * theory_torus_factor(g * width, g * options->ny));
        return s;
    }
    if (isnan(s.m0) && options->flavours == 0)
        return s;
    s.m0 = isnan(s.m0) ? options->sea_mass : s.m0;
    s.quark_mass = quark_mass_at(analysis, s.m0);
    const Result *pion = q->needs_wide_lattice ? find_result(analysis, "pion_mass", s.m0) : NULL;
    s.flaw = !(s.quark_mass.value > 0)                     ? NO_QUARK_MASS
             : pion && pion->value * width < WIDE_FOR_PION ? NARROW_FOR_PION
                                                           : NO_FLAW;
    if (q == quantity_at(SEA_CRITICAL_MASS))
        s.value = (Noisy){s.m0, {0}};
    if (q == quantity_at(PION_COEFFICIENT)) {
        const double power = options->flavours / (options->flavours + 1.0);
        const double factor = pow(s.quark_mass.value, -power);
        noisy_add_noise(&s.value, -power * s.value.value / s.quark_mass.value, &s.quark_mass);
        noisy_transform(&s.value, factor * s.value.value, factor);
    }
    return s;
}

void scale_results(Analysis *analysis) {
    const AnalysisOptions *options = analysis->options;
    Results *all = analysis->results;
    if (!(options->beta > 0))
        return;
    all->beta = options->beta;
    all->flavours = options->flavours;
    all->is_compact = options->is_compact;
    all->coupling = options->is_compact ? theory_coupling(all->beta) : 1 / sqrt(all->beta);
    for (const Result *r = all->results; r < all->results + all->result_count; r++)
        for (int i = 0; is_physical(analysis, r) && quantity_at(i); i++) {
            const Quantity *q = quantity_at(i);
            if (strcmp(q->row, r->name) == 0 && applies(options, q, r) &&
                analysis_goes_on(analysis))
                APPEND(&all->scaled, analysis->error, scale(analysis, q, r));
        }
}
