// The sites are coloured so that those of one colour lie at least a period apart in x or y. If the
// operator couples sites less than half a period apart, then applying it to ones on all sites of a
// colour gives many columns at once: each entry belongs to the nearest such site. The period grows
// until the entries found in that way give the operator's product with a random vector.
#include "io/operator_file.h"

#include "base/checksum.h"
#include "base/memory.h"
#include "base/ranks.h"
#include "io/files.h"

#include <complex.h>
#include <inttypes.h>
#include <math.h>

#define AGREEMENT 1e-13 // relative to the sum of the sizes of a product's terms
enum { IN, OUT, PROBE_VECTORS };
enum { TEXT_TAG, BYTES_IN_MESSAGE = 1 << 16 };

// One direction, cut into stretches of a period or somewhat more. A colour is a place in a stretch.
typedef struct {
    int64_t extent, stretches;
} Colouring;

static int stretch_start(Colouring c, int64_t stretch) {
    return (int)((stretch * c.extent + c.stretches - 1) / c.stretches);
}

static int64_t stretch_of(Colouring c, int place) {
    return place * c.stretches / c.extent;
}

static int colour_of(Colouring c, int place) {
    return place - stretch_start(c, stretch_of(c, place));
}

// The first stretch is one of the longest.
static int colour_count(Colouring c) {
    return stretch_start(c, 1);
}

// Around the periodic lattice. If none is in the neighbouring stretches, it gives `place`.
static int nearest_of_colour(Colouring c, int colour, int place) {
    int nearest = place;
    int64_t least = INT64_MAX;
    for (int step = -1; step <= 1; step++) {
        const int64_t stretch = (stretch_of(c, place) + step + c.stretches) % c.stretches;
        const int other = stretch_start(c, stretch) + colour;
        const int64_t distance = MINIMUM(abs(other - place), c.extent - abs(other - place));
        if (other < stretch_start(c, stretch + 1) && distance < least) {
            least = distance;
            nearest = other;
        }
    }
    return nearest;
}

// A row or column: a component at a global site.
typedef struct {
    int component, x, y;
} Place;

typedef struct {
    const LatticeOperator *op;
    Colouring colouring[2];
    Vector *vectors;
    // While the entries are checked:
    Complex *products; // of this rank's rows with the random vector
    double *sizes;     // of the terms of each
    int64_t entries;
    // While they are written:
    Text lines;
    PendingFile file; // on rank 0
    Error *error;
    // While they are handed to a sink:
    EntrySink *take;
    void *taker;
    StopCheck stop;
} Probe;

static size_t own_row_count(const LatticeOperator *op) {
    return (size_t)op->components * lattice_local_volume(op->lattice) /
           (op->is_on_even_sites ? 2 : 1);
}

static Place own_row(const LatticeOperator *op, size_t row) {
    const Lattice *lattice = op->lattice;
    const size_t site = op->is_on_even_sites ? 2 * row : row;
    const size_t line = site / (size_t)lattice->local[X];
    const int y = lattice->origin[Y] + (int)(line % (size_t)lattice->local[Y]);
    const int x = lattice->origin[X] + (int)(site % (size_t)lattice->local[X]);
    return (Place){(int)(line / (size_t)lattice->local[Y]), op->is_on_even_sites ? x + y % 2 : x,
                   y};
}

// From 0.
static int64_t number_of(const LatticeOperator *op, Place p) {
    const int *size = op->lattice->size;
    return (((int64_t)p.component * size[Y] + p.y) * size[X] + p.x) /
           (op->is_on_even_sites ? 2 : 1);
}

static void set_input(const Probe *probe, Place p, Complex value) {
    const Lattice *lattice = probe->op->lattice;
    spinor_set(lattice, probe->vectors[IN], p.component, p.x - lattice->origin[X],
               p.y - lattice->origin[Y], value);
}

static Complex output_at(const Probe *probe, Place p) {
    const Lattice *lattice = probe->op->lattice;
    return spinor_get(lattice, probe->vectors[OUT], p.component, p.x - lattice->origin[X],
                      p.y - lattice->origin[Y]);
}

