#include "matrix_io/operator_file.h"

#include "files/files.h"

#include <complex.h>
#include <inttypes.h>

enum { TEXT_TAG, BYTES_IN_MESSAGE = 1 << 16 };

// Of a row or a column, from 0.
static int64_t number_of(const LatticeOperator *op, int component, int64_t site) {
    return (component * lattice_volume(op->lattice) + site) / (op->is_on_even_sites ? 2 : 1);
}

static void visit_colour(EntryReader *reader, int64_t colour, EntrySink *take, void *context) {
    const LatticeOperator *op = &reader->op;
    for (int column = 0; column < op->components; column++) {
        size_t count;
        const SitePair *pairs = entry_reader_read(reader, colour, column, &count);
        for (int row = 0; row < op->components; row++)
            for (const SitePair *pair = pairs; pair < pairs + count; pair++)
                if (pair_entry(reader, pair, row) != 0)
                    take(context, number_of(op, row, pair->site),
                         number_of(op, column, pair->other), pair_entry(reader, pair, row));
    }
}

bool operator_visit_entries(const LatticeOperator *op, EntrySink *take, void *context,
                            StopCheck stop, Error *error) {
    EntryReader *reader = entry_reader_create(*op, error);
    if (reader) {
        const StopCheck operators_own = operator_swap_stop(op->a, stop);
        for (int64_t colour = 0; colour < reader->colours && !must_abandon(stop); colour++)
            visit_colour(reader, colour, take, context);
        operator_check_inner(op->a, error);
        operator_swap_stop(op->a, operators_own);
    }
    owner_destroy(reader);
    return all_succeeded(op->lattice->grid.comm, error);
}

static void count_entry(void *count, int64_t row, int64_t column, Complex value) {
    (void)row, (void)column, (void)value;
    ++*(uint64_t *)count;
}

static void add_line(void *lines, int64_t row, int64_t column, Complex value) {
    text_add(lines, "%" PRId64 " %" PRId64 " %.17g %.17g\n", row + 1, column + 1,
             creal(value) + 0.0, cimag(value) + 0.0);
}

// Rank 0 writes the lines of each rank in turn. A message that is not full is a rank's last.
static void write_lines(Comm comm, PendingFile *file, Text *text, Error *error) {
    const char *lines = text_string(text);
    text_is_whole(text, error);
    if (is_root(comm))
        pending_file_write(file, lines, text->length, error);
    for (size_t sent = 0; !is_root(comm) && sent <= text->length; sent += BYTES_IN_MESSAGE)
        MPI_Ssend(lines + sent, (int)MINIMUM(text->length - sent, BYTES_IN_MESSAGE), MPI_CHAR, 0,
                  TEXT_TAG, comm.mpi);
    for (int rank = 1, count; is_root(comm) && rank < rank_count(comm);
         rank += count < BYTES_IN_MESSAGE) {
        char message[BYTES_IN_MESSAGE];
        MPI_Status status;
        MPI_Recv(message, BYTES_IN_MESSAGE, MPI_CHAR, rank, TEXT_TAG, comm.mpi, &status);
        MPI_Get_count(&status, MPI_CHAR, &count);
        pending_file_write(file, message, (size_t)count, error);
    }
    text_clear(text);
}

// The header has the number of entries, so they are read twice.
static void write_matrix(EntryReader *reader, PendingFile *file, const Text *comment,
                         Error *error) {
    const LatticeOperator *op = &reader->op;
    const Comm comm = op->lattice->grid.comm;
    uint64_t entries = 0;
    if (!operator_visit_entries(op, count_entry, &entries, (StopCheck){0}, error))
        return;
    sum_integers_over_ranks(comm, &entries, 1);
    const int64_t rows = number_of(op, op->components, 0);
    Text lines = {0};
    if (is_root(comm))
        text_add(&lines,
                 "%%%%MatrixMarket matrix coordinate complex general\n%s%" PRId64 " %" PRId64
                 " %" PRIu64 "\n",
                 text_string(comment), rows, rows, entries);
    for (int64_t colour = 0; colour < reader->colours; colour++) {
        visit_colour(reader, colour, add_line, &lines);
        write_lines(comm, file, &lines, error);
    }
    free(lines.data);
    error_share(comm, error);
}

bool operator_file_write(const char *path, const LatticeOperator *op, const Text *comment,
                         Error *error) {
    const Comm comm = op->lattice->grid.comm;
    PendingFile file = {0};
    if (is_root(comm) && text_is_whole(comment, error))
        pending_file_open(&file, path, error);
    EntryReader *reader = entry_reader_create(*op, error);
    if (reader)
        write_matrix(reader, &file, comment, error);
    owner_destroy(reader);
    pending_file_close(&file, error);
    return all_succeeded(comm, error);
}
