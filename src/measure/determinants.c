// log |det D| with its phase, and Re tr D^-1 per site, both exactly. With a twist there is also
// Re tr i Sigma_3 D^-1 per site, which is the physical condensate at maximal twist.
#include "base/ranks.h"
#include "measure/observable.h"

static bool require_affordable(const MeasureOptions *options, const char *what, const char *remedy,
                               Error *error) {
    return determinant_is_affordable(options->action, options->size) ||
           FAIL(error, "%s of %s fermions would take too long on a %d x %d lattice; %s", what,
                options->action->name, options->size[X], options->size[Y], remedy);
}

static bool measure_log_det(const MeasureContext *context, Measurement *m, Error *error) {
    const LogDet found = eliminate_for(context, m)->log_det;
    return finish_with(context, m, (double[]){found.log_modulus, found.phase}, 2, error);
}

static bool check_log_det(const MeasureOptions *options, Error *error) {
    int side = 4;
    while (determinant_is_affordable(options->action, (int[]){side + 2, side + 2}))
        side += 2;
    const Phrase remedy = phrase("use a smaller one, such as %d x %d", side, side);
    return require_affordable(options, "the exact determinant", remedy.text, error);
}

const Observable log_det_observable = {
    "log-det",
    AT_EACH_MASS,
    measure_log_det,
    {{.name = "log_det"}, {.name = "det_phase"}},
    .has_fermions = true,
    .exact = EXACT_DETERMINANT,
    .check = check_log_det,
};

static bool trace_shape(const MeasureOptions *options, int place, Shape *shape) {
    *shape = place == 0 ? (Shape){.name = "trace"} : (Shape){.name = "twisted_trace"};
    return place <= options->action->has_twist;
}

static bool measure_trace(const MeasureContext *context, Measurement *m, Error *error) {
    const Elimination *exact = eliminate_for(context, m);
    const Lattice *lattice = context->gauge->lattice;
    const double volume = (double)lattice_volume(lattice);
    double traces[2] = {creal(determinant_trace(exact->determinant)) / volume, 0};
    for (int y = 0; y < lattice->local[Y]; y++)
        for (int x = 0; x < lattice->local[X]; x++) {
            const SiteInverse *s = determinant_site_inverse(exact->determinant, x, y);
            traces[1] -= cimag(s->diagonal[0][0] - s->diagonal[1][1]) / volume;
        }
    sum_over_ranks(lattice->grid.comm, &traces[1], 1);
    return finish_with(context, m, traces, 1 + context->options.action->has_twist, error);
}

static bool check_trace(const MeasureOptions *options, Error *error) {
    return require_affordable(options, "the exact trace",
                              "use condensate, which estimates it from noise", error);
}

const Observable trace_observable = {
    "trace",
    AT_EACH_MASS,
    measure_trace,
    .shape = trace_shape,
    .has_fermions = true,
    .exact = EXACT_INVERSE,
    .check = check_trace,
};
