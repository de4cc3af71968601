// A checkpoint is a file of numbers, and an HDF5 file of vectors if the unit keeps any. A kill can
// leave the vectors newer than the numbers. That is harmless, since vectors are only starts for
// iterations that check their own results.
#include "store/checkpoint.h"

#include "base/checksum.h"
#include "base/ranks.h"
#include "files/byte_order.h"
#include "hdf5/vector_file.h"
#include "store/paths.h"

#include <inttypes.h>
#include <math.h>
#include <unistd.h>

#define NUMBERS_SUFFIX ".progress"
enum { WORD = 8 };

static Path path_for(const char *directory, const UnitKey *key, const char *suffix) {
    return path_of("%s/%" PRId64 "_%s_%s%s", checkpoint_folder(directory).text, key->config,
                   numeral(key->mass).text, key->name, suffix);
}

// The file's first line, which must match for it to be used.
static void add_head(Text *bytes, const Outcome *unit) {
    text_add(bytes, "schwinger-progress 1 %" PRIx64, unit->checksum);
    for (int i = 0; i < EXTENT_COUNT; i++)
        text_add(bytes, " %" PRId64, i == MAX_ITERATIONS ? 0 : unit->extent.of[i]);
    text_add(bytes, "\n");
}

// Writes or reads each number in turn, so that one list serves both.
typedef struct {
    Text *out;
    const unsigned char *in;
    bool has_bad_count;
} Codec;

static double code_number(Codec *t, double value) {
    if (t->out) {
        encode_double(t->out, value);
        return value;
    }
    t->in += WORD;
    return decode_real(t->in - WORD, WORD, LEAST_FIRST);
}

static int64_t code_count(Codec *t, int64_t count, int64_t most) {
    const double value = code_number(t, (double)count);
    const bool fits = value >= 0 && value <= (double)most;
    t->has_bad_count |= !fits;
    return fits ? (int64_t)value : 0;
}

enum { COUNTERS = 12 };

static void code_counters(Codec *t, Measurement *m) {
    int64_t *const int64s[] = {&m->parts,
                               &m->steps,
                               &m->solves,
                               &m->iterations,
                               &m->in_hand.iterations,
                               &m->in_hand.applications,
                               &m->in_hand.fallbacks};
    double *const reals[] = {&m->seconds, &m->worst_residual, &m->in_hand.residual};
    int *const ints[] = {&m->kept_vectors, &m->in_hand.auto_stage};
    _Static_assert(COUNT_OF(int64s) + COUNT_OF(reals) + COUNT_OF(ints) == COUNTERS,
                   "all are counted");
    for (int i = 0; i < COUNT_OF(int64s); i++)
        *int64s[i] = code_count(t, *int64s[i], INT64_MAX / 2);
    for (int i = 0; i < COUNT_OF(reals); i++)
        *reals[i] = code_number(t, *reals[i]);
    for (int i = 0; i < COUNT_OF(ints); i++)
        *ints[i] = (int)code_count(t, *ints[i], INT32_MAX);
}

static void write_numbers(const Checkpoint *checkpoint, Measurement m, Error *error) {
    Text bytes = {0};
    add_head(&bytes, &checkpoint->unit);
    code_counters(&(Codec){.out = &bytes}, &m);
    for (size_t i = 0; i < m.values.count; i++)
        encode_double(&bytes, m.values.at[i]);
    encode_unsigned(&bytes, checksum_of_bytes(text_string(&bytes), bytes.length), WORD);
    file_replace(path_for(checkpoint->directory, &checkpoint->unit.key, NUMBERS_SUFFIX).text,
                 &bytes, error);
    free(bytes.data);
}

