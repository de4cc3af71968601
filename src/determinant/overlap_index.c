// By Sylvester's law of inertia, eliminating unknowns keeps the number of negative eigenvalues.
//
// The lattice is folded in half along its longer side, so that each layer, which is two opposite
// lines, couples only to the layers before and after it. The front is what the elimination of all
// earlier layers has left of a layer. It is diagonalised, and its eigenvectors are the pivots. One
// that is too small to divide by joins the next front.
#include "determinant/overlap_index.h"

#include "base/ranks.h"
#include "determinant/overlap_kernel.h"
#include "linalg/eigensystem.h"

#include <math.h>

enum { LONGEST_LINE = 256, LARGEST_VOLUME = 1 << 19 };
#define LARGEST_GROWTH 1e3 // of the entries, by one pivot

// The count of the negative eigenvalues, as far as it has come.
typedef struct {
    OverlapKernel kernel;
    const int *size;
    int along;    // the direction of the fold
    int unknowns; // in a layer
    // The front and the next one take turns in these. They are on the first rank only.
    Arena arenas[2];
    Matrix front; // the layer's unknowns come first
    double negatives;
} Inertia;

bool overlap_index_is_affordable(const int size[2]) {
    return MINIMUM(size[X], size[Y]) <= LONGEST_LINE &&
           (int64_t)size[X] * size[Y] <= LARGEST_VOLUME;
}

// The site of the unknowns 2 * place and 2 * place + 1 of a layer.
static int site_in_layer(const Inertia *e, int layer, int place) {
    int site[2];
    site[e->along] = place % 2 ? e->size[e->along] - 1 - layer : layer;
    site[1 - e->along] = place / 2;
    return site[Y] * e->size[X] + site[X];
}

// Sets the entries of K with rows in one layer and columns in another.
static void set_entries(const Inertia *e, Matrix a, int row_layer, int column_layer) {
    for (int place = 0; place < e->unknowns / 2; place++)
        for (int coupling = 0; coupling < COUPLINGS; coupling++) {
            const int site = site_in_layer(e, row_layer, place);
            const int other = coupled_site(e->size, site, coupling);
            const int across = e->along == Y ? other % e->size[X] : other / e->size[X];
            for (int reached = 2 * across; reached < 2 * across + 2; reached++)
                for (int i = 0; i < 4 && site_in_layer(e, column_layer, reached) == other; i++)
                    AT(a, 2 * place + i / 2, 2 * reached + i % 2) =
                        overlap_kernel_entry(&e->kernel, site, coupling, i / 2, i % 2);
        }
}

// Takes the pivots, whose couplings to the next layer are the columns of `couplings`, and makes the
// next front from the entries of that layer in `next`.
static void take_pivots(Inertia *e, Arena *arena, const double *pivots, Matrix couplings,
                        Matrix next) {
    const int n = e->unknowns;
    const Matrix multipliers = matrix_new(arena, couplings.columns, n);
    int size = n;
    for (int k = 0; k < couplings.columns; k++) {
        const Matrix column = matrix_column(couplings, k);
        if (pow(matrix_norm(column), 2) > LARGEST_GROWTH * fabs(pivots[k]) && size < next.rows) {
            matrix_add(matrix_part(next, size, 0, 1, n), 1, ADJOINT, column);
            AT(next, size, size) = pivots[k];
            size++;
        } else {
            matrix_add(matrix_rows(multipliers, k, 1), 1 / pivots[k], ADJOINT, column);
            e->negatives +=
                fabs(pivots[k]) > LEAST_KERNEL_EIGENVALUE ? (double)(pivots[k] < 0) : (double)NAN;
        }
    }
    matrix_add_product(matrix_corner(next, n, n), -1, PLAIN, couplings, multipliers);
    e->front = matrix_corner(next, size, size);
}

static void eliminate_layer(Inertia *e, int layer) {
    const int n = e->unknowns;
    Arena *arena = &e->arenas[layer % 2];
    Arena *next_arena = &e->arenas[1 - layer % 2];
    if (layer == 0) {
        e->front = matrix_new(arena, n, n);
        set_entries(e, e->front, 0, 0);
    }
    next_arena->used = 0;
    const Matrix next = matrix_new(next_arena, 2 * n, 2 * n);
    const Matrix coupling = matrix_new(arena, n, n);
    if (layer + 1 < e->size[e->along] / 2) {
        set_entries(e, next, layer + 1, layer + 1);
        set_entries(e, coupling, layer + 1, layer);
    }
    Eigensystem system;
    if (!eigensystem_find(arena, e->front, true, &system)) {
        e->negatives = NAN;
        return;
    }
    const Matrix vectors = eigensystem_vectors(arena, &system, 0, e->front.rows);
    take_pivots(e, arena, system.values,
                matrix_product(arena, PLAIN, coupling, matrix_rows(vectors, 0, n)), next);
}

bool overlap_index(const Dirac *dirac, StopCheck stop, double *index, Error *error) {
    const Lattice *lattice = dirac->lattice;
    const bool is_first = is_root(lattice->grid.comm);
    Inertia *e = owner_create(lattice->grid.comm, sizeof *e, error);
    if (!e)
        return false;
    *e = (Inertia){.size = lattice->size, .along = lattice->size[X] > lattice->size[Y] ? X : Y};
    e->unknowns = 4 * e->size[1 - e->along];
    // The front and its eigenvectors take up to 4 squares each, and the couplings and
    // multipliers 5.
    const size_t square = (size_t)e->unknowns * (size_t)e->unknowns;
    const size_t room = is_first ? 13 * square + eigensystem_room(2 * e->unknowns) : 0;
    for (int i = 0; i < 2; i++)
        e->arenas[i] = (Arena){owned_field(e, room * sizeof(Complex), error), .capacity = room};
    bool goes_on = overlap_kernel_start(&e->kernel, e, dirac, error) && !is_dry_run();
    if (goes_on)
        stencils_read(&e->kernel.stencils);
    for (int layer = 0; goes_on && layer < e->size[e->along] / 2; layer++) {
        goes_on = !must_abandon(stop);
        if (goes_on && is_first && !isnan(e->negatives))
            eliminate_layer(e, layer);
    }
    *index = e->negatives - (double)lattice_volume(lattice);
    if (goes_on)
        broadcast(lattice->grid.comm, index, sizeof *index);
    owner_destroy(e);
    return goes_on;
}
