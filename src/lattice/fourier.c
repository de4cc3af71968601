#include "lattice/fourier.h"

#include "base/memory.h"
#include "base/ranks.h"

#include <fftw3-mpi.h>
#include <limits.h>
#include <string.h>

enum { TO_MOMENTA, TO_SITES };

// These flags make FFTW choose the same plan on every run and on every kind of processor.
#define REPEATABLE (FFTW_ESTIMATE | FFTW_NO_SIMD | FFTW_UNALIGNED)

// A rank's part of the lattice in both layouts: our rectangle, and FFTW's slab of whole rows. The
// slab may be empty.
typedef struct {
    int origin[2], local[2];
    int first_row, rows;
} Share;

struct Fourier {
    const Lattice *lattice;
    Comm comm;
    Share own, *shares;
    int lines[2];                     // how many lines along each direction this rank transforms
    Portions in_rectangle, in_pieces; // the sites that this rank has in common with each other
    Complex *slab;
    Complex *pieces; // the slab, sorted by the rank whose rectangle has the sites; or transposed
    fftw_plan along[2][2], transposes[2];
};

Complex *scalar_field_create(const Lattice *lattice, Error *error) {
    return allocate_field_together(lattice->grid.comm,
                                   lattice_local_volume(lattice) * sizeof(Complex), error);
}

// How many rows one rank's rectangle has in common with another's slab. `first` is the first.
static int common_rows(const Share *rectangle, const Share *slab, int *first) {
    *first = MAXIMUM(rectangle->origin[Y], slab->first_row);
    const int end =
        MINIMUM(rectangle->origin[Y] + rectangle->local[Y], slab->first_row + slab->rows);
    return MAXIMUM(end - *first, 0);
}

static void plan_moves(Fourier *f) {
    gather_on_all(f->comm, &f->own, f->shares, sizeof f->own);
    for (int rank = 0, next = 0; rank < rank_count(f->comm); rank++) {
        int first;
        const int rows = common_rows(&f->own, &f->shares[rank], &first);
        f->in_rectangle.counts[rank] = rows * f->own.local[X];
        f->in_rectangle.starts[rank] = rows ? (first - f->own.origin[Y]) * f->own.local[X] : 0;
        f->in_pieces.counts[rank] =
            common_rows(&f->shares[rank], &f->own, &first) * f->shares[rank].local[X];
        f->in_pieces.starts[rank] = next;
        next += f->in_pieces.counts[rank];
    }
}

// Turns a layout of whole lines along mu into one of whole lines along the other direction.
static fftw_plan plan_transpose(const Fourier *f, int mu) {
    const int length = f->lattice->size[mu];
    const int lines = f->lattice->size[1 - mu];
    Complex *in = mu == X ? f->slab : f->pieces;
    Complex *out = mu == X ? f->pieces : f->slab;
    if (is_alone(f->comm)) // a transform in no dimension only copies
        return fftw_plan_guru_dft(0, NULL, 2,
                                  (fftw_iodim[]){{lines, length, 1}, {length, 1, lines}}, in, out,
                                  FFTW_FORWARD, FFTW_ESTIMATE);
    return fftw_mpi_plan_many_transpose(lines, length, 2, FFTW_MPI_DEFAULT_BLOCK,
                                        FFTW_MPI_DEFAULT_BLOCK, (double *)in, (double *)out,
                                        f->comm.mpi, FFTW_ESTIMATE);
}

static void destroy_plan(void *plan) {
    fftw_destroy_plan(plan);
}

static fftw_plan keep_plan(Fourier *f, fftw_plan plan, Error *error) {
    if (!plan)
        error_set(error, "FFTW cannot plan this transform");
    return owner_add(f, plan, destroy_plan, error);
}

static bool plan_transforms(Fourier *f, Error *error) {
    for (int mu = X; mu <= Y; mu++) {
        for (int target = TO_MOMENTA; target <= TO_SITES; target++) {
            const int sign = target == TO_MOMENTA ? FFTW_FORWARD : FFTW_BACKWARD;
            fftw_plan plan =
                fftw_plan_dft_1d(f->lattice->size[mu], f->slab, f->slab, sign, REPEATABLE);
            f->along[mu][target] = keep_plan(f, plan, error);
        }
        f->transposes[mu] = keep_plan(f, plan_transpose(f, mu), error);
    }
    return !error->failed;
}

