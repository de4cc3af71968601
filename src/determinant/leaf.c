#include "determinant/leaf.h"

enum { LEAF_SITES = LEAF_EXTENT * LEAF_EXTENT };

// A leaf's sites are counted as [y][x], so the neighbour of the site n in the direction mu is
// n ^ (1 << mu). The rows of D come in the same order.
typedef struct {
    int at[2];      // within the leaf
    size_t place;   // in the whole lattice
    int columns[2]; // of the unknowns of its basis
} LeafSite;

static int column_of(const Region *leaf, Crossing crossing) {
    return leaf->start[crossing.side] + crossing.offset;
}

static void list_sites(const Region *leaf, LeafSite sites[LEAF_SITES]) {
    for (int n = 0; n < LEAF_SITES; n++) {
        LeafSite *site = &sites[n];
        *site = (LeafSite){.at = {n % LEAF_EXTENT, n / LEAF_EXTENT}};
        site->place = place_of_site(leaf, site->at[X], site->at[Y]);
        for (int j = 0; j < leaf->system->components; j++)
            site->columns[j] = column_of(leaf, basis_unknown(leaf->system, site->at, j));
    }
}

static Complex reciprocal(Complex z) {
    return conj(z) * (1 / squared_modulus(z));
}

// The beta of the hop that carries this site's psi out of the leaf.
static Complex outgoing_beta(const Region *leaf, const Stencil *stencils, const int at[2], int mu) {
    const int *size = leaf->system->size;
    int reached[2] = {leaf->origin[X] + at[X], leaf->origin[Y] + at[Y]};
    reached[mu] += at[mu] == FORWARD ? 1 : -1;
    reached[mu] += reached[mu] < 0 ? size[mu] : reached[mu] == size[mu] ? -size[mu] : 0;
    const Stencil *there = &stencils[(size_t)reached[Y] * (size_t)size[X] + (size_t)reached[X]];
    const Complex *row = there->block[2 * mu + 1 - at[mu]][0];
    return row[1] * reciprocal(row[0]);
}

// Returns the determinant of the basis.
static Complex set_basis(const Region *leaf, const Stencil *stencils, const int at[2],
                         SiteBasis *basis) {
    if (has_full_hops(leaf->system)) {
        *basis = (SiteBasis){{{1, 0}, {0, 1}}};
        return 1;
    }
    const Complex beta_x = outgoing_beta(leaf, stencils, at, X);
    const Complex beta_y = outgoing_beta(leaf, stencils, at, Y);
    const Complex scale = reciprocal(beta_y - beta_x);
    *basis = (SiteBasis){{{beta_y * scale, -beta_x * scale}, {-scale, scale}}};
    return scale;
}

// A coupling in the rows of its site.
typedef struct {
    int count, columns[2];
    Complex values[2][2];
} Entries;

static inline Entries entries_of(const Region *leaf, const Stencil *stencils,
                                 const SiteBasis *bases, const LeafSite *sites, int n,
                                 int coupling) {
    const SystemShape *system = leaf->system;
    const Complex(*block)[2] = stencils[sites[n].place].block[coupling];
    const int mu = coupling / 2 % 2;
    const bool comes_in = coupling != OWN_SITE && coupling % 2 == sites[n].at[mu];
    const LeafSite *reached = &sites[coupling == OWN_SITE ? n : n ^ (1 << mu)];
    const SiteBasis *basis = &bases[reached->place];
    Entries e = {.count = comes_in ? system->rank : system->components};
    for (int j = 0; j < e.count; j++) {
        // Each incoming unknown shares a pair of columns with an outgoing one.
        e.columns[j] = comes_in ? column_of(leaf, outgoing_of(system, sites[n].at, mu, j)) ^ 1
                                : reached->columns[j];
        for (int i = 0; i < system->components; i++)
            e.values[i][j] = comes_in || has_full_hops(system)
                                 ? block[i][j]
                                 : block[i][0] * basis->of[0][j] + block[i][1] * basis->of[1][j];
    }
    return e;
}

Complex leaf_set_rows(const Region *leaf, const Stencil *stencils, SiteBasis *bases) {
    const SystemShape *system = leaf->system;
    const int components = system->components;
    LeafSite sites[LEAF_SITES];
    list_sites(leaf, sites);
    // The equations that define the w go by sides. To order them by sites is odd for hops of
    // rank 1.
    Complex factor = system->rank == 1 ? -1 : 1;
    for (int n = 0; n < LEAF_SITES; n++)
        factor *= set_basis(leaf, stencils, sites[n].at, &bases[sites[n].place]);
    for (int n = 0; n < LEAF_SITES; n++) {
        for (int coupling = 0; coupling < COUPLINGS; coupling++) {
            const Entries e = entries_of(leaf, stencils, bases, sites, n, coupling);
            for (int i = 0; i < components; i++)
                for (int j = 0; j < e.count; j++)
                    front_row(&leaf->front, n * components + i)[e.columns[j]] = e.values[i][j];
        }
        for (int j = 0; has_full_hops(system) && j < components; j++) {
            Complex *row = front_row(&leaf->front, (LEAF_SITES + n) * components + j);
            row[column_of(leaf, outgoing_of(system, sites[n].at, Y, j))] = 1;
            row[sites[n].columns[j]] = -1;
        }
    }
    return factor;
}

// The derivative by the entry (i, j) of a matrix is the entry (j, i) of its inverse.
void leaf_read_inverse(const Region *leaf, const Stencil *stencils, const SiteBasis *bases,
                       SiteInverse *inverse) {
    const int components = leaf->system->components;
    LeafSite sites[LEAF_SITES];
    list_sites(leaf, sites);
    for (int n = 0; n < LEAF_SITES; n++) {
        const SiteBasis *basis = &bases[sites[n].place];
        SiteInverse found = {0};
        for (int i = 0; i < components; i++) {
            const Complex *row = front_row(&leaf->front, n * components + i);
            for (int j = 0; j < components; j++)
                for (int k = 0; k < components; k++)
                    found.diagonal[j][i] += basis->of[j][k] * row[sites[n].columns[k]];
        }
        for (int hop = 0; hop < OWN_SITE; hop++) {
            const Entries e = entries_of(leaf, stencils, bases, sites, n, hop);
            for (int i = 0; i < components; i++)
                for (int j = 0; j < e.count; j++)
                    found.hops[hop] +=
                        e.values[i][j] * front_row(&leaf->front, n * components + i)[e.columns[j]];
        }
        inverse[sites[n].place] = found;
    }
}
