#include "determinant/leaf.h"

#include <string.h>

// A coupling as a b^T, where a and b have `rank` columns.
typedef struct {
    Complex a[2][2], b[2][2];
} HopFactors;

static HopFactors factors_of_hop(const SystemShape *system, const Complex c[2][2]) {
    if (system->components == 1)
        return (HopFactors){{{c[0][0]}}, {{1}}};
    if (system->rank == 2)
        return (HopFactors){{{c[0][0], c[0][1]}, {c[1][0], c[1][1]}}, {{1, 0}, {0, 1}}};
    // If the rank is one, any large entry's column and row give the whole matrix.
    int row = 0;
    int column = 0;
    for (int i = 1; i < 4; i++)
        if (squared_modulus(c[i / 2][i % 2]) > 2 * squared_modulus(c[row][column])) {
            row = i / 2;
            column = i % 2;
        }
    const double square = squared_modulus(c[row][column]);
    const Complex scale = square > 0 ? conj(c[row][column]) * (1 / square) : 0;
    return (HopFactors){{{c[0][column]}, {c[1][column]}},
                        {{c[row][0] * scale}, {c[row][1] * scale}}};
}

// The place in the whole lattice of a site that is given within a leaf, or one step beyond it.
static size_t site_of(const Region *leaf, const int site[2]) {
    const SystemShape *system = leaf->system;
    int at[2];
    for (int mu = X; mu <= Y; mu++) {
        at[mu] = leaf->origin[mu] + site[mu];
        at[mu] += at[mu] < 0 ? system->size[mu] : at[mu] == system->size[mu] ? -at[mu] : 0;
    }
    return (size_t)at[Y] * (size_t)system->size[X] + (size_t)at[X];
}

// The first row and column of a site in its leaf's front.
static int first_unknown(const SystemShape *system, const int site[2]) {
    return system->components * (site[Y] * LEAF_EXTENT + site[X]);
}

// Where a coupling lies in the rows of its site: `count` columns, a `step` apart.
typedef struct {
    int column, step, count;
    Complex values[2][2];
} Entries;

static Entries entries_of(const Region *leaf, const Stencil *stencils, const int site[2],
                          int coupling) {
    const SystemShape *system = leaf->system;
    const Complex(*block)[2] = stencils[site_of(leaf, site)].block[coupling];
    const int mu = coupling / 2 % 2;
    int reached[2] = {site[X], site[Y]};
    reached[mu] += coupling == OWN_SITE ? 0 : coupling % 2 == FORWARD ? 1 : -1;
    Entries e = {first_unknown(system, reached), 1, .count = system->components};
    if (reached[mu] >= 0 && reached[mu] < LEAF_EXTENT) {
        memcpy(e.values, block, sizeof e.values);
        return e;
    }
    e.column = leaf->start[coupling] + 2 * system->rank * site[1 - mu] + 1 - coupling % 2;
    e.step = 2;
    e.count = system->rank;
    const HopFactors factors = factors_of_hop(system, block);
    memcpy(e.values, factors.a, sizeof e.values);
    return e;
}

// The rows of D itself.
static void set_site_rows(const Region *leaf, const Stencil *stencils, const int site[2]) {
    const int first = first_unknown(leaf->system, site);
    for (int coupling = 0; coupling < COUPLINGS; coupling++) {
        const Entries e = entries_of(leaf, stencils, site, coupling);
        for (int i = 0; i < leaf->system->components; i++)
            for (int j = 0; j < e.count; j++)
                front_row(&leaf->front, first + i)[e.column + j * e.step] = e.values[i][j];
    }
}

// The rows w - b^T psi = 0 that define the outgoing unknowns of side s.
static void set_outgoing_rows(const Region *leaf, const Stencil *stencils, int s) {
    const SystemShape *system = leaf->system;
    const int mu = s / 2;
    const Side side = (Side)(s % 2);
    int row = leaf->front.pivots + (leaf->start[s] - leaf->front.pivots) / 2;
    int column = leaf->start[s] + (int)side;
    for (int along = 0; along < LEAF_EXTENT; along++) {
        int site[2] = {along, along};
        site[mu] = side == FORWARD ? LEAF_EXTENT - 1 : 0;
        const int first = first_unknown(system, site);
        site[mu] += side == FORWARD ? 1 : -1;
        const HopFactors factors =
            factors_of_hop(system, stencils[site_of(leaf, site)].block[s ^ 1]);
        for (int j = 0; j < system->rank; j++, row++, column += 2) {
            front_row(&leaf->front, row)[column] = 1;
            for (int i = 0; i < system->components; i++)
                front_row(&leaf->front, row)[first + i] = -factors.b[i][j];
        }
    }
}

void leaf_set_rows(const Region *leaf, const Stencil *stencils) {
    for (int y = 0; y < LEAF_EXTENT; y++)
        for (int x = 0; x < LEAF_EXTENT; x++)
            set_site_rows(leaf, stencils, (const int[]){x, y});
    for (int s = 0; s < SIDES; s++)
        set_outgoing_rows(leaf, stencils, s);
}

// The derivative by the entry (i, j) of a matrix is the entry (j, i) of its inverse.
static void read_site_inverse(const Region *leaf, const Stencil *stencils, const int site[2],
                              SiteInverse *inverse) {
    const int components = leaf->system->components;
    const int first = first_unknown(leaf->system, site);
    *inverse = (SiteInverse){0};
    for (int i = 0; i < components; i++)
        for (int j = 0; j < components; j++)
            inverse->diagonal[j][i] = front_row(&leaf->front, first + i)[first + j];
    for (int hop = 0; hop < OWN_SITE; hop++) {
        const Entries e = entries_of(leaf, stencils, site, hop);
        for (int i = 0; i < components; i++)
            for (int j = 0; j < e.count; j++)
                inverse->hops[hop] +=
                    e.values[i][j] * front_row(&leaf->front, first + i)[e.column + j * e.step];
    }
}

void leaf_read_inverse(const Region *leaf, const Stencil *stencils, SiteInverse *inverse) {
    for (int y = 0; y < LEAF_EXTENT; y++)
        for (int x = 0; x < LEAF_EXTENT; x++) {
            const int site[2] = {x, y};
            read_site_inverse(leaf, stencils, site, &inverse[site_of(leaf, site)]);
        }
}