bool checkpoint_save(const Checkpoint *checkpoint, const Measurement *m, Error *error) {
    const UnitKey *key = &checkpoint->unit.key;
    const SolutionLabel label = {key->config,
                                 checkpoint->unit.checksum,
                                 key->mass,
                                 m->in_hand.residual,
                                 key->name,
                                 "",
                                 "",
                                 stop_reason_name(STOP_INTERRUPTED),
                                 .fermions = ""};
    if (is_root(checkpoint->comm))
        make_directories(checkpoint_folder(checkpoint->directory).text, error);
    if (all_succeeded(checkpoint->comm, error) && m->kept_vectors > 0)
        solution_file_write(path_for(checkpoint->directory, key, ".h5").text, checkpoint->layout,
                            checkpoint->vectors[m->kept_vectors > SOURCE ? SOURCE : SOLUTION],
                            checkpoint->vectors[SOLUTION], &label, error);
    if (is_root(checkpoint->comm) && !error->failed)
        write_numbers(checkpoint, *m, error);
    return all_succeeded(checkpoint->comm, error);
}

static bool decode_numbers(const Text *bytes, const Outcome *unit, Measurement *m) {
    Text head = {0};
    add_head(&head, unit);
    const unsigned char *start = (const unsigned char *)text_string(bytes);
    const bool is_sound = bytes->length >= head.length + (size_t)(COUNTERS + 1) * WORD &&
                          has_prefix(bytes->data, text_string(&head)) &&
                          decode_unsigned(start + bytes->length - WORD, WORD, LEAST_FIRST) ==
                              checksum_of_bytes(start, bytes->length - WORD);
    free(head.data);
    if (!is_sound)
        return false;
    Codec t = {.in = start + head.length};
    code_counters(&t, m);
    const size_t count = (bytes->length - head.length) / WORD - COUNTERS - 1;
    if (t.has_bad_count || !numbers_append(&m->values, count, NULL, &(Error){0}))
        return false;
    for (size_t i = 0; i < count; i++)
        m->values.at[i] = code_number(&t, 0);
    return true;
}

static bool read_vectors(const Checkpoint *checkpoint, int count) {
    static const char *const datasets[VECTOR_COUNT] = {
        [SOLUTION] = "/solution", [SOURCE] = "/source"};
    const Path path = path_for(checkpoint->directory, &checkpoint->unit.key, ".h5");
    uint64_t checksum;
    for (int i = 0; i < MINIMUM(count, VECTOR_COUNT); i++)
        if (!vector_file_read(path.text, datasets[i], checkpoint->layout, checkpoint->vectors[i],
                              &checksum, &(Error){0}))
            return false;
    return true;
}

void checkpoint_load(const Checkpoint *checkpoint, Measurement *m) {
    Text bytes = {0};
    Error error = {0};
    Measurement found = {.mass = m->mass};
    if (is_root(checkpoint->comm))
        file_read(path_for(checkpoint->directory, &checkpoint->unit.key, NUMBERS_SUFFIX).text,
                  INT32_MAX, &bytes, &error);
    if (text_broadcast(checkpoint->comm, &bytes, &error) &&
        all_agree(checkpoint->comm, decode_numbers(&bytes, &checkpoint->unit, &found)) &&
        read_vectors(checkpoint, found.kept_vectors))
        *m = found;
    else
        free(found.values.at);
    free(bytes.data);
}

void checkpoint_remove(const char *directory, const UnitKey *key) {
    unlink(path_for(directory, key, NUMBERS_SUFFIX).text);
    unlink(path_for(directory, key, ".h5").text);
}

typedef struct {
    void (*visit)(void *context, const UnitKey *key);
    void *context;
} Listing;

static bool take_name(void *context, const char *name, Error *error) {
    (void)error;
    const Listing *listing = context;
    char *next;
    UnitKey key = {.config = strtoll(name, &next, 10)};
    if (*next != '_' || !has_suffix(name, NUMBERS_SUFFIX))
        return true;
    key.mass = strtod(next + 1, &next);
    if (*next == '_') {
        snprintf(key.name, sizeof key.name, "%.*s", (int)(path_extension(next) - next - 1),
                 next + 1);
        listing->visit(listing->context, &key);
    }
    return true;
}

bool checkpoints_list(const char *directory, void (*visit)(void *context, const UnitKey *key),
                      void *context, Error *error) {
    return visit_directory(checkpoint_folder(directory).text, take_name, &(Listing){visit, context},
                           error);
}
