// NumPy's .npy: a magic string, a version, the length of a header, the header as a Python
// dictionary, and the array. Angles have the shape (2, ny, nx), or (n, 2, ny, nx) for a stack.
#include "base/memory.h"
#include "io/byte_order.h"
#include "io/line_writer.h"

#include <ctype.h>
#include <inttypes.h>

#define MAGIC "\x93NUMPY"
enum { MAGIC_BYTES = 6, LONGEST_HEADER = 10000, HEADER_ALIGNMENT = 64, MOST_AXES = 8 };
enum { STACK_AXIS, MU_AXIS, Y_AXIS, X_AXIS, AXES };

typedef struct {
    int64_t start; // of the data, in bytes
    int real_bytes;
    ByteOrder byte_order;
    bool fortran_order;
    int64_t shape[AXES];
} Layout;

static const char *after_spaces(const char *text) {
    return text + strspn(text, " \t");
}

// What follows the key and its colon; empty if the key is missing.
static const char *value_of(const char *header, const char *key) {
    const char *found = strstr(header, key);
    const char *colon = found ? strchr(found, ':') : NULL;
    return colon ? after_spaces(colon + 1) : "";
}

static bool parse_type(const char *text, Layout *layout, Error *error) {
    if (strlen(text) < 5 || !strchr("'\"", text[0]) || !strchr("<>", text[1]) || text[2] != 'f' ||
        !strchr("48", text[3]) || text[4] != text[0])
        return FAIL(error, "its type is %.*s, but angles must be float32 or float64",
                    (int)MINIMUM(strcspn(text, ",\n"), 20), text);
    layout->byte_order = text[1] == '<' ? LEAST_FIRST : MOST_FIRST;
    layout->real_bytes = text[3] - '0';
    return true;
}

static bool parse_shape(const char *text, Layout *layout, Error *error) {
    int64_t extents[MOST_AXES];
    int count = 0;
    const char *next = *text == '(' ? after_spaces(text + 1) : "";
    while (count < MOST_AXES && isdigit((unsigned char)*next)) {
        char *end;
        extents[count++] = strtoll(next, &end, 10);
        next = end + strspn(end, "L, ");
    }
    if (*next != ')' || count < 3 || count > 4 || extents[count - 3] != 2 || extents[0] == 0)
        return FAIL(error, "its shape is %.*s, but it must be (2, ny, nx) or (n, 2, ny, nx)",
                    (int)MINIMUM(strcspn(text, ")\n") + 1, 60), text);
    layout->shape[STACK_AXIS] = 1;
    memcpy(layout->shape + AXES - count, extents, (size_t)count * sizeof *extents);
    return lattice_check_size(layout->shape[X_AXIS], layout->shape[Y_AXIS], error);
}

static bool read_header(FILE *stream, char *header, Layout *layout, Error *error) {
    unsigned char lead[MAGIC_BYTES + 6];
    if (fread(lead, MAGIC_BYTES + 2, 1, stream) != 1 || memcmp(lead, MAGIC, MAGIC_BYTES) != 0)
        return FAIL(error, "it does not start as a NumPy file does");
    const int version = lead[MAGIC_BYTES];
    if (version < 1 || version > 3)
        return FAIL(error, "version %d of the NumPy format is unknown", version);
    const int length_bytes = version == 1 ? 2 : 4;
    unsigned char *length_field = lead + MAGIC_BYTES + 2;
    const bool has_length = fread(length_field, (size_t)length_bytes, 1, stream) == 1;
    const size_t length = has_length ? decode_unsigned(length_field, length_bytes, LEAST_FIRST) : 0;
    if (length > LONGEST_HEADER || fread(header, length, 1, stream) != 1)
        return FAIL(error, "its header is cut short or damaged");
    header[length] = '\0';
    layout->start = MAGIC_BYTES + 2 + length_bytes + (int64_t)length;
    return true;
}

