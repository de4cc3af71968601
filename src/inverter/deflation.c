#include "inverter/deflation.h"

#include "solvers/gram_schmidt.h"

#include <math.h>

enum { DEFLATED_MODES = 24, ROUNDS = 5 };

struct Deflation {
    const System *system;
    const Polynomial *polynomial;
    int terms, count;
    Vector *modes;     // and one more as workspace
    Vector *blocks[2]; // views of V_i
    int ranks[2];      // their dimensions
    Arena arena;       // it starts with `inverse`
    Matrix inverse;    // of E
    // What the modes and E were made for.
    int64_t links_version;
    double mass;
};

Deflation *deflation_create(const System *system, const Polynomial *polynomial, int terms,
                            Precision precision, Error *error) {
    const Space *space = system->a->space;
    Deflation *d = owner_create(space->comm, sizeof *d, error);
    if (!d)
        return NULL;
    const int count = (int)MINIMUM(DEFLATED_MODES, space->dimension / 4);
    *d = (Deflation){system, polynomial, terms, count, .links_version = -1};
    d->modes = owned_vectors(d, space, precision, count + 1, error);
    for (int i = 0; i < 2; i++)
        d->blocks[i] = owned_array(d, (size_t)count, sizeof(Vector), error);
    // Enough for a few matrices like E, and for LAPACK's workspace.
    d->arena.capacity = (size_t)32 * DEFLATED_MODES * (DEFLATED_MODES + 16);
    d->arena.data = owned_array(d, d->arena.capacity, sizeof(Complex), error);
    return owner_finish(d, error);
}

// Subspace iteration with P, which approximates S^-1. It singles out the lowest modes best at the
// critical mass, so each round moves the mass to where Newton's method puts that: near it, S has
// twice the eigenvalues of D. So the modes do not depend on the mass of the first solve.
static bool iterate_on_modes(Deflation *d, StopCheck stop) {
    Dirac *dirac = d->system->dirac;
    const Vector work = d->modes[d->count];
    // Above this, a site's own block stays well away from 0.
    const double least_mass = dirac->action->centre_mass + 1 + fabs(dirac->csw) / 2;
    dirac_set_mass(dirac, fmax(0, least_mass));
    for (int round = 0; round < ROUNDS; round++) {
        for (int j = 0; j < d->count; j++) {
            if (must_abandon(stop))
                return false;
            polynomial_apply(d->polynomial, work, d->modes[j], d->terms, MEAN_ITERATE);
            polynomial_apply(d->polynomial, d->modes[j], work, d->terms, MEAN_ITERATE);
        }
        d->arena.used = 0;
        orthonormalize(&d->arena, d->count, d->modes);
        operator_apply(d->system->a, work, d->modes[0]);
        dirac_set_mass(dirac,
                       fmax(dirac->mass - creal(vector_dot(d->modes[0], work)) / 2, least_mass));
    }
    return true;
}

static bool find_modes(Deflation *d, StopCheck stop) {
    const System *system = d->system;
    const double mass = system->dirac->mass;
    for (int j = 0; j < d->count; j++)
        spinor_set_random(system->dirac->lattice, d->modes[j],
                          (RandomStream){0, RANDOM_TEST_VECTORS, (uint32_t)j, 0});
    const bool is_done = iterate_on_modes(d, stop);
    dirac_set_mass(system->dirac, mass);
    for (int i = 0; i < 2 && is_done; i++) {
        for (int j = 0; j < d->count; j++)
            d->blocks[i][j] = vector_block(d->modes[j], i);
        d->arena.used = 0;
        d->ranks[i] = orthonormalize(&d->arena, d->count, d->blocks[i]).rows;
    }
    return is_done;
}

static Matrix rows_of_block(const Deflation *d, Matrix a, int i) {
    return matrix_rows(a, i * d->ranks[0], d->ranks[i]);
}

// Adds this rank's share of V_x^H v to a column.
static void add_overlaps(const Deflation *d, Matrix column, Vector v) {
    for (int i = 0; i < 2; i++)
        vector_local_gram(rows_of_block(d, column, i), d->blocks[i], &v, GRAM_WHOLE);
}

// Where E is singular, the pseudo-inverse leaves that mode to the polynomial.
static void invert_projection(Deflation *d) {
    const Vector work = d->modes[d->count];
    const int n = d->ranks[0] + d->ranks[1];
    d->arena.used = 0;
    d->inverse = matrix_new(&d->arena, n, n);
    const size_t mark = d->arena.used;
    const Matrix e = matrix_new(&d->arena, n, n);
    const Matrix identity = matrix_new(&d->arena, n, n);
    for (int j = 0; j < n; j++) {
        const int i = j >= d->ranks[0];
        operator_apply(d->system->a, work, d->blocks[i][j - i * d->ranks[0]]);
        add_overlaps(d, matrix_column(e, j), work);
        AT(identity, j, j) = 1;
    }
    space_sum(work.space, e.data, (size_t)n * (size_t)n);
    matrix_add(d->inverse, 1, PLAIN,
               matrix_least_squares(&d->arena, e, identity, precision_epsilon(work.precision)));
    matrix_share(work.space->comm, d->inverse);
    d->arena.used = mark;
}

bool deflation_prepare(Deflation *deflation, StopCheck stop) {
    const Dirac *dirac = deflation->system->dirac;
    if (deflation->links_version != dirac->links->version) {
        if (!find_modes(deflation, stop))
            return false;
        deflation->links_version = dirac->links->version;
        deflation->mass = NAN;
    }
    if (deflation->mass != dirac->mass)
        invert_projection(deflation);
    deflation->mass = dirac->mass;
    return true;
}

void deflation_apply(Deflation *deflation, Vector out, Vector in) {
    Arena *arena = &deflation->arena;
    const size_t mark = arena->used;
    const Matrix overlaps = matrix_new(arena, deflation->inverse.rows, 1);
    add_overlaps(deflation, overlaps, in);
    space_sum(in.space, overlaps.data, (size_t)overlaps.rows);
    const Matrix y = matrix_product(arena, PLAIN, deflation->inverse, overlaps);
    for (int i = 0; i < 2; i++)
        vector_combine(vector_block(out, i), deflation->ranks[i],
                       rows_of_block(deflation, y, i).data, deflation->blocks[i]);
    arena->used = mark;
    polynomial_improve(deflation->polynomial, out, in, deflation->terms, MEAN_ITERATE);
}
