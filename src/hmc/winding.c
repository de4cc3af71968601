#include "hmc/winding.h"

#include <math.h>

enum { LONGEST_CHEAP_SIDE = 64 };

static double flux_of(const int size[2]) {
    return 2 * M_PI / ((double)size[X] * size[Y]);
}

// The plainest field of constant flux B has theta_y = B x, and theta_x = -B nx y in the last
// column.
static double plain_angle(const int size[2], int mu, int x, int y) {
    return flux_of(size) * (mu == Y ? x : x == size[X] - 1 ? -(double)size[X] * y : 0);
}

// The phase of the lowest Landau level in that field, whose one zero is in a plaquette's middle.
static double landau_phase(const int size[2], int x, int y) {
    const int reach = 2 + (int)(3 * sqrt((double)size[Y] / size[X]));
    Complex psi = 0;
    for (int k = -reach; k <= reach; k++)
        psi += cexp(CMPLX(-flux_of(size) * pow(x + 0.5 + (double)k * size[X], 2) / 2,
                          2 * M_PI * k * (y + 0.5) / size[Y]));
    return carg(psi);
}

// The gauge transformation by that phase leaves small angles everywhere but around the zero. Only
// the stochastic ratio needs this: its noise grows with the sum of their squares.
void set_constant_flux(const Lattice *lattice, double *angles) {
    const int *size = lattice->size;
    for (int mu = X; mu <= Y; mu++)
        for (int y = lattice->origin[Y]; y < lattice->origin[Y] + lattice->local[Y]; y++)
            for (int x = lattice->origin[X]; x < lattice->origin[X] + lattice->local[X]; x++) {
                const double there =
                    landau_phase(size, (x + (mu == X)) % size[X], (y + (mu == Y)) % size[Y]);
                *angles++ = remainder(
                    plain_angle(size, mu, x, y) + there - landau_phase(size, x, y), 2 * M_PI);
            }
}

// Up to this ratio of the sides, the constant flux was accepted at least as often in trials.
bool needs_band_of_flux(const int size[2]) {
    return MAXIMUM(size[X], size[Y]) > 4 * MINIMUM(size[X], size[Y]);
}

// The best width depends on beta and the mass, so all from the shorter side to the longer are
// tried, evenly on a logarithmic scale.
void set_band_of_flux(const Lattice *lattice, UniformPair uniform, double *angles) {
    const int *size = lattice->size;
    const int along = size[X] > size[Y] ? X : Y;
    const int across = 1 - along;
    int width = (int)lround(size[across] * pow((double)size[along] / size[across], uniform.first));
    broadcast(lattice->grid.comm, &width, sizeof width); // pow may differ between processors
    const int offset = (int)(uniform.second * size[along]);
    const double turn = (along == X ? 2 : -2) * M_PI / size[across];
    for (int mu = X; mu <= Y; mu++)
        for (int y = 0; y < lattice->local[Y]; y++)
            for (int x = 0; x < lattice->local[X]; x++) {
                const int site[2] = {lattice->origin[X] + x, lattice->origin[Y] + y};
                const int depth = (site[along] + offset) % size[along];
                // The loop turns once within the band, and a gauge transformation then resets it.
                if (mu == across)
                    *angles++ = depth < width ? turn * depth / width : 0;
                else
                    *angles++ = depth == width - 1 ? -turn * site[across] : 0;
            }
}

bool determinant_is_cheap(const FermionAction *action, const int size[2]) {
    return MINIMUM(size[X], size[Y]) <= LONGEST_CHEAP_SIDE &&
           determinant_is_affordable(action, size);
}

ExactAction exact_action(SeaAction *action, Determinant *determinant, const MovingField *field) {
    const double power = (double)action->flavours / action->fermions.dirac->action->flavours;
    double gauge;
    action->gauge.term.action(&action->gauge.term, field, &gauge);
    sea_fermions_follow(&action->fermions, field);
    const LogDet det = determinant_evaluate(determinant);
    return (ExactAction){gauge - power * det.log_modulus, copysign(1, cos(power * det.phase))};
}

bool move_in_parts(Terms terms, MovingField *field, double weight, const double *flux, int parts,
                   RandomStream stream, double *change) {
    *change = 0;
    for (int part = 0; part < parts; part++) {
        double before;
        double after;
        stream.attempt += (uint32_t)(STREAMS_PER_TERM * terms.count);
        if (!terms_action(terms, field, &stream, &before))
            return false;
        gauge_move(field->gauge, weight / parts, flux);
        field->version++;
        if (!terms_action(terms, field, NULL, &after))
            return false;
        *change += after - before;
    }
    return true;
}
