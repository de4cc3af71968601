// Packed little-endian records: int32 x, t, mu; float64 re, im. In the file, mu = 0 is time.
#include "base/memory.h"
#include "files/byte_order.h"
#include "gauge_io/gauge_format.h"

#include <inttypes.h>
#include <math.h>

enum { RECORD_BYTES = 28 };

typedef struct {
    int mu, x, y;
    double angle;
} Link;

static bool decode(const unsigned char *record, Link *link, Error *error) {
    const uint64_t x = decode_unsigned(record, 4, LEAST_FIRST);
    const uint64_t t = decode_unsigned(record + 4, 4, LEAST_FIRST);
    const uint64_t their_mu = decode_unsigned(record + 8, 4, LEAST_FIRST);
    const double re = decode_real(record + 12, 8, LEAST_FIRST);
    const double im = decode_real(record + 20, 8, LEAST_FIRST);
    if (x >= MAX_EXTENT || t >= MAX_EXTENT || their_mu > 1)
        return FAIL(error,
                    "x = %" PRIu64 ", t = %" PRIu64 ", mu = %" PRIu64 " is no link; records "
                    "must be binary and little-endian",
                    x, t, their_mu);
    *link = (Link){1 - (int)their_mu, (int)x, (int)t, atan2(im, re)};
    return fabs(hypot(re, im) - 1) <= UNIT_MODULUS ||
           FAIL(error, "the link at x = %d, t = %d, mu = %d is %g%+gi, whose modulus is not 1",
                link->x, link->y, 1 - link->mu, re, im);
}

// The probe has checked the number of records, so if no link comes twice, none is missing.
static bool keep_own(const Lattice *lattice, double *angles, Link link, Error *error) {
    double *own = own_angle(lattice, angles, link.mu, link.x, link.y);
    if (own && !isnan(*own))
        return FAIL(error, "the link at x = %d, t = %d, mu = %d comes twice", link.x, link.y,
                    1 - link.mu);
    if (own)
        *own = link.angle;
    return true;
}

// Returns how many records there are, and widens `span` to their sites. It keeps this rank's
// angles unless the lattice is NULL.
static int64_t read_links(const char *path, int span[2], const Lattice *lattice, double *angles,
                          Error *error) {
    int64_t size;
    FILE *stream = file_open(path, &size, error);
    if (!stream)
        return 0;
    if (size % RECORD_BYTES != 0)
        error_set(error,
                  "%s is cut short or not binary: its %" PRId64
                  " bytes are not whole records of %d",
                  path, size, RECORD_BYTES);
    for (int64_t i = 0; i < size / RECORD_BYTES && !error->failed; i++) {
        unsigned char record[RECORD_BYTES];
        Link link = {0};
        if (fread(record, sizeof record, 1, stream) != 1)
            error_set(error, "cannot read all of %s", path);
        else if (!decode(record, &link, error) ||
                 (lattice && !keep_own(lattice, angles, link, error)))
            error_add_context(error, "%s: record %" PRId64, path, i + 1);
        span[X] = MAXIMUM(span[X], link.x + 1);
        span[Y] = MAXIMUM(span[Y], link.y + 1);
    }
    fclose(stream);
    return size / RECORD_BYTES;
}

static bool probe(const char *path, GaugeFileInfo *info, Error *error) {
    int *size = info->size;
    size[X] = size[Y] = 0;
    const int64_t count = read_links(path, size, NULL, NULL, error);
    if (error->failed)
        return false;
    if (count != 2 * (int64_t)size[X] * size[Y])
        error_set(error, "its sites span %d x %d, which needs %" PRId64 " records, not %" PRId64,
                  size[X], size[Y], 2 * (int64_t)size[X] * size[Y], count);
    lattice_check_size(size[X], size[Y], error);
    error_add_context(error, "%s", path);
    return !error->failed;
}

static void read_angles(const char *path, const GaugeFileInfo *info, const Lattice *lattice,
                        double *angles, Error *error) {
    (void)info;
    for (size_t i = 0; i < 2 * lattice_local_volume(lattice); i++)
        angles[i] = NAN;
    read_links(path, (int[2]){0}, lattice, angles, error);
}

static void encode(Text *bytes, Box column, const double *angles) {
    const int64_t ny = column.count[2];
    for (int64_t t = 0; t < ny; t++)
        for (int their_mu = 0; their_mu < 2; their_mu++) {
            const double angle = angles[(1 - their_mu) * ny + t];
            encode_unsigned(bytes, (uint64_t)column.start[3], 4);
            encode_unsigned(bytes, (uint64_t)t, 4);
            encode_unsigned(bytes, (uint64_t)their_mu, 4);
            encode_double(bytes, cos(angle));
            encode_double(bytes, sin(angle));
        }
}

const GaugeFormat ctxt_gauge_format = {
    .name = "ctxt", .probe = probe, .read = read_angles, .encode = encode};
