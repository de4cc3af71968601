#include "matrix_io/matrix_market.h"

#include "base/memory.h"
#include "base/names.h"
#include "files/files.h"
#include "files/line_reader.h"
#include "lattice/field_layout.h"

#include <inttypes.h>
#include <string.h>
#include <strings.h>

enum { LONGEST_LINE = 1 << 20, MOST_WORDS = 5 };

typedef enum { GENERAL, SYMMETRIC, SKEW, HERMITIAN } Symmetry;
typedef enum { PATTERN, REAL, COMPLEX } Values; // each equals the count of numbers in a value

typedef struct {
    LineReader lines;
    char *words[MOST_WORDS];
    bool is_array;
    Values values;
    Symmetry symmetry;
    int64_t shape[2], count, seen;
    int64_t next[2]; // row and column of the next entry of an array
    bool omits_diagonal;
    int sides; // bit 0: an entry was seen below the diagonal; bit 1: above it
} Reader;

// The number of words in the next line that has any, or 0 at the end.
static int next_words(Reader *reader, bool skips_comments, Error *error) {
    for (char *line; (line = line_next(&reader->lines, error));) {
        make_plain(line);
        line = trimmed(line);
        if (*line == '\0' || (*line == '%' && skips_comments))
            continue;
        int count = 0;
        for (char *word; (word = strsep(&line, " "));)
            if (*word && count++ < MOST_WORDS)
                reader->words[count - 1] = word;
        return count;
    }
    return 0;
}

static bool read_banner(Reader *reader, Error *error) {
    static const char *const formats[] = {"coordinate", "array", NULL};
    static const char *const fields[] = {"pattern",          "real", "complex", "integer", "double",
                                         "unsigned-integer", NULL};
    static const char *const symmetries[] = {"general", "symmetric", "skew-symmetric", "hermitian",
                                             NULL};
    char **word = reader->words;
    if (next_words(reader, false, error) != MOST_WORDS ||
        strcasecmp(word[0] + strspn(word[0], "%"), "MatrixMarket") != 0 ||
        strcasecmp(word[1], "matrix") != 0)
        return FAIL(error,
                    "expected '%%%%MatrixMarket matrix FORMAT FIELD SYMMETRY' as the first line");
    const int places[] = {find_name(word[2], formats), find_name(word[3], fields),
                          find_name(word[4], symmetries)};
    for (int i = 0; i < COUNT_OF(places); i++)
        if (places[i] < 0)
            return FAIL(error, "the format has no '%.40s'", word[2 + i]);
    reader->is_array = places[0];
    reader->values = places[1] <= COMPLEX ? (Values)places[1] : REAL;
    reader->symmetry = (Symmetry)places[2];
    return reader->values != PATTERN || (!reader->is_array && reader->symmetry != SKEW) ||
           FAIL(error, "a pattern cannot be an array or skew-symmetric");
}

static bool read_whole(const char *word, int64_t least, int64_t most, const char *what,
                       int64_t *value, Error *error) {
    *value = strlen(word) <= 18 ? strtoll(word, NULL, 10) : -1;
    return (strspn(word, "0123456789") == strlen(word) && *value >= least && *value <= most) ||
           FAIL(error, "the %s '%.40s' is not a whole number from %" PRId64 " to %" PRId64, what,
                word, least, most);
}

// Counts the lines with entries that are still to come. A skew-symmetric array has no diagonal, but
// SciPy 1.10 writes one if the entries are complex, and only their number shows that.
static int64_t count_lines_ahead(const Reader *reader) {
    Reader again = {0};
    Error ignored = {0}; // the caller's own pass will meet the same failure
    int64_t count = 0;
    line_reader_open(&again.lines, reader->lines.name, LONGEST_LINE, &ignored);
    while (next_words(&again, true, &ignored) > 0)
        count += again.lines.number > reader->lines.number;
    line_reader_close(&again.lines, &ignored);
    return count;
}

static bool read_size(Reader *reader, Error *error) {
    if (next_words(reader, true, error) != (reader->is_array ? 2 : 3))
        return FAIL(error, "expected the size, as 'rows columns%s'",
                    reader->is_array ? "" : " entries");
    for (int i = 0; i < 2; i++)
        if (!read_whole(reader->words[i], 1, MAX_MATRIX_ROWS, "size", &reader->shape[i], error))
            return false;
    const int64_t n = reader->shape[0];
    if (reader->symmetry != GENERAL && n != reader->shape[1])
        return FAIL(error, "a matrix with a symmetry must be square");
    reader->omits_diagonal = reader->is_array && reader->symmetry == SKEW &&
                             count_lines_ahead(reader) != n * (n + 1) / 2;
    reader->next[0] = reader->omits_diagonal;
    if (!reader->is_array)
        return read_whole(reader->words[2], 0, INT64_MAX / 16, "count", &reader->count, error);
    reader->count = reader->symmetry == GENERAL ? n * reader->shape[1]
                                                : n * (reader->omits_diagonal ? n - 1 : n + 1) / 2;
    return true;
}

static bool reader_open(Reader *reader, const char *path, Error *error) {
    *reader = (Reader){0};
    return line_reader_open(&reader->lines, path, LONGEST_LINE, error) &&
           read_banner(reader, error) && read_size(reader, error);
}

