#include "api/level_entries.h"

static Complex unpacked(PackedEntry entry) {
    const int16_t im = (int16_t)entry;
    return CMPLX(0x1p-16 * ((double)entry - im), im) / PACKED_UNITS;
}

// A rank's extent in one direction depends only on its place in that direction, so the ranks at the
// start of the other direction can speak for all.
LevelShape level_shape(const Hierarchy *hierarchy, int level) {
    const Lattice *lattice = hierarchy->dirac->lattice;
    const Comm comm = lattice->grid.comm;
    const int *sites = level > 0 ? hierarchy->coarse[level - 1].sites : lattice->local;
    LevelShape shape = {.modes = level > 0 ? hierarchy->coarsening.test_vectors : 1};
    for (int mu = X; mu <= Y; mu++) {
        const int *grid = lattice->grid.shape;
        for (int place = 0; place < grid[mu]; place++) {
            int theirs[2] = {lattice->origin[mu], sites[mu]};
            broadcast_from(comm, place * (mu == Y ? grid[X] : 1), theirs, sizeof theirs);
            shape.size[mu] += theirs[1];
            shape.origin[mu] += theirs[0] < lattice->origin[mu] ? theirs[1] : 0;
        }
    }
    return shape;
}

// The site is in this rank's coordinates, and may be one step outside its sites.
static int64_t number_of(const LevelShape *shape, int spin, int mode, const int site[2]) {
    int64_t number = spin * shape->modes + mode;
    for (int mu = Y; mu >= X; mu--) {
        const int size = shape->size[mu];
        const int at = shape->origin[mu] + site[mu];
        number = number * size + (at < 0 ? size - 1 : at == size ? 0 : at);
    }
    return number;
}

static void take_unless_zero(Entries *entries, int64_t row, int64_t column, Complex value) {
    if (value != 0)
        take_entry(entries, row, column, value);
}

static void list_aggregate(const Aggregates *aggregates, const LevelShape shapes[2],
                           const int coarse_site[2], Entries *entries) {
    const Aggregate a = aggregate_at(aggregates, coarse_site[X], coarse_site[Y]);
    for (int k = 0; k < a.extent[X] * a.extent[Y]; k++) {
        const int site[2] = {a.first[X] + k % a.extent[X], a.first[Y] + k / a.extent[X]};
        const PackedEntry *p =
            aggregates->p + place_of(aggregates, &a, site[X], site[Y]) * site_entries(aggregates);
        for (int spin = 0; spin < 2; spin++)
            for (int row = 0; row < shapes[0].modes; row++)
                for (int mode = 0; mode < shapes[1].modes; mode++)
                    take_unless_zero(
                        entries, number_of(&shapes[0], spin, row, site),
                        number_of(&shapes[1], spin, mode, coarse_site),
                        unpacked(p[(spin * aggregates->components + row) * COARSE_MODES + mode]));
    }
}

void list_prolongation(const Hierarchy *hierarchy, int level, Entries *entries) {
    const LevelShape fine = level_shape(hierarchy, level);
    const LevelShape shapes[2] = {fine, level_shape(hierarchy, level + 1)};
    const int *sites = hierarchy->coarse[level].sites;
    for (int y = 0; y < sites[Y]; y++)
        for (int x = 0; x < sites[X]; x++)
            list_aggregate(&hierarchy->aggregates[level], shapes, (int[]){x, y}, entries);
}

static void list_coupling(const Coarse *coarse, const LevelShape *shape, Form form,
                          const int site[2], int coupling, Entries *entries) {
    const PackedEntry *matrix = coarse_matrix(coarse, site[X], site[Y], coupling);
    int other[2] = {site[X], site[Y]};
    if (coupling != OWN_SITE)
        other[coupling / 2] += coupling % 2 == FORWARD ? 1 : -1;
    for (int row = 0; row < CHUNK; row++)
        for (int column = 0; column < CHUNK; column++) {
            if (row % COARSE_MODES >= shape->modes || column % COARSE_MODES >= shape->modes)
                continue;
            const bool is_diagonal = coupling == OWN_SITE && row == column;
            const Complex value = unpacked(matrix[column * CHUNK + row]) +
                                  (is_diagonal ? dirac_centre(coarse->dirac) : 0);
            take_unless_zero(entries,
                             number_of(shape, row / COARSE_MODES, row % COARSE_MODES, site),
                             number_of(shape, column / COARSE_MODES, column % COARSE_MODES, other),
                             form == FORM_Q && row >= COARSE_MODES ? -value : value);
        }
}

void list_coarse_operator(const Hierarchy *hierarchy, int level, Form form, Entries *entries) {
    const LevelShape shape = level_shape(hierarchy, level);
    const Coarse *coarse = &hierarchy->coarse[level - 1];
    for (int y = 0; y < coarse->sites[Y]; y++)
        for (int x = 0; x < coarse->sites[X]; x++)
            for (int coupling = 0; coupling < COUPLINGS; coupling++)
                list_coupling(coarse, &shape, form, (int[]){x, y}, coupling, entries);
}
