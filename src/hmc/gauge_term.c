#include "hmc/gauge_term.h"

#include "gauge/observables.h"
#include "gauge/plaquettes.h"

static bool action(Term *term, const MovingField *field, double *value) {
    const double volume = (double)lattice_volume(field->gauge->lattice);
    *value = ((GaugeTerm *)term)->beta * volume * (1 - gauge_observables(field->gauge).plaquette);
    return true;
}

// dS / dp = beta sin p
static bool add_derivative(Term *term, const MovingField *field, double *derivative) {
    const GaugeTerm *own = (GaugeTerm *)term;
    plaquette_phases(field->gauge, NULL, own->sines);
    plaquettes_add_to_links(link_values_of_array(field->gauge->lattice, derivative), own->beta,
                            own->sines);
    return true;
}

bool gauge_term_start(GaugeTerm *term, void *owner, const Lattice *lattice, double beta,
                      Error *error) {
    *term = (GaugeTerm){{SCALE_GAUGE, NULL, action, add_derivative},
                        beta,
                        plaquette_values_create(owner, lattice, 1, error)};
    return term->sines;
}
