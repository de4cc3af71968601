// A libFuzzer target for each parser of ours. SCHWINGER_FUZZ names the one to try.
#include "base/checksum.h"
#include "base/memory.h"
#include "io/gauge_file.h"
#include "io/lzf.h"
#include "io/matrix_market.h"
#include "settings/keys.h"
#include "settings/reading.h"
#include "store/rows.h"
#include "store/run_directory.h"

#include <inttypes.h>
#include <string.h>
#include <unistd.h>

enum { LARGEST_FIELD = 4096, LARGEST_EXPANSION = 1 << 24 };

static char folder[] = "fuzz-XXXXXX";

static Path save(const char *name, const Text *data) {
    const Path path = path_of("%s/%s", folder, name);
    FILE *stream = fopen(path.text, "wb");
    if (!stream || fwrite(text_string(data), 1, data->length, stream) != data->length ||
        fclose(stream) != 0)
        abort();
    return path;
}

static bool print_effective(const Text *input, Text *effective) {
    Settings settings;
    Variation variation = {0};
    const Input whole = {"in.par", input, 0, NULL};
    if (!variation_parse(&variation, &whole, &(Error){0})) {
        variation_release(&variation);
        return false;
    }
    const Point last = variation_point(&variation, variation.point_count - 1);
    const bool parsed = settings_parse_point(&settings, &whole, &last, &(Error){0});
    variation_release(&variation);
    // A job would take these from its files.
    if (settings.lattice.size[X] == 0)
        settings.lattice.size[X] = settings.lattice.size[Y] = MIN_EXTENT;
    settings.matrix.split = MAXIMUM(settings.matrix.split, 1);
    if (parsed)
        keys_print_effective(effective, &settings);
    settings_release(&settings);
    return parsed;
}

// Whatever is accepted must also read back from its effective form.
static void try_input(const char *name, const Text *data) {
    (void)name;
    Text once = {0};
    Text twice = {0};
    if (print_effective(data, &once) && !print_effective(&once, &twice))
        abort();
    free(once.data);
    free(twice.data);
}

static void try_field(const char *name, const Text *data) {
    const Path path = save(path_of("field.%s", name).text, data);
    Error error = {0};
    GaugeFileInfo info;
    if (!gauge_file_probe(path.text, (int[]){0, 0}, DEFAULT_AXES, &info, &error) ||
        (int64_t)info.size[X] * info.size[Y] > LARGEST_FIELD)
        return;
    Lattice *lattice = lattice_create(MPI_COMM_SELF, info.size, NULL, isa_best(), &error);
    Gauge *gauge = gauge_create(lattice, &error);
    GaugeReader *reader =
        gauge_reader_open(MPI_COMM_SELF, path.text, lattice->size, DEFAULT_AXES, &info, &error);
    // In this order, a deflated stream has to start again.
    if (reader && gauge_reader_read(reader, info.count - 1, gauge, &error))
        gauge_reader_read(reader, 0, gauge, &error);
    gauge_reader_close(reader);
    gauge_destroy(gauge);
    lattice_destroy(lattice);
}

static void try_matrix(const char *name, const Text *data) {
    const Path path = save(path_of("a.%s", name).text, data);
    MatrixSize size;
    if (matrix_market_probe(path.text, &size, &(Error){0}) && size.rows <= LARGEST_FIELD)
        sparse_matrix_destroy(matrix_market_read(path.text, MPI_COMM_SELF, size.rows / 2, PLAIN,
                                                 isa_best(), &(Error){0}));
    const BlockRows rows = rows_shared(MPI_COMM_SELF, (int64_t[]){1, 2});
    const Space space = rows_space(&rows, isa_best());
    Vector *v = vectors_create(&space, DOUBLE, 1, &(Error){0});
    matrix_market_read_vector(path.text, &rows, *v, &(uint64_t){0}, &(Error){0});
    free(v);
}

static void try_lzf(const char *name, const Text *data) {
    (void)name;
    const unsigned char *in = (const unsigned char *)data->data;
    const size_t size = lzf_expand(NULL, in, data->length);
    unsigned char *out = size > 0 && size < LARGEST_EXPANSION ? malloc(size) : NULL;
    if (out && lzf_expand(out, in, data->length) != size)
        abort();
    free(out);
}

static void ignore_solve(void *context, const UnitKey *key, SolveRow row) {
    (void)context;
    (void)key;
    (void)row;
}

static void ignore_value(void *context, const UnitKey *key, const char *series, int time,
                         double value) {
    (void)context;
    (void)key;
    (void)series;
    (void)time;
    (void)value;
}

// As it is, and once more under a head with the right checksum, which no fuzzer would guess.
static void try_journal(const char *name, const Text *data) {
    Text both = {0};
    text_add(&both, "@ %010zu %016" PRIx64 "\n", data->length,
             checksum_of_bytes(data->data, data->length));
    text_add_bytes(&both, data->data, data->length);
    text_add_bytes(&both, data->data, data->length);
    Error error = {0};
    make_directories(state_folder(folder).text, &error);
    save(path_of("state/a.%s", name).text, &both);
    Ledger *ledger = ledger_create(folder, &error);
    if (!ledger_update(ledger, &error) || !read_solve_rows(ledger, ignore_solve, NULL, &error) ||
        !read_series_rows(ledger, ignore_value, NULL, &error))
        abort();
    ledger_destroy(ledger);
    free(both.data);
}

static const struct {
    const char *name;
    void (*attempt)(const char *name, const Text *data);
} parsers[] = {{"par", try_input}, {"dat", try_field},       {"ctxt", try_field},
               {"npy", try_field}, {"npz", try_field},       {"dat.gz", try_field},
               {"lzf", try_lzf},   {"journal", try_journal}, {"mtx", try_matrix}};

int LLVMFuzzerTestOneInput(const uint8_t *bytes, size_t count);

int LLVMFuzzerTestOneInput(const uint8_t *bytes, size_t count) {
    int started;
    MPI_Initialized(&started);
    if (!started && (MPI_Init(NULL, NULL) != MPI_SUCCESS || !mkdtemp(folder)))
        abort();
    const char *chosen = getenv("SCHWINGER_FUZZ");
    // Of exactly that size, so that reading past the end shows.
    const Text data = {malloc(MAXIMUM(count, 1)), count, count, false};
    if (!chosen || !data.data)
        abort();
    memcpy(data.data, bytes, count);
    for (int i = 0; i < COUNT_OF(parsers); i++)
        if (strcmp(chosen, parsers[i].name) == 0)
            parsers[i].attempt(chosen, &data);
    free(data.data);
    return 0;
}
