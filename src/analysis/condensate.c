// The chiral condensate of overlap fermions from the exact trace, and with one flavour its massless
// limit. Fields with one zero mode keep that limit from vanishing even in a finite volume: their
// weight is proportional to m0, and their trace to 1 / m0.
#include "analysis/parts.h"

#include <math.h>
#include <string.h>

// The two masses that give the limit are at most this, in units of 1 / sqrt(beta).
#define HEAVIEST_FOR_LIMIT 0.02
enum { FEWEST_WITH_ZERO_MODES = 25 };

// At m0 = 0 the fields with zero modes have no trace, so their share would be missing.
static bool gives_condensate(const Series *series) {
    return strcmp(series->shape.name, "trace") == 0 && series->configs > 0 && series->mass > 0 &&
           series->mass < 2;
}

// tr (1 - D_0 / 2) D^-1 = (tr D^-1 - V) / (1 - m0 / 2)
static void estimate_condensate(Estimate *estimate, const Series *trace) {
    estimate_mean(estimate, series_samples(trace), 0);
    estimate->value -= 1;
    estimate_scale(estimate, 1 / (1 - trace->mass / 2));
}

// The limit comes from these fields alone, so with few of them it and its error are both too small.
// At a light mass, each zero mode adds 1 / m0 to the trace.
static bool has_enough_zero_modes(const Analysis *analysis, const Series *trace) {
    size_t fields = 0;
    for (size_t i = 0; i < trace->configs; i++)
        fields += trace->mass * analysis->options->volume * (trace->values[i] - 1) > 0.5;
    return fields >= FEWEST_WITH_ZERO_MODES;
}

// The straight line through the two lightest masses.
static void add_massless_limit(Analysis *analysis, const Series *light, const Series *heavy) {
    const AnalysisOptions *options = analysis->options;
    const char *reason = reason_at(analysis, light->mass) ? reason_at(analysis, light->mass)
                                                          : reason_at(analysis, heavy->mass);
    if (reason || !has_enough_zero_modes(analysis, light)) {
        add_no_result(
            analysis, "massless_condensate", NAN, NAN,
            reason ? reason
                   : "it needs 25 fields with zero modes; use more fields or a larger lattice");
        return;
    }
    Estimate *limit = &analysis->estimate;
    Estimate *point = &analysis->term;
    estimate_clear(limit, MAXIMUM(light->configs, heavy->configs));
    estimate_condensate(point, light);
    estimate_add(limit, heavy->mass / (heavy->mass - light->mass), point);
    estimate_condensate(point, heavy);
    estimate_add(limit, -light->mass / (heavy->mass - light->mass), point);

    // On a small torus the limit is proportional to the share of fields with a charge. This
    // coupling gives that share its continuum value, whereas 1 / sqrt(beta) leaves large artefacts.
    const double coupling = theory_coupling(options->theory->beta);
    const double ny = options->ny;
    const double factor = theory_torus_factor(coupling * options->volume / ny, coupling * ny);
    add_result(analysis, "massless_condensate", NAN, limit, NAN);
    add_detail(analysis, "coupling", NAN, coupling, NAN);
    add_detail(analysis, "torus_factor", NAN, factor, NAN);
}

void analyse_condensate(Analysis *analysis) {
    const Dataset *data = analysis->data;
    const Series *light = NULL;
    const Series *heavy = NULL;
    for (const Series *s = data->series; s < data->series + data->count; s++) {
        if (!analysis->options->is_overlap || !gives_condensate(s))
            continue;
        estimate_condensate(&analysis->estimate, s);
        add_result(analysis, "chiral_condensate", s->mass, &analysis->estimate, NAN);
        heavy = light; // The series go from the heaviest mass down.
        light = s;
    }
    const Theory *theory = analysis->options->theory;
    // Non-compact fields have no net flux, and so no zero modes.
    if (heavy && analysis->options->flavours == 1 && theory && theory->is_compact &&
        theory->beta > 0 && heavy->mass * sqrt(theory->beta) <= HEAVIEST_FOR_LIMIT)
        add_massless_limit(analysis, light, heavy);
}
