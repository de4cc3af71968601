#include "measure/correlators.h"

#define FOR_EACH_SITE(lattice)                                                                     \
    for (int y = 0; y < (lattice)->local[Y]; y++)                                                  \
        for (int x = 0; x < (lattice)->local[X]; x++)

static size_t place_of(const Lattice *lattice, int x, int y) {
    return (size_t)y * (size_t)lattice->local[X] + (size_t)x;
}

static int time_of(Column column, int y) {
    const int ny = column.dirac->lattice->size[Y];
    return (column.dirac->lattice->origin[Y] + y - column.source[Y] + ny) % ny;
}

static MesonDensities densities_at(Column column, int x, int y) {
    return column.dirac->action->meson_densities(column.dirac, column.psi, x, y);
}

void add_mesons(Column column, double *pion, double *axial) {
    FOR_EACH_SITE(column.dirac->lattice) {
        const int t = time_of(column, y);
        const MesonDensities densities = densities_at(column, x, y);
        pion[t] += densities.pion;
        if (axial)
            axial[t] += densities.axial;
    }
}

void add_moving_pions(Column column, Fourier *fourier, Complex *field, int momenta, double *pions) {
    const Lattice *lattice = column.dirac->lattice;
    FOR_EACH_SITE(lattice) {
        field[place_of(lattice, x, y)] = densities_at(column, x, y).pion;
    }
    fourier_along_x(fourier, field);
    FOR_EACH_SITE(lattice) {
        const int k = lattice->origin[X] + x;
        if (k >= 1 && k <= momenta)
            pions[(ptrdiff_t)(k - 1) * lattice->size[Y] + time_of(column, y)] +=
                creal(cexp(I * momentum_at(lattice, X, x) * column.source[X]) *
                      field[place_of(lattice, x, y)]);
    }
}

// Antiperiodic fermions have momenta half a step further on in y.
static double momentum_shift(const Dirac *dirac) {
    return dirac->links->boundary == ANTIPERIODIC ? M_PI / dirac->lattice->size[Y] : 0;
}

// scalar = Re tr S / 2 and vector_mu = Re i tr(s_mu S) / 2
void add_propagator(Column column, Fourier *fourier, Complex *field, const double *phases,
                    int momenta, PropagatorParts *parts) {
    const Lattice *lattice = column.dirac->lattice;
    double at_source = phases[0]; // the first rank has the origin
    broadcast(lattice->grid.comm, &at_source, sizeof at_source);
    for (int spin = 0; spin < 2; spin++) {
        FOR_EACH_SITE(lattice) {
            const double angle = phases[place_of(lattice, x, y)] - at_source -
                                 momentum_shift(column.dirac) * (lattice->origin[Y] + y);
            field[place_of(lattice, x, y)] =
                cexp(I * angle) * spinor_get(lattice, column.psi, spin, x, y);
        }
        fourier_forward(fourier, field);
        FOR_EACH_SITE(lattice) {
            if (lattice->origin[X] + x > momenta)
                continue;
            PropagatorParts *p = parts + (ptrdiff_t)(lattice->origin[X] + x) * lattice->size[Y] +
                                 lattice->origin[Y] + y;
            const Complex half = field[place_of(lattice, x, y)] / 2;
            if (spin == column.component)
                p->scalar += creal(half);
            for (int mu = X; mu <= Y; mu++)
                p->vector[mu] -=
                    cimag(column.dirac->action->spin_matrices[mu][column.component][spin] * half);
        }
    }
}

void free_column(Column column, Fourier *fourier, Complex *field) {
    const Dirac *dirac = column.dirac;
    const Lattice *lattice = dirac->lattice;
    const double shift = momentum_shift(dirac);
    const int source = dirac->action->components == 1 ? column.source[X] % 2 : column.component;
    const PhysicalPropagator s = action_propagator(dirac->action, dirac->mass);
    vector_zero(column.psi);
    for (int row = 0; row < dirac->action->components; row++) {
        FOR_EACH_SITE(lattice) {
            const double k[2] = {momentum_at(lattice, X, x), momentum_at(lattice, Y, y) + shift};
            const Complex inverse = dirac->action->free_propagator(dirac, k, row, source);
            field[place_of(lattice, x, y)] =
                s.scale * (inverse - (row == column.component ? s.contact : 0)) *
                cexp(-I * (k[X] * column.source[X] + k[Y] * column.source[Y]));
        }
        fourier_backward(fourier, field);
        FOR_EACH_SITE(lattice) {
            spinor_set(lattice, column.psi, row, x, y,
                       cexp(I * shift * (lattice->origin[Y] + y)) * field[place_of(lattice, x, y)]);
        }
    }
}
