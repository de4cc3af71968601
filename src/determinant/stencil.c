// The sites are coloured so that a site and its four neighbours all differ. The product of D with
// ones on all sites of a colour then holds single entries of D, and no sums of them.
#include "determinant/stencil.h"

#include <string.h>

enum { MAX_COLOURS = 13 }; // twelve sites lie within two steps of a site
enum { IN, OUT, VECTORS };

static const int steps[COUPLINGS][2] = {{-1, 0}, {1, 0}, {0, -1}, {0, 1}, {0, 0}};

// One coupling of a local site.
typedef struct {
    int site, coupling;
    SpinorPlace place[2]; // of the site's components
} Coupling;

struct StencilReader {
    const Dirac *dirac;
    Vector *vectors;
    // All couplings of this rank, in order of the colour of the site that they reach.
    Coupling *couplings;
    size_t first[MAX_COLOURS + 1];
    int colour_count; // of the whole lattice
};

static size_t site_at(const int size[2], int x, int y) {
    return (size_t)((y + size[Y]) % size[Y]) * (size_t)size[X] + (size_t)((x + size[X]) % size[X]);
}

// Gives each site of the whole lattice the first colour that is still free, counted from 1.
static void colour_sites(const int size[2], unsigned char *colours) {
    for (int y = 0; y < size[Y]; y++)
        for (int x = 0; x < size[X]; x++) {
            unsigned taken = 1;
            for (int dy = -2; dy <= 2; dy++)
                for (int dx = abs(dy) - 2; dx <= 2 - abs(dy); dx++)
                    taken |= 1U << colours[site_at(size, x + dx, y + dy)];
            colours[site_at(size, x, y)] = (unsigned char)__builtin_ctz(~taken);
        }
}

// Advances next[colour] for each coupling, and stores the coupling there if `list` is not NULL.
static void list_couplings(const StencilReader *reader, const unsigned char *colours, size_t *next,
                           Coupling *list) {
    const Lattice *lattice = reader->dirac->lattice;
    for (int y = 0; y < lattice->local[Y]; y++)
        for (int x = 0; x < lattice->local[X]; x++) {
            Coupling c = {.site = y * lattice->local[X] + x};
            for (int i = 0; i < reader->dirac->action->components; i++)
                c.place[i] = spinor_place(lattice, reader->vectors[IN], i, x, y);
            for (; c.coupling < COUPLINGS; c.coupling++) {
                const int *step = steps[c.coupling];
                const size_t reached = site_at(lattice->size, lattice->origin[X] + x + step[X],
                                               lattice->origin[Y] + y + step[Y]);
                const size_t place = next[colours[reached] - 1]++;
                if (list)
                    list[place] = c;
            }
        }
}

static void sort_couplings(StencilReader *reader, Error *error) {
    const Lattice *lattice = reader->dirac->lattice;
    unsigned char *colours =
        allocate_together(lattice->grid.comm, (size_t)lattice_volume(lattice), 1, error);
    if (!colours)
        return;
    colour_sites(lattice->size, colours);
    size_t next[MAX_COLOURS] = {0};
    list_couplings(reader, colours, next, NULL);
    for (int colour = 0; colour < MAX_COLOURS; colour++)
        reader->first[colour + 1] = reader->first[colour] + next[colour];
    memcpy(next, reader->first, sizeof next);
    list_couplings(reader, colours, next, reader->couplings);
    for (size_t site = 0; site < (size_t)lattice_volume(lattice); site++)
        reader->colour_count = MAXIMUM(reader->colour_count, colours[site]);
    free(colours);
}

StencilReader *stencil_reader_create(const Dirac *dirac, Error *error) {
    const Lattice *lattice = dirac->lattice;
    StencilReader *reader = allocate_together(lattice->grid.comm, 1, sizeof *reader, error);
    if (!reader)
        return NULL;
    reader->dirac = dirac;
    reader->vectors = vectors_create(dirac_space(dirac), DOUBLE, VECTORS, error);
    reader->couplings = allocate_field_together(
        lattice->grid.comm, COUPLINGS * lattice_local_volume(lattice) * sizeof(Coupling), error);
    if (!error->failed && !is_dry_run())
        sort_couplings(reader, error);
    if (!error->failed)
        return reader;
    stencil_reader_destroy(reader);
    return NULL;
}

void stencil_reader_destroy(StencilReader *reader) {
    if (!reader)
        return;
    free(reader->vectors);
    free(reader->couplings);
    free(reader);
}

static double *real_part_at(const Vector *v, SpinorPlace place) {
    return (double *)v->block[place.block] + chunk_offset(place.index);
}

static void set_input(const StencilReader *reader, int colour, int component, double value) {
    for (size_t i = reader->first[colour]; i < reader->first[colour + 1]; i++)
        if (reader->couplings[i].coupling == OWN_SITE)
            *real_part_at(&reader->vectors[IN], reader->couplings[i].place[component]) = value;
}

void stencil_reader_read(StencilReader *reader, Stencil *stencils) {
    const int components = reader->dirac->action->components;
    Operator d = reader->dirac->forms[FORM_D].a;
    for (int colour = 0; colour < reader->colour_count; colour++)
        for (int column = 0; column < components; column++) {
            set_input(reader, colour, column, 1);
            operator_apply(&d, reader->vectors[OUT], reader->vectors[IN]);
            set_input(reader, colour, column, 0);
            for (size_t i = reader->first[colour]; i < reader->first[colour + 1]; i++) {
                const Coupling *c = &reader->couplings[i];
                for (int row = 0; row < components; row++) {
                    const double *entry = real_part_at(&reader->vectors[OUT], c->place[row]);
                    stencils[c->site].block[c->coupling][row][column] =
                        CMPLX(entry[0], entry[CHUNK]);
                }
            }
        }
}
