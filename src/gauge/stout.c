#include "gauge/stout.h"

#include "gauge/plaquettes.h"

struct Stout {
    Smearing smearing;
    Gauge *smeared;
    Gauge *slopes;   // the derivatives g, which need a halo as angles do
    double *cosines; // of the plaquettes before each step
    double *q;       // workspace on the plaquettes
};

Stout *stout_create(const Lattice *lattice, Smearing smearing, Error *error) {
    Stout *stout = owner_create(lattice->grid.comm, sizeof *stout, error);
    if (!stout || smearing.steps == 0)
        return stout;
    stout->smearing = smearing;
    stout->smeared = owner_adopt(stout, gauge_create(lattice, error), error);
    stout->slopes = owner_adopt(stout, gauge_create(lattice, error), error);
    stout->cosines = plaquette_values_create(stout, lattice, (size_t)smearing.steps, error);
    stout->q = plaquette_values_create(stout, lattice, 1, error);
    return owner_finish(stout, error);
}

static double *cosines_before(const Stout *stout, int64_t step) {
    return stout->cosines + (size_t)step * bordered_volume(stout->smeared->lattice);
}

// links -= rho C^T q
static void descend(const Stout *stout, Gauge *links) {
    plaquettes_add_to_links(link_values_of_gauge(links), -stout->smearing.rho, stout->q);
    for (int mu = X; mu <= Y; mu++)
        gauge_update_halo(links, mu);
}

const Gauge *stout_smear(Stout *stout, const Gauge *gauge) {
    if (stout->smearing.steps == 0)
        return gauge;
    gauge_copy(stout->smeared, gauge);
    for (int64_t step = 0; step < stout->smearing.steps; step++) {
        plaquette_phases(stout->smeared, cosines_before(stout, step), stout->q);
        descend(stout, stout->smeared);
    }
    return stout->smeared;
}

void stout_pull_back(Stout *stout, double *derivative) {
    if (stout->smearing.steps == 0)
        return;
    gauge_set(stout->slopes, derivative);
    for (int64_t step = stout->smearing.steps - 1; step >= 0; step--) {
        plaquette_products(stout->slopes, cosines_before(stout, step), stout->q);
        descend(stout, stout->slopes);
    }
    gauge_export(stout->slopes, derivative);
}
