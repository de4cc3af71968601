#include "io/hdf5_array.h"

#include "base/memory.h"
#include "io/hdf5_dataset.h"
#include "io/hdf5_field.h"

typedef struct {
    LinkArray array;
    hid_t file, dataset, type, space;
    int dimensions;
    Path name;
} Hdf5Array;

static bool set_shape(LinkArray *array, hid_t space, Error *error) {
    hsize_t shape[H5S_MAX_RANK] = {0};
    int64_t extents[H5S_MAX_RANK];
    const int dimensions = H5Sget_simple_extent_dims(space, shape, NULL);
    for (int i = 0; i < H5S_MAX_RANK; i++)
        extents[i] = (int64_t)MINIMUM(shape[i], INT64_MAX);
    return link_array_set_shape(array, dimensions, extents, error);
}

static herr_t note_dataset(hid_t root, const char *name, const H5L_info_t *link, void *choice) {
    if (link->type != H5L_TYPE_HARD)
        return 0;
    // What cannot be opened counts as a dataset, so that the message about it says why.
    const hid_t object = H5Oopen(root, name, H5P_DEFAULT);
    if (object < 0 || H5Iget_type(object) == H5I_DATASET) {
        const hid_t space = H5Dget_space(object);
        array_choice_add(choice, path_of("/%s", name).text,
                         space < 0 || set_shape(&(LinkArray){0}, space, &(Error){0}));
        H5Sclose(space);
    }
    H5Oclose(object);
    return 0;
}

static bool find_dataset(Hdf5Array *h, const char *wanted, const char *usual_name, Error *error) {
    h->name = path_of("%s", wanted ? wanted : usual_name);
    if (H5Lexists(h->file, h->name.text, H5P_DEFAULT) > 0)
        return true;
    ArrayChoice choice = {0};
    if (H5Lvisit(h->file, H5_INDEX_NAME, H5_ITER_INC, note_dataset, &choice) < 0)
        return FAIL(error, "its groups are damaged");
    const char *name = array_choice_make(&choice, wanted, error);
    if (name)
        h->name = path_of("%s", name);
    return name;
}

static bool read_type_and_shape(Hdf5Array *h, Error *error) {
    h->type = hdf5_memory_type(h->dataset);
    if (h->type < 0)
        return FAIL(error, "%s must hold real or complex floating-point numbers", h->name.text);
    h->array.is_complex = H5Tget_size(h->type) == sizeof(Complex);
    h->space = H5Dget_space(h->dataset);
    h->dimensions = H5Sget_simple_extent_ndims(h->space);
    set_shape(&h->array, h->space, error);
    error_add_context(error, "%s", h->name.text);
    return !error->failed;
}

// A chunk of a stack may span many fields. Unless HDF5's cache holds all the chunks that one field
// touches, it unpacks them again for every field. The cache is set when a dataset is opened.
static bool fit_chunk_cache(Hdf5Array *h, Error *error) {
    const hid_t creation = H5Dget_create_plist(h->dataset);
    hsize_t chunk[ARRAY_AXES];
    const bool is_chunked_stack = H5Pget_layout(creation) == H5D_CHUNKED &&
                                  H5Pget_chunk(creation, ARRAY_AXES, chunk) == ARRAY_AXES;
    H5Pclose(creation);
    if (!is_chunked_stack || chunk[0] == 1)
        return true;
    size_t chunks = 1;
    size_t chunk_bytes = sizeof(Complex) * chunk[0];
    for (int i = 1; i < ARRAY_AXES; i++) {
        chunks *= ((size_t)h->array.shape[i] + chunk[i] - 1) / MAXIMUM(chunk[i], 1);
        chunk_bytes *= chunk[i];
    }
    // HDF5 hashes a chunk's position with each count rounded up to a power of 2, so 8 slots for
    // each chunk avoid collisions.
    const hid_t access = H5Pcreate(H5P_DATASET_ACCESS);
    H5Pset_chunk_cache(access, 8 * chunks + 1, chunks * chunk_bytes, 0);
    H5Dclose(h->dataset);
    h->dataset = hdf5_open_dataset(h->file, h->name.text, access, error);
    H5Pclose(access);
    return h->dataset >= 0;
}

static bool read_box(LinkArray *array, const int64_t start[ARRAY_AXES],
                     const int64_t count[ARRAY_AXES], double *values, Error *error) {
    const Hdf5Array *h = (Hdf5Array *)array;
    hsize_t first[ARRAY_AXES];
    hsize_t extent[ARRAY_AXES];
    for (int i = 0; i < h->dimensions; i++) {
        first[i] = (hsize_t)start[ARRAY_AXES - h->dimensions + i];
        extent[i] = (hsize_t)count[ARRAY_AXES - h->dimensions + i];
    }
    const hid_t in_memory = H5Screate_simple(h->dimensions, extent, NULL);
    const bool read =
        H5Sselect_hyperslab(h->space, H5S_SELECT_SET, first, NULL, extent, NULL) >= 0 &&
        H5Dread(h->dataset, h->type, in_memory, h->space, H5P_DEFAULT, values) >= 0;
    H5Sclose(in_memory);
    return read || FAIL(error, "the data of %s is damaged", h->name.text);
}

static void close_array(LinkArray *array) {
    const Hdf5Array *h = (Hdf5Array *)array;
    H5Sclose(h->space);
    H5Tclose(h->type);
    H5Dclose(h->dataset);
    H5Fclose(h->file);
    free(array);
}

LinkArray *hdf5_array_open(hid_t file, const char *wanted, const char *usual_name, Error *error) {
    Hdf5Array *h = allocate(1, sizeof *h, error);
    if (!h) {
        H5Fclose(file);
        return NULL;
    }
    h->array = (LinkArray){.read_box = read_box, .close = close_array};
    h->file = file;
    h->dataset = h->type = h->space = H5I_INVALID_HID;
    if (find_dataset(h, wanted, usual_name, error))
        h->dataset = hdf5_open_dataset(file, h->name.text, H5P_DEFAULT, error);
    if (h->dataset >= 0 && read_type_and_shape(h, error) &&
        hdf5_check_storage(h->dataset, h->name.text, error) && fit_chunk_cache(h, error))
        return &h->array;
    close_array(&h->array);
    return NULL;
}
