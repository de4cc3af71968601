#include "measure/elimination.h"

#include <math.h>

bool elimination_start(Elimination *e, Dirac *dirac, ExactNeed need, Error *error) {
    *e = (Elimination){dirac, .with_inverse = need == EXACT_INVERSE, .mass = NAN};
    if (need != EXACT_NOTHING)
        e->determinant = determinant_create(dirac, e->with_inverse, error);
    return !error->failed;
}

void elimination_update(Elimination *e, double mass) {
    dirac_set_mass(e->dirac, mass);
    if (e->links_version == e->dirac->links->version && e->mass == mass)
        return;
    e->log_det =
        e->with_inverse ? determinant_invert(e->determinant) : determinant_evaluate(e->determinant);
    e->links_version = e->dirac->links->version;
    e->mass = mass;
}