typedef void EntryVisitor(Probe *probe, size_t row, Place column, Complex value);

// `colour` has the component and the colours in x and y.
static void visit_colour(Probe *probe, Place colour, EntryVisitor *visit) {
    const LatticeOperator *op = probe->op;
    const Colouring *c = probe->colouring;
    for (size_t row = 0; row < own_row_count(op); row++) {
        const Place p = own_row(op, row);
        set_input(probe, p,
                  p.component == colour.component && colour_of(c[X], p.x) == colour.x &&
                      colour_of(c[Y], p.y) == colour.y);
    }
    operator_apply(op->a, probe->vectors[OUT], probe->vectors[IN]);
    for (size_t row = 0; row < own_row_count(op); row++) {
        const Place p = own_row(op, row);
        const Complex value = output_at(probe, p);
        if (value != 0)
            visit(probe, row,
                  (Place){colour.component, nearest_of_colour(c[X], colour.x, p.x),
                          nearest_of_colour(c[Y], colour.y, p.y)},
                  value);
    }
}

// `finish` follows each colour, unless it is NULL.
static void visit_entries(Probe *probe, EntryVisitor *visit, void (*finish)(Probe *probe)) {
    for (int component = 0; component < probe->op->components; component++)
        for (int y = 0; y < colour_count(probe->colouring[Y]); y++)
            for (int x = 0; x < colour_count(probe->colouring[X]) && !must_abandon(probe->stop);
                 x++) {
                visit_colour(probe, (Place){component, x, y}, visit);
                if (finish)
                    finish(probe);
            }
}

// Between 1 and 2. Any rank can tell it for any place.
static double random_entry(const LatticeOperator *op, Place p) {
    return 1 + ldexp((double)checksum_term(0, (uint64_t)number_of(op, p)), -64);
}

static void add_to_product(Probe *probe, size_t row, Place column, Complex value) {
    probe->products[row] += value * random_entry(probe->op, column);
    probe->sizes[row] += cabs(value);
    probe->entries++;
}

// Counts this rank's entries too.
static bool colouring_fits(Probe *probe) {
    const LatticeOperator *op = probe->op;
    probe->entries = 0;
    for (size_t row = 0; row < own_row_count(op); row++)
        probe->products[row] = probe->sizes[row] = 0;
    visit_entries(probe, add_to_product, NULL);
    for (size_t row = 0; row < own_row_count(op); row++)
        set_input(probe, own_row(op, row), random_entry(op, own_row(op, row)));
    operator_apply(op->a, probe->vectors[OUT], probe->vectors[IN]);
    bool fits = true;
    for (size_t row = 0; row < own_row_count(op); row++)
        fits &= cabs(output_at(probe, own_row(op, row)) - probe->products[row]) <=
                AGREEMENT * probe->sizes[row];
    return all_agree(op->lattice->grid.comm, fits);
}

// With one stretch in each direction every site has a colour of its own, and nothing can be wrong.
static void choose_colouring(Probe *probe) {
    const int *size = probe->op->lattice->size;
    Colouring *c = probe->colouring;
    int period = 3;
    do {
        for (int mu = X; mu <= Y; mu++)
            c[mu] = (Colouring){size[mu], MAXIMUM(size[mu] / period, 1)};
        period = 2 * period - 1;
    } while (!colouring_fits(probe) && c[X].stretches * c[Y].stretches > 1 &&
             !must_abandon(probe->stop));
}

static void add_line(Probe *probe, size_t row, Place column, Complex value) {
    const LatticeOperator *op = probe->op;
    text_add(&probe->lines, "%" PRId64 " %" PRId64 " %.17g %.17g\n",
             number_of(op, own_row(op, row)) + 1, number_of(op, column) + 1, creal(value) + 0.0,
             cimag(value) + 0.0);
}

