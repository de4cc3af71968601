#include "measure/correlators.h"

#include "base/random.h"

#define FOR_EACH_SITE(lattice)                                                                     \
    for (int y = 0; y < (lattice)->local[Y]; y++)                                                  \
        for (int x = 0; x < (lattice)->local[X]; x++)

static Complex entry_of(Column column, int spin, int x, int y) {
    return vector_get(column.psi, spin, spinor_index(column.lattice, x, y));
}

static size_t place_of(const Lattice *lattice, int x, int y) {
    return (size_t)y * (size_t)lattice->local[X] + (size_t)x;
}

static int time_of(Column column, int y) {
    const int ny = column.lattice->size[Y];
    return (column.lattice->origin[Y] + y - column.source[Y] + ny) % ny;
}

static double density(Column column, int x, int y) {
    return squared_modulus(entry_of(column, 0, x, y)) + squared_modulus(entry_of(column, 1, x, y));
}

void add_mesons(Column column, double *pion, double *axial) {
    FOR_EACH_SITE(column.lattice) {
        const int t = time_of(column, y);
        pion[t] += density(column, x, y);
        axial[t] -= 2 * cimag(conj(entry_of(column, 0, x, y)) * entry_of(column, 1, x, y));
    }
}

void add_moving_pions(Column column, Fourier *fourier, Complex *field, int momenta, double *pions) {
    const Lattice *lattice = column.lattice;
    FOR_EACH_SITE(lattice) {
        field[place_of(lattice, x, y)] = density(column, x, y);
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
static double momentum_shift(const Lattice *lattice, Boundary boundary) {
    return boundary == ANTIPERIODIC ? M_PI / lattice->size[Y] : 0;
}

// scalar = Re tr S / 2 and vector_mu = Re i tr(s_mu S) / 2
void add_propagator(Column column, Fourier *fourier, Complex *field, const double *phases,
                    Boundary boundary, int momenta, PropagatorParts *parts) {
    const Lattice *lattice = column.lattice;
    double at_source = phases[0]; // the first rank has the origin
    MPI_Bcast(&at_source, 1, MPI_DOUBLE, 0, lattice->grid.comm);
    for (int spin = 0; spin < 2; spin++) {
        FOR_EACH_SITE(lattice) {
            const double angle = phases[place_of(lattice, x, y)] - at_source -
                                 momentum_shift(lattice, boundary) * (lattice->origin[Y] + y);
            field[place_of(lattice, x, y)] = cexp(I * angle) * entry_of(column, spin, x, y);
        }
        fourier_forward(fourier, field);
        FOR_EACH_SITE(lattice) {
            if (lattice->origin[X] + x > momenta)
                continue;
            PropagatorParts *p = parts + (ptrdiff_t)(lattice->origin[X] + x) * lattice->size[Y] +
                                 lattice->origin[Y] + y;
            const Complex half = field[place_of(lattice, x, y)] / 2;
            if (spin == column.spin) {
                p->scalar += creal(half);
            } else {
                p->vector[X] -= cimag(half);
                p->vector[Y] += spin == 0 ? creal(half) : -creal(half);
            }
        }
    }
}

// D(k) = w + i s . sin k, with w = m0 + sum (1 - cos k), has the inverse (w - i s . sin k) / |D|^2.
void free_column(Column column, Fourier *fourier, Complex *field, double mass, Boundary boundary) {
    const Lattice *lattice = column.lattice;
    const double shift = momentum_shift(lattice, boundary);
    vector_zero(column.psi);
    for (int spin = 0; spin < 2; spin++) {
        FOR_EACH_SITE(lattice) {
            const double k[2] = {momentum_at(lattice, X, x), momentum_at(lattice, Y, y) + shift};
            const double w = mass + 2 - cos(k[X]) - cos(k[Y]);
            const Complex entry =
                spin == column.spin ? w : CMPLX(spin == 0 ? sin(k[Y]) : -sin(k[Y]), -sin(k[X]));
            field[place_of(lattice, x, y)] =
                entry * cexp(-I * (k[X] * column.source[X] + k[Y] * column.source[Y])) /
                (w * w + pow(sin(k[X]), 2) + pow(sin(k[Y]), 2));
        }
        fourier_backward(fourier, field);
        FOR_EACH_SITE(lattice) {
            vector_set(column.psi, spin, spinor_index(lattice, x, y),
                       cexp(I * shift * (lattice->origin[Y] + y)) * field[place_of(lattice, x, y)]);
        }
    }
}

void set_trace_noise(const Lattice *lattice, Vector noise, uint64_t seed, uint32_t config,
                     uint32_t number) {
    const RandomStream stream = {seed, RANDOM_TRACE_NOISE, config, number};
    for (int spin = 0; spin < 2; spin++)
        FOR_EACH_SITE(lattice) {
            const UniformPair u = random_uniforms(stream, global_index(lattice, spin, x, y));
            vector_set(
                noise, spin, spinor_index(lattice, x, y),
                CMPLX(copysign(M_SQRT1_2, u.first - 0.5), copysign(M_SQRT1_2, u.second - 0.5)));
        }
}
