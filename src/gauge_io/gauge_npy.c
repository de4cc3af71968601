// NumPy's .npy: a magic string, a version, the length of a header, the header as a Python
// dictionary, and the array. An .npz file is a zip archive of such files.
#include "base/memory.h"
#include "files/byte_order.h"
#include "files/byte_stream.h"
#include "gauge_io/gauge_format.h"

#include <ctype.h>
#include <inttypes.h>

#define MAGIC "\x93NUMPY"
enum { MAGIC_BYTES = 6, LONGEST_HEADER = 10000, HEADER_ALIGNMENT = 64, MOST_AXES = 8 };

typedef struct {
    LinkArray array;
    zip_t *archive; // NULL for a .npy file
    ByteStream stream;
    int64_t start; // of the data, in bytes
    int real_bytes;
    ByteOrder byte_order;
    bool fortran_order;
} NumpyArray;

static const char *after_spaces(const char *text) {
    return text + strspn(text, " \t");
}

// What follows the key and its colon; empty if the key is missing.
static const char *value_of(const char *header, const char *key) {
    const char *found = strstr(header, key);
    const char *colon = found ? strchr(found, ':') : NULL;
    return colon ? after_spaces(colon + 1) : "";
}

static bool parse_type(const char *text, NumpyArray *npy, Error *error) {
    static const struct {
        const char *code;
        int real_bytes;
    } types[] = {{"f4", 4}, {"f8", 8}, {"c8", 4}, {"c16", 8}};
    for (int i = 0; i < COUNT_OF(types); i++)
        for (const char *order = "<>"; *order; order++)
            if (*text &&
                has_prefix(text + 1, path_of("%c%s%c", *order, types[i].code, *text).text)) {
                npy->byte_order = *order == '<' ? LEAST_FIRST : MOST_FIRST;
                npy->real_bytes = types[i].real_bytes;
                npy->array.is_complex = *types[i].code == 'c';
                return true;
            }
    return FAIL(error, "its type is %.*s, but it must be float32, float64, complex64 or complex128",
                (int)MINIMUM(strcspn(text, ",\n"), 20), text);
}

static bool parse_shape(const char *text, LinkArray *array, Error *error) {
    int64_t extents[MOST_AXES];
    int count = 0;
    const char *next = *text == '(' ? after_spaces(text + 1) : "";
    while (count < MOST_AXES && isdigit((unsigned char)*next)) {
        char *end;
        extents[count++] = strtoll(next, &end, 10);
        next = end + strspn(end, "L, ");
    }
    return *next == ')' ? link_array_set_shape(array, count, extents, error)
                        : FAIL(error, "its header gives no shape of 3 or 4 axes");
}

static bool read_header(NumpyArray *npy, char *header, Error *error) {
    const unsigned char *lead = byte_stream_at(&npy->stream, 0, MAGIC_BYTES + 6, error);
    if (!lead || memcmp(lead, MAGIC, MAGIC_BYTES) != 0)
        return FAIL(error, "it does not start as a NumPy file does");
    const int version = lead[MAGIC_BYTES];
    if (version < 1 || version > 3)
        return FAIL(error, "version %d of the NumPy format is unknown", version);
    const int length_bytes = version == 1 ? 2 : 4;
    const int64_t length =
        (int64_t)decode_unsigned(lead + MAGIC_BYTES + 2, length_bytes, LEAST_FIRST);
    const int64_t start = MAGIC_BYTES + 2 + length_bytes;
    const unsigned char *text =
        length <= LONGEST_HEADER ? byte_stream_at(&npy->stream, start, length, error) : NULL;
    if (!text)
        return FAIL(error, "its header is damaged");
    memcpy(header, text, (size_t)length);
    header[length] = '\0';
    npy->start = start + length;
    return true;
}

static int entry_bytes(const NumpyArray *npy) {
    return (npy->array.is_complex ? 2 : 1) * npy->real_bytes;
}

static bool read_layout(NumpyArray *npy, Error *error) {
    char header[LONGEST_HEADER + 1];
    if (!read_header(npy, header, error) || !parse_type(value_of(header, "descr"), npy, error) ||
        !parse_shape(value_of(header, "shape"), &npy->array, error))
        return false;
    const char *order = value_of(header, "fortran_order");
    npy->fortran_order = has_prefix(order, "True");
    if (!npy->fortran_order && !has_prefix(order, "False"))
        return FAIL(error, "its header does not give the memory order");
    const int64_t *shape = npy->array.shape;
    const int64_t each = shape[1] * shape[2] * shape[3] * entry_bytes(npy);
    const int64_t data = npy->stream.size - npy->start;
    if (data % each != 0 || data / each != shape[0])
        return FAIL(error,
                    "it is cut short or has been added to: its header announces %.0f bytes of "
                    "data, and %" PRId64 " follow",
                    (double)each * (double)shape[0], data);
    // In Fortran's order, every field of a stack is spread over the whole file.
    return !npy->fortran_order || shape[0] == 1 || byte_stream_keep_all(&npy->stream, error);
}

// Visits the entries in the file's order, so that reading only moves forward.
static bool read_box(LinkArray *array, Box box, double *values, Error *error) {
    NumpyArray *npy = (NumpyArray *)array;
    const int reals = array->is_complex ? 2 : 1;
    int64_t at[BOX_AXES] = {0};
    for (int64_t left = box_entries(box); left > 0; left--) {
        int64_t in_file = 0;
        int64_t in_box = 0;
        for (int i = 0; i < BOX_AXES; i++) {
            const int axis = npy->fortran_order ? BOX_AXES - 1 - i : i;
            in_file = in_file * array->shape[axis] + box.start[axis] + at[axis];
            in_box = in_box * box.count[i] + at[i];
        }
        const unsigned char *bytes = byte_stream_at(
            &npy->stream, npy->start + in_file * entry_bytes(npy), entry_bytes(npy), error);
        if (!bytes)
            return false;
        for (int part = 0; part < reals; part++, bytes += npy->real_bytes)
            values[reals * in_box + part] = decode_real(bytes, npy->real_bytes, npy->byte_order);
        for (int i = 0; i < BOX_AXES; i++) {
            const int axis = npy->fortran_order ? i : BOX_AXES - 1 - i;
            if (++at[axis] < box.count[axis])
                break;
            at[axis] = 0;
        }
    }
    return true;
}

