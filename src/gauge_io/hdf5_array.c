#include "gauge_io/hdf5_array.h"

#include "base/memory.h"
#include "hdf5/dataset.h"

typedef struct {
    LinkArray array;
    hid_t file;
    Hdf5Dataset dataset;
    Path name;
} Hdf5Array;

static herr_t note_dataset(hid_t root, const char *name, const H5L_info_t *link, void *choice) {
    if (link->type != H5L_TYPE_HARD)
        return 0;
    // What cannot be opened counts as a dataset, so that the message about it says why.
    const hid_t object = H5Oopen(root, name, H5P_DEFAULT);
    if (object < 0 || H5Iget_type(object) == H5I_DATASET) {
        const hid_t space = H5Dget_space(object);
        int64_t shape[H5S_MAX_RANK];
        const int dimensions = hdf5_shape_of(space, shape);
        array_choice_add(choice, path_of("/%s", name).text,
                         space < 0 ||
                             link_array_set_shape(&(LinkArray){0}, dimensions, shape, &(Error){0}));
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

static bool open_dataset(Hdf5Array *h, Error *error) {
    if (!hdf5_dataset_open(&h->dataset, h->file, h->name.text, error))
        return false;
    if (h->dataset.reals == 0)
        return FAIL(error, "%s must hold real or complex floating-point numbers", h->name.text);
    h->array.is_complex = h->dataset.reals == 2;
    link_array_set_shape(&h->array, h->dataset.dimensions, h->dataset.shape, error);
    error_add_context(error, "%s", h->name.text);
    return !error->failed;
}

// A chunk of a stack may span many fields. Unless HDF5's cache holds all the chunks that one field
// touches, it unpacks them again for every field. The cache is set when a dataset is opened.
static void fit_chunk_cache(Hdf5Array *h) {
    const hid_t creation = H5Dget_create_plist(h->dataset.id);
    hsize_t chunk[BOX_AXES];
    const bool is_chunked_stack = H5Pget_layout(creation) == H5D_CHUNKED &&
                                  H5Pget_chunk(creation, BOX_AXES, chunk) == BOX_AXES;
    H5Pclose(creation);
    if (!is_chunked_stack || chunk[0] == 1)
        return;
    size_t chunks = 1;
    size_t chunk_bytes = sizeof(Complex) * chunk[0];
    for (int i = 1; i < BOX_AXES; i++) {
        chunks *= ((size_t)h->array.shape[i] + chunk[i] - 1) / MAXIMUM(chunk[i], 1);
        chunk_bytes *= chunk[i];
    }
    // HDF5 hashes a chunk's position with each count rounded up to a power of 2, so 8 slots for
    // each chunk avoid collisions.
    const hid_t access = H5Pcreate(H5P_DATASET_ACCESS);
    H5Pset_chunk_cache(access, 8 * chunks + 1, chunks * chunk_bytes, 0);
    H5Dclose(h->dataset.id);
    h->dataset.id = H5Dopen2(h->file, h->name.text, access);
    H5Pclose(access);
}

static bool read_box(LinkArray *array, Box box, double *values, Error *error) {
    const Hdf5Array *h = (Hdf5Array *)array;
    return hdf5_transfer_box(READING, &h->dataset, box, values) ||
           FAIL(error, "the data of %s is damaged", h->name.text);
}

static void close_array(LinkArray *array) {
    Hdf5Array *h = (Hdf5Array *)array;
    hdf5_dataset_close(&h->dataset);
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
    if (!find_dataset(h, wanted, usual_name, error) || !open_dataset(h, error)) {
        close_array(&h->array);
        return NULL;
    }
    fit_chunk_cache(h);
    return &h->array;
}