// Rank 0 writes the lines of each rank in turn. A message that is not full is a rank's last.
static void write_lines(Probe *probe) {
    Comm comm = probe->op->lattice->grid.comm;
    const char *lines = text_string(&probe->lines);
    const size_t length = probe->lines.length;
    text_is_whole(&probe->lines, probe->error);
    if (is_root(comm))
        pending_file_write(&probe->file, lines, length, probe->error);
    for (size_t sent = 0; !is_root(comm) && sent <= length; sent += BYTES_IN_MESSAGE)
        MPI_Ssend(lines + sent, (int)MINIMUM(length - sent, BYTES_IN_MESSAGE), MPI_CHAR, 0,
                  TEXT_TAG, comm.mpi);
    for (int rank = 1, count; is_root(comm) && rank < rank_count(comm);
         rank += count < BYTES_IN_MESSAGE) {
        char message[BYTES_IN_MESSAGE];
        MPI_Status status;
        MPI_Recv(message, BYTES_IN_MESSAGE, MPI_CHAR, rank, TEXT_TAG, comm.mpi, &status);
        MPI_Get_count(&status, MPI_CHAR, &count);
        pending_file_write(&probe->file, message, (size_t)count, probe->error);
    }
    text_clear(&probe->lines);
}

static void write_matrix(Probe *probe, const char *path, const Text *comment, Error *error) {
    const LatticeOperator *op = probe->op;
    Comm comm = op->lattice->grid.comm;
    const int64_t rows = number_of(op, (Place){.component = op->components});
    const bool is_open = is_root(comm) && text_is_whole(comment, error) &&
                         pending_file_open(&probe->file, path, error);
    if (all_succeeded(comm, error)) {
        choose_colouring(probe);
        operator_check_inner(op->a, error);
    }
    if (!error->failed) {
        sum_integers_over_ranks(comm, (uint64_t *)&probe->entries, 1);
        if (is_root(comm))
            text_add(&probe->lines,
                     "%%%%MatrixMarket matrix coordinate complex general\n%s%" PRId64 " %" PRId64
                     " %" PRId64 "\n",
                     text_string(comment), rows, rows, probe->entries);
        visit_entries(probe, add_line, write_lines);
        error_share(comm, error);
    }
    if (is_open)
        pending_file_close(&probe->file, error);
}

static bool probe_start(Probe *probe) {
    const LatticeOperator *op = probe->op;
    probe->vectors = vectors_create(op->a->space, DOUBLE, PROBE_VECTORS, probe->error);
    probe->products = allocate(own_row_count(op), sizeof *probe->products, probe->error);
    probe->sizes = allocate(own_row_count(op), sizeof *probe->sizes, probe->error);
    return all_succeeded(op->lattice->grid.comm, probe->error);
}

static bool probe_end(Probe *probe) {
    free(probe->lines.data);
    free(probe->sizes);
    free(probe->products);
    free(probe->vectors);
    return all_succeeded(probe->op->lattice->grid.comm, probe->error);
}

bool operator_file_write(const char *path, const LatticeOperator *op, const Text *comment,
                         Error *error) {
    Probe probe = {op, .error = error};
    if (probe_start(&probe))
        write_matrix(&probe, path, comment, error);
    return probe_end(&probe);
}

static void hand_over(Probe *probe, size_t row, Place column, Complex value) {
    const LatticeOperator *op = probe->op;
    probe->take(probe->taker, number_of(op, own_row(op, row)), number_of(op, column), value);
}

bool operator_visit_entries(const LatticeOperator *op, EntrySink *take, void *context,
                            StopCheck stop, Error *error) {
    Probe probe = {op, .error = error, .take = take, .taker = context, .stop = stop};
    if (probe_start(&probe)) {
        const StopCheck operators_own = operator_swap_stop(op->a, stop);
        choose_colouring(&probe);
        if (operator_check_inner(op->a, error))
            visit_entries(&probe, hand_over, NULL);
        operator_swap_stop(op->a, operators_own);
    }
    return probe_end(&probe);
}