static bool verify(LinkArray *array, Error *error) {
    return byte_stream_verify(&((NumpyArray *)array)->stream, error);
}

static void close_array(LinkArray *array) {
    NumpyArray *npy = (NumpyArray *)array;
    byte_stream_release(&npy->stream);
    zip_discard(npy->archive);
    free(npy);
}

static bool may_hold_fields(zip_t *archive, zip_uint64_t index) {
    Error unread = {0};
    char header[LONGEST_HEADER + 1];
    NumpyArray npy = {0};
    const bool has_header = byte_stream_open_member(&npy.stream, archive, index, &unread) &&
                            read_header(&npy, header, &unread);
    byte_stream_release(&npy.stream);
    return !has_header || parse_shape(value_of(header, "shape"), &npy.array, &unread);
}

typedef struct {
    const char *name;
    zip_uint64_t index;
} Member;

static Member member_at(zip_t *archive, int64_t index) {
    const char *name = zip_get_name(archive, (zip_uint64_t)index, ZIP_FL_ENC_RAW);
    return (Member){name ? name : "", (zip_uint64_t)index};
}

// The member that holds an array, or -1. Of several with one name, the last counts, as in NumPy.
static int64_t find_member(zip_t *archive, const char *name) {
    const Path wanted = path_of("%s.npy", name);
    int64_t index = zip_get_num_entries(archive, 0) - 1;
    while (index >= 0 && strcmp(member_at(archive, index).name, wanted.text) != 0)
        index--;
    return index;
}

static int compare_members(const void *first, const void *second) {
    const Member *a = first;
    const Member *b = second;
    const int by_name = strcmp(a->name, b->name);
    return by_name != 0 ? by_name : (a->index > b->index) - (a->index < b->index);
}

// For an archive that has no array of the expected name. -1 after a failure.
static int64_t choose_member(zip_t *archive, const char *wanted, Error *error) {
    const size_t count = (size_t)zip_get_num_entries(archive, 0);
    Member *members = allocate(count, sizeof *members, error);
    if (!members)
        return -1;
    for (size_t i = 0; i < count; i++)
        members[i] = member_at(archive, (int64_t)i);
    qsort(members, count, sizeof *members, compare_members);
    ArrayChoice choice = {0};
    for (const Member *m = members; m < members + count; m++)
        if (strrchr(m->name, '.') && strcmp(strrchr(m->name, '.'), ".npy") == 0 &&
            (m + 1 == members + count || strcmp(m->name, m[1].name) != 0))
            array_choice_add(&choice, path_of("%.*s", (int)strlen(m->name) - 4, m->name).text,
                             may_hold_fields(archive, m->index));
    free(members);
    const char *name = array_choice_make(&choice, wanted, error);
    return name ? find_member(archive, name) : -1;
}

static bool open_archive(NumpyArray *npy, const char *path, const char *wanted, Error *error) {
    npy->archive = zip_open(path, ZIP_RDONLY, NULL);
    if (!npy->archive)
        return FAIL(error, "it is cut short or damaged, or is not the zip archive that numpy.savez "
                           "writes");
    int64_t index = find_member(npy->archive, wanted ? wanted : "angles");
    if (index < 0)
        index = choose_member(npy->archive, wanted, error);
    byte_stream_release(&npy->stream);
    npy->stream = (ByteStream){0};
    return !error->failed &&
           byte_stream_open_member(&npy->stream, npy->archive, (zip_uint64_t)index, error);
}

static LinkArray *open_array(const char *path, const char *dataset, Error *error) {
    NumpyArray *npy = allocate(1, sizeof *npy, error);
    if (!npy)
        return NULL;
    npy->array = (LinkArray){.read_box = read_box, .verify = verify, .close = close_array};
    if (byte_stream_open(&npy->stream, path, error)) {
        if ((!has_suffix(path, ".npz") || open_archive(npy, path, dataset, error)) &&
            read_layout(npy, error))
            return &npy->array;
        error_add_context(error, "%s", path);
    }
    close_array(&npy->array);
    return NULL;
}

void npy_add_header(Text *header, int64_t stack, const int size[2]) {
    const int length = 2 * HEADER_ALIGNMENT - (MAGIC_BYTES + 4);
    text_add_bytes(header, MAGIC "\1\0", MAGIC_BYTES + 2);
    encode_unsigned(header, (uint64_t)length, 2);
    text_add(header, "{'descr': '%cf8', 'fortran_order': False, 'shape': (%s2, %d, %d), }",
             __BYTE_ORDER__ == __ORDER_BIG_ENDIAN__ ? '>' : '<',
             stack > 0 ? phrase("%" PRId64 ", ", stack).text : "", size[Y], size[X]);
    text_add(header, "%*s", 2 * HEADER_ALIGNMENT - (int)header->length, "\n");
}

static void encode(Text *bytes, Box box, const double *angles) {
    text_add_bytes(bytes, angles, (size_t)box_entries(box) * sizeof *angles);
}

const GaugeFormat npy_gauge_format = {"NumPy", "NumPy", .open_array = open_array, .encode = encode};
const GaugeFormat npz_gauge_format = {"NumPy archive", "zip", .open_array = open_array};
