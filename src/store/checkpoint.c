// A checkpoint is a file of numbers, and an HDF5 file of vectors if the unit keeps any. A kill can
// leave the vectors newer than the numbers. A solve's are only a start for an iteration
// that checks its own result. A search for modes sees that they do not match, and begins again.
#include "store/checkpoint.h"

#include "base/checksum.h"
#include "base/ranks.h"
#include "files/byte_order.h"
#include "hdf5/vector_file.h"
#include "hdf5/vector_stack.h"
#include "store/paths.h"

#include <inttypes.h>
#include <math.h>
#include <unistd.h>

#define NUMBERS_SUFFIX ".progress"
#define STACK_SUFFIX ".vectors.h5"
enum { WORD = 8 };

static Path path_for(const char *directory, const UnitKey *key, const char *suffix) {
    return path_of("%s/%" PRId64 "_%s_%s%s", checkpoint_folder(directory).text, key->config,
                   numeral(key->mass).text, key->name, suffix);
}

// The file's first line, which must match for it to be used. A new member of Effort must not change
// it for the units that do not depend on that member.
static void add_head(Text *bytes, const Outcome *unit) {
    text_add(bytes, "schwinger-progress 1 %" PRIx64, unit->checksum);
    for (int i = 0; i < MAX_ITERATIONS; i++)
        if (i <= MODES || unit->effort.of[i] != 0)
            text_add(bytes, " %" PRId64, unit->effort.of[i]);
    text_add(bytes, "\n");
}

// The members of a Measurement that come before its values, each as a double.
// clang-format off
#define MEMBERS(COUNT, REAL) \
    COUNT(parts) COUNT(steps) COUNT(solves) COUNT(iterations) COUNT(in_hand.iterations) \
    COUNT(in_hand.applications) COUNT(in_hand.fallbacks) REAL(seconds) REAL(worst_residual) \
    REAL(in_hand.residual) COUNT(kept_vectors) COUNT(in_hand.auto_stage)
// clang-format on
enum { MEMBER_COUNT = 12 };

static void write_numbers(const Checkpoint *checkpoint, const Measurement *m, Error *error) {
    Text bytes = {0};
    add_head(&bytes, &checkpoint->unit);
#define ENCODE(member) encode_double(&bytes, (double)m->member);
    MEMBERS(ENCODE, ENCODE)
    for (size_t i = 0; i < m->values.count; i++)
        encode_double(&bytes, m->values.at[i]);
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
                                 "interrupted",
                                 .fermions = ""};
    if (is_root(checkpoint->comm))
        make_directories(checkpoint_folder(checkpoint->directory).text, error);
    if (all_succeeded(checkpoint->comm, error) && m->kept_vectors > 0)
        solution_file_write(path_for(checkpoint->directory, key, ".h5").text, checkpoint->layout,
                            checkpoint->vectors[m->kept_vectors > SOURCE ? SOURCE : SOLUTION],
                            checkpoint->vectors[SOLUTION], &label, error);
    if (is_root(checkpoint->comm) && !error->failed)
        write_numbers(checkpoint, m, error);
    return all_succeeded(checkpoint->comm, error);
}

// As much of a checksum as a double holds.
static int64_t fingerprint(uint64_t checksum) {
    return (int64_t)(checksum >> 12);
}

bool checkpoint_save_vectors(const Checkpoint *checkpoint, Measurement *m, const Vector *vectors,
                             int count, Error *error) {
    uint64_t checksum = 0;
    if (is_root(checkpoint->comm))
        make_directories(checkpoint_folder(checkpoint->directory).text, error);
    if (all_succeeded(checkpoint->comm, error) && count > 0)
        vector_stack_write(
            path_for(checkpoint->directory, &checkpoint->unit.key, STACK_SUFFIX).text,
            checkpoint->layout.lattice, vectors, count, &checksum, error);
    m->steps = fingerprint(checksum);
    return !error->failed;
}

bool checkpoint_load_vectors(const Checkpoint *checkpoint, const Measurement *m,
                             const Vector *vectors, int count) {
    uint64_t checksum;
    return vector_stack_read(
               path_for(checkpoint->directory, &checkpoint->unit.key, STACK_SUFFIX).text,
               checkpoint->layout.lattice, vectors, count, &checksum, &(Error){0}) &&
           fingerprint(checksum) == m->steps;
}

static double next_real(const unsigned char **next) {
    return decode_real((*next += WORD) - WORD, WORD, LEAST_FIRST);
}

static double next_count(const unsigned char **next, size_t bytes, bool *fits) {
    const double value = next_real(next);
    *fits &= value >= 0 && value < ldexp(1, 8 * (int)bytes - 2);
    return *fits ? value : 0;
}

static bool decode_numbers(const Text *bytes, const Outcome *unit, Measurement *m) {
    Text head = {0};
    add_head(&head, unit);
    const unsigned char *start = (const unsigned char *)text_string(bytes);
    const bool is_sound = bytes->length >= head.length + (size_t)(MEMBER_COUNT + 1) * WORD &&
                          has_prefix(bytes->data, text_string(&head)) &&
                          decode_unsigned(start + bytes->length - WORD, WORD, LEAST_FIRST) ==
                              checksum_of_bytes(start, bytes->length - WORD);
    free(head.data);
    if (!is_sound)
        return false;
    const unsigned char *next = start + head.length;
    bool fits = true;
#define DECODE_COUNT(member)                                                                       \
    m->member = (__typeof__(m->member))next_count(&next, sizeof m->member, &fits);
#define DECODE_REAL(member) m->member = next_real(&next);
    MEMBERS(DECODE_COUNT, DECODE_REAL)
    while (fits && next + WORD + WORD <= start + bytes->length)
        fits = numbers_append(&m->values, 1, (double[]){next_real(&next)}, &(Error){0});
    return fits;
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
    unlink(path_for(directory, key, STACK_SUFFIX).text);
}

bool checkpoints_list(const char *directory, void (*visit)(void *context, const UnitKey *key),
                      void *context, Error *error) {
    Words names = names_in(checkpoint_folder(directory).text, "*" NUMBERS_SUFFIX, error);
    for (int i = 0; i < names.count; i++) {
        char *next;
        UnitKey key = {.config = strtoll(names.at[i], &next, 10)};
        key.mass = strtod(next + (*next == '_'), &next);
        if (*next++ != '_')
            continue;
        snprintf(key.name, sizeof key.name, "%.*s", (int)(path_extension(next) - next), next);
        visit(context, &key);
    }
    words_free(&names);
    return !error->failed;
}
