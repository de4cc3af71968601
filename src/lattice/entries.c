#include "lattice/entries.h"

#include <string.h>

enum { MAX_COLOURS = 41 }; // forty sites lie within four steps of a site
// Each colour has two groups of pairs: those of a site with itself, and then the rest.
enum { GROUPS = 2 * MAX_COLOURS };

static int64_t site_at(const int size[2], int x, int y) {
    return (int64_t)((y + size[Y]) % size[Y]) * size[X] + (x + size[X]) % size[X];
}

static bool has_site(const LatticeOperator *op, int x, int y) {
    return !op->is_on_even_sites || (x + y) % 2 == 0;
}

// Gives each site of the whole lattice the first colour that is still free, counted from 1. Returns
// how many that takes.
static int colour_sites(const LatticeOperator *op, unsigned char *colours) {
    const int *size = op->lattice->size;
    const int apart = 2 * (int)op->reach;
    int count = 0;
    for (int y = 0; y < size[Y]; y++)
        for (int x = 0; x < size[X]; x++) {
            if (!has_site(op, x, y))
                continue;
            uint64_t taken = 1;
            for (int dy = -apart; dy <= apart; dy++)
                for (int dx = abs(dy) - apart; dx <= apart - abs(dy); dx++)
                    taken |= UINT64_C(1) << colours[site_at(size, x + dx, y + dy)];
            const int colour = __builtin_ctzll(~taken);
            colours[site_at(size, x, y)] = (unsigned char)colour;
            count = MAXIMUM(count, colour);
        }
    return count;
}

// The steps that the pairs are listed for. Where all sites are reached, each has a colour of its
// own, and one list serves them all.
static int listed_reach(const LatticeOperator *op) {
    return op->reach == ALL_SITES ? 0 : (int)op->reach;
}

// Advances next[group] for each pair of a local site, and stores the pair there if `list` is not
// NULL.
static void list_pairs_of(const EntryReader *reader, int x, int y, const unsigned char *colours,
                          size_t *next, SitePair *list) {
    const Lattice *lattice = reader->op.lattice;
    const int *size = lattice->size;
    const int at[2] = {lattice->origin[X] + x, lattice->origin[Y] + y};
    SitePair pair = {site_at(size, at[X], at[Y]),
                     .local_site = (size_t)y * (size_t)lattice->local[X] + (size_t)x};
    const Vector v = reader->vectors[0];
    for (int i = 0; list && i < reader->op.components; i++) {
        const SpinorPlace place = spinor_place(lattice, v, i, x, y);
        pair.offset[i] = (size_t)((double *)v.block[place.block] - (double *)v.block[0]) +
                         chunk_offset(place.index);
    }
    const int reach = listed_reach(&reader->op);
    for (int dy = -reach; dy <= reach; dy++)
        for (int dx = abs(dy) - reach; dx <= reach - abs(dy); dx++) {
            // Half way round the lattice, a step back reaches the same site as one forward.
            if (!has_site(&reader->op, dx, dy) || 2 * dx == -size[X] || 2 * dy == -size[Y])
                continue;
            pair.other = site_at(size, at[X] + dx, at[Y] + dy);
            pair.step[X] = dx;
            pair.step[Y] = dy;
            const int colour = reach > 0 ? colours[pair.other] - 1 : 0;
            const size_t place = next[2 * colour + (dx != 0 || dy != 0)]++;
            if (list)
                list[place] = pair;
        }
}

static void list_pairs(const EntryReader *reader, const unsigned char *colours, size_t *next,
                       SitePair *list) {
    const Lattice *lattice = reader->op.lattice;
    for (int y = 0; y < lattice->local[Y]; y++)
        for (int x = 0; x < lattice->local[X]; x++)
            if (has_site(&reader->op, x, lattice->origin[Y] + y))
                list_pairs_of(reader, x, y, colours, next, list);
}

EntryReader *entry_reader_create(LatticeOperator op, Error *error) {
    const Lattice *lattice = op.lattice;
    const size_t reach = (size_t)listed_reach(&op);
    const size_t most_pairs = (2 * reach * (reach + 1) + 1) * lattice_local_volume(lattice) /
                              (op.is_on_even_sites ? 2 : 1);
    EntryReader *reader = owner_create(lattice->grid.comm, sizeof *reader, error);
    if (!reader)
        return NULL;
    *reader = (EntryReader){op, lattice_volume(lattice),
                            .vectors = owned_vectors(reader, op.a->space, DOUBLE, 2, error)};
    reader->pairs = owned_field(reader, most_pairs * sizeof(SitePair), error);
    reader->starts = owned_array(reader, GROUPS + 1, sizeof *reader->starts, error);
    unsigned char *colours =
        is_dry_run()
            ? NULL
            : allocate_together(lattice->grid.comm, (size_t)lattice_volume(lattice), 1, error);
    if (!colours)
        return owner_finish(reader, error);
    if (op.reach != ALL_SITES)
        reader->colours = colour_sites(&op, colours);
    size_t next[GROUPS] = {0};
    list_pairs(reader, colours, next, NULL);
    for (int group = 0; group < GROUPS; group++)
        reader->starts[group + 1] = reader->starts[group] + next[group];
    memcpy(next, reader->starts, sizeof next);
    list_pairs(reader, colours, next, reader->pairs);
    free(colours);
    return reader;
}

static void set_input(const EntryReader *reader, const SitePair *pairs, size_t count, int column,
                      double value) {
    double *input = reader->vectors[0].block[0];
    for (const SitePair *pair = pairs; pair < pairs + count; pair++)
        if (pair->site == pair->other)
            input[pair->offset[column]] = value;
}

const SitePair *entry_reader_read(EntryReader *reader, int64_t colour, int column, size_t *count) {
    const bool is_dense = reader->op.reach == ALL_SITES;
    const size_t *start = reader->starts + (is_dense ? 0 : 2 * colour);
    SitePair *pairs = reader->pairs + start[0];
    *count = start[2] - start[0];
    for (size_t i = 0; is_dense && i < *count; i++)
        pairs[i].other = colour;
    set_input(reader, pairs, start[1] - start[0], column, 1);
    operator_apply(reader->op.a, reader->vectors[1], reader->vectors[0]);
    set_input(reader, pairs, start[1] - start[0], column, 0);
    return pairs;
}