static bool read_layout(FILE *stream, int64_t size, Layout *layout, Error *error) {
    char header[LONGEST_HEADER + 1];
    if (!read_header(stream, header, layout, error) ||
        !parse_type(value_of(header, "descr"), layout, error) ||
        !parse_shape(value_of(header, "shape"), layout, error))
        return false;
    const char *order = value_of(header, "fortran_order");
    layout->fortran_order = has_prefix(order, "True");
    if (!layout->fortran_order && !has_prefix(order, "False"))
        return FAIL(error, "its header does not give the memory order");
    const int64_t each = 2 * layout->shape[Y_AXIS] * layout->shape[X_AXIS] * layout->real_bytes;
    const int64_t data = size - layout->start;
    return (data % each == 0 && data / each == layout->shape[STACK_AXIS]) ||
           FAIL(error,
                "it is cut short or has been added to: its header announces %.0f bytes of "
                "data, and %" PRId64 " follow",
                (double)each * (double)layout->shape[STACK_AXIS], data);
}

static FILE *open_array(const char *path, Layout *layout, Error *error) {
    int64_t size;
    FILE *stream = file_open(path, &size, error);
    if (!stream || read_layout(stream, size, layout, error))
        return stream;
    error_add_context(error, "%s", path);
    fclose(stream);
    return NULL;
}

static bool probe(const char *path, GaugeFileInfo *info, Error *error) {
    Layout layout;
    FILE *stream = open_array(path, &layout, error);
    if (!stream)
        return false;
    fclose(stream);
    info->size[X] = (int)layout.shape[X_AXIS];
    info->size[Y] = (int)layout.shape[Y_AXIS];
    info->count = layout.shape[STACK_AXIS];
    return true;
}

static int64_t offset_of(const Layout *layout, const int64_t index[AXES]) {
    int64_t entry = 0;
    for (int i = 0; i < AXES; i++) {
        const int axis = layout->fortran_order ? AXES - 1 - i : i;
        entry = entry * layout->shape[axis] + index[axis];
    }
    return layout->start + entry * layout->real_bytes;
}

// This rank's n-th link in the order of the file, so that reading only moves forward.
static Link own_link(const Lattice *lattice, bool fortran_order, size_t n) {
    const size_t width = (size_t)lattice->local[X];
    const size_t height = (size_t)lattice->local[Y];
    return (Link){.mu = (int)(fortran_order ? n % 2 : n / width / height),
                  .x = lattice->origin[X] + (int)(fortran_order ? n / 2 / height : n % width),
                  .y = lattice->origin[Y] +
                       (int)(fortran_order ? n / 2 % height : n / width % height)};
}

static void read_angles(const char *path, const GaugeFileInfo *info, int64_t index,
                        const Lattice *lattice, double *angles, Error *error) {
    (void)info;
    Layout layout;
    FILE *stream = open_array(path, &layout, error);
    if (!stream)
        return;
    int64_t position = layout.start;
    for (size_t n = 0; n < 2 * lattice_local_volume(lattice) && !error->failed; n++) {
        const Link link = own_link(lattice, layout.fortran_order, n);
        const int64_t offset = offset_of(&layout, (int64_t[]){index, link.mu, link.y, link.x});
        unsigned char bytes[sizeof(double)];
        if ((offset == position || fseeko(stream, offset, SEEK_SET) == 0) &&
            fread(bytes, (size_t)layout.real_bytes, 1, stream) == 1)
            *own_angle(lattice, angles, link.mu, link.x, link.y) =
                decode_real(bytes, layout.real_bytes, layout.byte_order);
        else
            error_set(error, "cannot read all of %s", path);
        position = offset + layout.real_bytes;
    }
    fclose(stream);
}

static void encode(Text *bytes, Link link) {
    encode_double(bytes, link.angle);
}

static bool write_angles(const char *path, const GaugeOutput *output, Error *error) {
    const int *size = output->gauge->lattice->size;
    const int length = 2 * HEADER_ALIGNMENT - (MAGIC_BYTES + 4);
    Text header = {0};
    text_add_bytes(&header, MAGIC "\1\0", MAGIC_BYTES + 2);
    encode_unsigned(&header, (uint64_t)length, 2);
    text_add(&header, "{'descr': '<f8', 'fortran_order': False, 'shape': (2, %d, %d), }", size[Y],
             size[X]);
    text_add(&header, "%*s", 2 * HEADER_ALIGNMENT - (int)header.length, "\n");
    const bool written = write_links(path, output, &header, ORDER_MU_Y_X, encode, error);
    free(header.data);
    return written;
}

const GaugeFormat npy_gauge_format = {"NumPy", false, probe, read_angles, write_angles};
