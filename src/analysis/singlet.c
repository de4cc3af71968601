// The flavour singlet: where it has a mass, and its mass with massless fermions.
#include "analysis/parts.h"

#include <math.h>

// A mass that was converted from kappa by hand may differ by this much.
#define SAME_MASS 1e-4

// At any other mass than the sea's the correlator has a double pole, and is no sum of exponentials.
const char *reason_against_singlet(const AnalysisOptions *options, double mass) {
    if (options->flavours == 0)
        return "without sea fermions the singlet is the pion; set measure.flavours or hmc.mass";
    if (options->weight_power == 0 && fabs(mass - options->sea_mass) > SAME_MASS)
        return "the sea fermions have another mass";
    if (options->has_other_sea)
        return "the sea fermions have another action or other parameters";
    return NULL;
}

static bool is_fitted(const MassPoint *point) {
    return isfinite(point->eta.value) && isfinite(point->pcac.value);
}

void add_continuum_singlet(Analysis *analysis) {
    const AnalysisOptions *options = analysis->options;
    const Dataset *data = analysis->data;
    bool has_any = false;
    for (size_t i = 0; i < data->count; i++)
        has_any |=
            has_prefix(data->series[i].shape.name, "eta_") || is_meson_ingredient(&data->series[i]);
    if (has_any && options->flavours > 0 && options->beta > 0)
        add_figure(analysis, "eta_mass_continuum", NAN,
                   sqrt(options->flavours / (M_PI * options->beta)));
}

// A straight line through the singlet's masses against the PCAC masses.
void analyse_massless_singlet(Analysis *analysis, MassPoint *all, int count, Points points) {
    for (MassPoint *p = all; p < all + count; p++)
        if (is_fitted(p)) {
            estimate_extend(&p->eta, p->pcac.count);
            points.x[points.count] = p->pcac.value;
            points.y[points.count++] = p->eta;
        }
    Fit line = {.terms = 2};
    if (!fit_unweighted(&line, points, &analysis->estimate, analysis->error))
        return;
    // A point that moves sideways is as far from the line as one that moves down.
    for (MassPoint *p = all; p < all + count; p++)
        for (size_t i = 0; is_fitted(p) && i < p->eta.count; i++)
            p->eta.deviations[i] -= line.coefficients[1] * p->pcac.deviations[i];
    if (!fit_unweighted(&line, points, &analysis->estimate, analysis->error) ||
        !add_fitted(analysis, "eta_mass_massless", NAN, &analysis->estimate, line.chi2_per_dof,
                    NAN))
        return;
    add_correlated(analysis, "eta_mass_massless", line, points);
    add_detail(analysis, "eta_mass_slope", NAN, line.coefficients[1], line.errors[1]);
}