static bool read_place(Reader *reader, MatrixEntry *entry, Error *error) {
    if (!reader->is_array) {
        read_whole(reader->words[0], 1, reader->shape[0], "row", &entry->row, error);
        read_whole(reader->words[1], 1, reader->shape[1], "column", &entry->column, error);
        entry->row--;
        entry->column--;
        return !error->failed;
    }
    entry->row = reader->next[0]++;
    entry->column = reader->next[1];
    if (reader->next[0] == reader->shape[0]) {
        reader->next[1]++;
        reader->next[0] =
            reader->symmetry == GENERAL ? 0 : reader->next[1] + reader->omits_diagonal;
    }
    return true;
}

static Complex mirrored(Symmetry symmetry, Complex value) {
    return symmetry == SKEW ? -value : symmetry == HERMITIAN ? conj(value) : value;
}

static bool check_symmetry(Reader *reader, const MatrixEntry *entry, Error *error) {
    if (reader->symmetry == GENERAL)
        return true;
    if (entry->row == entry->column)
        return mirrored(reader->symmetry, entry->value) == entry->value ||
               FAIL(error, "this entry on the diagonal contradicts the symmetry in the first line");
    reader->sides |= entry->row > entry->column ? 1 : 2;
    return reader->sides != 3 ||
           FAIL(error, "there are entries on both sides of the diagonal, but a matrix with a "
                       "symmetry stores one side; if all are listed, call it general");
}

// False at the end, or after a failure.
static bool next_entry(Reader *reader, MatrixEntry *entry, Error *error) {
    const int count = next_words(reader, true, error);
    const int indices = reader->is_array ? 0 : 2;
    if (count == 0 || reader->seen == reader->count)
        return (count > 0 || reader->seen < reader->count) &&
               FAIL(error, "the head promises %" PRId64 " entries, but %s", reader->count,
                    count > 0 ? "there are more"
                              : phrase("the file ends after %" PRId64, reader->seen).text);
    if (count != indices + (int)reader->values)
        return FAIL(error, "expected %d numbers in this line, not %d",
                    indices + (int)reader->values, count);
    reader->seen++;
    double parts[2] = {1, 0};
    for (int i = 0; i < (int)reader->values; i++)
        parse_real(reader->words[indices + i], &parts[i], error);
    entry->value = CMPLX(parts[0], parts[1]);
    return read_place(reader, entry, error) && !error->failed &&
           check_symmetry(reader, entry, error);
}

static bool check_square(const Reader *reader, Error *error) {
    return (reader->shape[0] == reader->shape[1] && reader->shape[0] >= 2) ||
           FAIL(error,
                "the matrix is %" PRId64 " x %" PRId64 ", but it must be square, and 2 x 2 or more",
                reader->shape[0], reader->shape[1]);
}

bool matrix_market_probe(const char *path, MatrixSize *size, Error *error) {
    Reader reader;
    // A damaged size line may claim more entries than the file can hold.
    if (reader_open(&reader, path, error) && check_square(&reader, error))
        *size = (MatrixSize){reader.shape[0], MINIMUM(reader.count, reader.lines.most_bytes / 2) *
                                                  (reader.symmetry == GENERAL ? 1 : 2)};
    return line_reader_close(&reader.lines, error);
}

static void keep_if_own(MatrixEntries *own, const BlockRows *rows, Transposition op,
                        MatrixEntry entry, Error *error) {
    if (op == ADJOINT)
        entry = (MatrixEntry){entry.column, entry.row, conj(entry.value)};
    if (entry.value != 0 && rows_find(rows, entry.row) >= 0)
        APPEND(own, error, entry);
}

PlainOperator *matrix_market_read(const char *path, Comm comm, int64_t split, Transposition op,
                                  Isa isa, Error *error) {
    Reader reader;
    MatrixEntries own = {0};
    BlockRows rows = {0};
    if (reader_open(&reader, path, error) && check_square(&reader, error) &&
        (split < reader.shape[0] ||
         FAIL(error, "the matrix has no more than %" PRId64 " rows", split))) {
        rows = rows_shared(comm, (int64_t[]){split, reader.shape[0] - split});
        for (MatrixEntry e; next_entry(&reader, &e, error);) {
            keep_if_own(&own, &rows, op, e, error);
            if (reader.symmetry != GENERAL && e.row != e.column)
                keep_if_own(&own, &rows, op,
                            (MatrixEntry){e.column, e.row, mirrored(reader.symmetry, e.value)},
                            error);
        }
    }
    line_reader_close(&reader.lines, error);
    PlainOperator *matrix =
        all_succeeded(comm, error) ? sparse_matrix_create(rows, &own, isa, error) : NULL;
    free(own.at);
    return matrix;
}

bool matrix_market_read_vector(const char *path, const BlockRows *rows, Vector v,
                               uint64_t *checksum, Error *error) {
    const FieldLayout layout = flat_layout(rows);
    Complex *plain = allocate_together(rows->comm, own_doubles(&layout), sizeof(double), error);
    if (!plain)
        return false;
    Reader reader;
    const int64_t n = v.space->dimension;
    if (reader_open(&reader, path, error) &&
        (MINIMUM(reader.shape[0], reader.shape[1]) != 1 || reader.shape[0] * reader.shape[1] != n))
        error_set(error,
                  "this is %" PRId64 " x %" PRId64 ", but the right-hand side must be %" PRId64
                  " x 1",
                  reader.shape[0], reader.shape[1], n);
    for (MatrixEntry e; !error->failed && next_entry(&reader, &e, error);)
        if (rows_find(rows, e.row + e.column) >= 0)
            plain[rows_find(rows, e.row + e.column)] += e.value;
    line_reader_close(&reader.lines, error);
    rows_import(rows, v, plain);
    *checksum = field_checksum(&layout, (double *)plain);
    free(plain);
    return all_succeeded(rows->comm, error);
}
