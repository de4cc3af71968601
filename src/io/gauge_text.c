// One angle per line: x slowest, then y, then mu. One line with the plaquette may come first.
#include "base/memory.h"
#include "io/line_reader.h"
#include "io/line_writer.h"

#include <ctype.h>
#include <inttypes.h>
#include <math.h>
#include <string.h>

enum { LONGEST_LINE = 1 << 16 };

// Fortran leaves out the letter of an exponent with three digits: 0.5-100.
static bool parse_angle(const char *word, double *angle, Error *error) {
    const size_t length = strlen(word);
    if (strchr(word, ' '))
        return FAIL(error, "'%.60s' is more than one item; the format has one angle per line",
                    word);
    if (length > 5 && length < 100 && strchr("+-", word[length - 4]) && strchr(word, '.') &&
        isdigit((unsigned char)word[length - 5])) {
        char lettered[104];
        snprintf(lettered, sizeof lettered, "%.*se%s", (int)length - 4, word, word + length - 4);
        if (parse_real(lettered, angle, &(Error){0}))
            return true;
    }
    return parse_real(word, angle, error);
}

typedef void NumberVisitor(void *context, int64_t position, double number);

// Returns how many numbers there are.
static int64_t visit_numbers(const char *path, NumberVisitor *visit, void *context, Error *error) {
    int64_t size;
    LineReader reader = {.stream = file_open(path, &size, error), .longest = LONGEST_LINE};
    if (!reader.stream)
        return 0;
    int64_t count = 0;
    for (char *line; (line = line_next(&reader, error));) {
        line[strcspn(line, "#")] = '\0';
        make_plain(line);
        const char *word = trimmed(line);
        double number;
        if (*word && parse_angle(word, &number, error))
            visit(context, count++, number);
    }
    error_add_context(error, "%s:%" PRId64, path, reader.number);
    free(reader.line.data);
    fclose(reader.stream);
    return count;
}

static void keep_first(void *first, int64_t position, double number) {
    if (position == 0)
        *(double *)first = number;
}

static bool probe(const char *path, GaugeFileInfo *info, Error *error) {
    const int64_t count = visit_numbers(path, keep_first, &info->plaquette, error);
    if (error->failed)
        return false;
    info->has_plaquette = count % 2;
    const int64_t sites = count / 2;
    if (info->size[X] != 0)
        return sites == (int64_t)info->size[X] * info->size[Y] ||
               FAIL(error,
                    "%s holds %" PRId64 " numbers, but a %d x %d lattice has %" PRId64 " links",
                    path, count, info->size[X], info->size[Y],
                    2 * (int64_t)info->size[X] * info->size[Y]);
    const int64_t side = llround(sqrt((double)sites));
    if (side * side != sites || !lattice_check_size(side, side, &(Error){0}))
        return FAIL(error,
                    "%s holds %" PRId64 " numbers, which fit no square lattice of even extent; "
                    "if it is not cut short, give lattice.size",
                    path, count);
    info->size[X] = info->size[Y] = (int)side;
    return true;
}

typedef struct {
    const Lattice *lattice;
    double *angles;
    int64_t skipped;
} Destination;

static void keep_own(void *context, int64_t position, double number) {
    const Destination *to = context;
    const int64_t link = position - to->skipped;
    if (link < 0 || link >= 2 * lattice_volume(to->lattice))
        return;
    const int ny = to->lattice->size[Y];
    double *own = own_angle(to->lattice, to->angles, (int)(link % 2), (int)(link / 2 / ny),
                            (int)(link / 2 % ny));
    if (own)
        *own = number;
}

static void read_angles(const char *path, const GaugeFileInfo *info, int64_t index,
                        const Lattice *lattice, double *angles, Error *error) {
    (void)index;
    Destination destination = {lattice, angles, info->has_plaquette};
    if (visit_numbers(path, keep_own, &destination, error) !=
        2 * lattice_volume(lattice) + destination.skipped)
        error_set(error, "%s changed while it was being read", path);
}

static void encode(Text *bytes, Link link) {
    text_add(bytes, "%.17g\n", link.angle);
}

static bool write_angles(const char *path, const GaugeOutput *output, Error *error) {
    return write_links(path, output, &(Text){0}, ORDER_X_Y_MU, encode, error);
}

const GaugeFormat text_gauge_format = {"text", true, probe, read_angles, write_angles};