Fourier *fourier_create(const Lattice *lattice, Error *error) {
    Comm comm = lattice->grid.comm;
    const int *size = lattice->size;
    Fourier *f = owner_create(comm, sizeof *f, error);
    if (!f)
        return NULL;
    ptrdiff_t lines[2] = {size[Y], size[X]};
    ptrdiff_t first[2] = {0, 0};
    size_t room = lattice_local_volume(lattice);
    if (!is_alone(comm) && !is_dry_run()) {
        fftw_mpi_init();
        room = (size_t)fftw_mpi_local_size_2d_transposed(size[Y], size[X], comm.mpi, &lines[X],
                                                         &first[X], &lines[Y], &first[Y]);
    }
    *f = (Fourier){lattice,
                   comm,
                   {{lattice->origin[X], lattice->origin[Y]},
                    {lattice->local[X], lattice->local[Y]},
                    (int)first[X],
                    (int)lines[X]},
                   .lines = {(int)lines[X], (int)lines[Y]}};
    if (MAXIMUM(room, lattice_local_volume(lattice)) > INT_MAX / 2 && !is_dry_run())
        error_set(error, "a Fourier transform takes at most 2^30 sites on a rank; use more ranks");
    // FFTW plans on a buffer of one whole line, which even a rank with an empty slab needs.
    const size_t count = error->failed ? 0 : MAXIMUM(room, (size_t)MAXIMUM(size[X], size[Y]));
    f->slab = owned_field(f, count * sizeof(Complex), error);
    f->pieces = owned_field(f, count * sizeof(Complex), error);
    if (is_dry_run()) // FFTW cannot plan for ranks that do not exist
        return owner_finish(f, error);
    const size_t ranks = (size_t)rank_count(comm);
    f->shares = owned_array(f, ranks, sizeof(Share), error);
    int *counts = owned_array(f, 4 * ranks, sizeof(int), error);
    if (counts && plan_transforms(f, error)) {
        f->in_rectangle = (Portions){counts, counts + ranks};
        f->in_pieces = (Portions){counts + 2 * ranks, counts + 3 * ranks};
        plan_moves(f);
    }
    return owner_finish(f, error);
}

static void sort_pieces(const Fourier *f, bool into_slab) {
    Complex *piece = f->pieces;
    for (const Share *share = f->shares; share < f->shares + rank_count(f->comm); share++) {
        int first;
        const int rows = common_rows(share, &f->own, &first);
        for (int y = first; y < first + rows; y++, piece += share->local[X]) {
            Complex *place = f->slab + (ptrdiff_t)(y - f->own.first_row) * f->lattice->size[X] +
                             share->origin[X];
            memcpy(into_slab ? place : piece, into_slab ? piece : place,
                   (size_t)share->local[X] * sizeof *piece);
        }
    }
}

static void transform_lines(const Fourier *f, int mu, int target, Complex *line) {
    for (int i = 0; i < f->lines[mu]; i++, line += f->lattice->size[mu])
        fftw_execute_dft(f->along[mu][target], line, line);
}

static void transform(Fourier *f, Complex *field, int target, bool also_in_y) {
    exchange_portions(f->comm, sizeof *field, field, f->in_rectangle, f->pieces, f->in_pieces);
    sort_pieces(f, true);
    transform_lines(f, X, target, f->slab);
    if (also_in_y) {
        fftw_execute(f->transposes[X]);
        transform_lines(f, Y, target, f->pieces);
        fftw_execute(f->transposes[Y]);
    }
    sort_pieces(f, false);
    exchange_portions(f->comm, sizeof *field, f->pieces, f->in_pieces, field, f->in_rectangle);
}

void fourier_forward(Fourier *fourier, Complex *field) {
    transform(fourier, field, TO_MOMENTA, true);
}

void fourier_backward(Fourier *fourier, Complex *field) {
    transform(fourier, field, TO_SITES, true);
    for (size_t i = 0; i < lattice_local_volume(fourier->lattice); i++)
        field[i] /= (double)lattice_volume(fourier->lattice);
}

void fourier_along_x(Fourier *fourier, Complex *field) {
    transform(fourier, field, TO_MOMENTA, false);
}
