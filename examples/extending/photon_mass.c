#include "photon_mass.h"

#include <math.h>

static bool action(Term *term, const MovingField *field, double *value) {
    const Lattice *lattice = field->gauge->lattice;
    *value = 0;
    for (int mu = X; mu <= Y; mu++)
        for (int y = 0; y < lattice->local[Y]; y++)
            for (int x = 0; x < lattice->local[X]; x++)
                *value +=
                    ((PhotonMass *)term)->weight * (1 - cos(gauge_row(field->gauge, mu, y)[x]));
    sum_over_ranks(lattice->grid.comm, value, 1);
    return true;
}

static bool add_derivative(Term *term, const MovingField *field, double *derivative) {
    const Lattice *lattice = field->gauge->lattice;
    for (int mu = X; mu <= Y; mu++)
        for (int y = 0; y < lattice->local[Y]; y++)
            for (int x = 0; x < lattice->local[X]; x++)
                *derivative++ +=
                    ((PhotonMass *)term)->weight * sin(gauge_row(field->gauge, mu, y)[x]);
    return true;
}

PhotonMass photon_mass_term(double weight) {
    return (PhotonMass){{SCALE_GAUGE, NULL, action, add_derivative}, weight};
}
