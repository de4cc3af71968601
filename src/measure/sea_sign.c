// The sign of the sea fermions' determinant. HMC samples its modulus, so with an odd number of
// flavours the analysis weighs each field by this sign.
#include "measure/observable.h"

#include <math.h>

// The job's own operator may be that of other fermions, so this makes one for the sea.
static bool measure(const MeasureContext *context, Measurement *m, Error *error) {
    const Lattice *lattice = context->gauge->lattice;
    Dirac *dirac = dirac_create(lattice, &context->options.sea, error);
    Determinant *determinant = dirac ? determinant_create(dirac, false, error) : NULL;
    if (determinant && !is_dry_run()) {
        dirac_load(dirac, context->gauge);
        dirac_set_mass(dirac, context->options.sea_mass);
        const double sign = copysign(1, cos(determinant_evaluate(determinant).phase));
        finish_with(context, m, &sign, 1, error);
    }
    owner_destroy(determinant);
    owner_destroy(dirac);
    return !error->failed;
}

static bool check(const MeasureOptions *options, Error *error) {
    return (options->sea.action && determinant_is_affordable(options->sea.action, options->size)) ||
           FAIL(error,
                "sea-sign is measured by itself where the sea's determinant can be negative, "
                "and not elsewhere; leave it out");
}

const Observable sea_sign_observable = {
    "sea-sign",     ON_EACH_FIELD, measure, {{.name = "det_sign"}}, .has_workspace = true,
    .check = check,
};
