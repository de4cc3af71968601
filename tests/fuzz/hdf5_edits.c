// Random bytes in an HDF5 file would only test the HDF5 library. So the fuzzer's bytes are a list
// of edits to a sound file of ours. Each edit gives an attribute or a dataset another type, shape
// and content, or removes it.
#include "attempts.h"
#include "field_store/trajectories.h"
#include "hdf5/dataset.h"
#include "hdf5/vector_file.h"
#include "hdf5/vector_stack.h"

#include <string.h>

enum { MOST_AXES = 4, LONGEST_AXIS = 5, LONGEST_TEXT = 64, LONGEST_NAME = 64 };

// Copies the next bytes, with zeros once they have run out.
static void take_bytes(Text *rest, void *bytes, size_t count) {
    const size_t taken = MINIMUM(count, rest->length);
    memset(bytes, 0, count);
    memcpy(bytes, rest->data, taken);
    rest->data += taken;
    rest->length -= taken;
}

static int take_below(Text *rest, int limit) {
    unsigned char byte;
    take_bytes(rest, &byte, 1);
    return byte % limit;
}

static hid_t take_type(Text *rest) {
    const hid_t types[] = {H5T_NATIVE_DOUBLE, H5T_NATIVE_INT64, H5T_NATIVE_UINT64,
                           H5T_NATIVE_FLOAT,  H5T_STD_I8LE,     H5T_IEEE_F64BE};
    const int choice = take_below(rest, COUNT_OF(types) + 2);
    if (choice < COUNT_OF(types))
        return H5Tcopy(types[choice]);
    if (choice == COUNT_OF(types))
        return hdf5_complex_type("r", "i");
    const hid_t text = H5Tcopy(H5T_C_S1);
    H5Tset_size(text, 1 + (size_t)take_below(rest, LONGEST_TEXT));
    return text;
}

// The last axis may be long enough for the table of trajectories.
static hid_t take_space(Text *rest) {
    hsize_t shape[MOST_AXES];
    const int axes = take_below(rest, MOST_AXES + 1);
    for (int i = 0; i < axes; i++)
        shape[i] =
            (hsize_t)take_below(rest, 1 + (i < axes - 1 ? LONGEST_AXIS : TRAJECTORY_COLUMNS));
    return H5Screate_simple(axes, shape, NULL);
}

// `attribute` is NULL for a dataset.
static void write_anew(hid_t file, const char *object, const char *attribute, Text *rest) {
    const hid_t type = take_type(rest);
    const hid_t space = take_space(rest);
    const size_t size = H5Tget_size(type) * (size_t)H5Sget_simple_extent_npoints(space);
    void *content = malloc(size + 1);
    if (!content)
        abort();
    take_bytes(rest, content, size);
    if (attribute) {
        const hid_t made = H5Acreate_by_name(file, object, attribute, type, space, H5P_DEFAULT,
                                             H5P_DEFAULT, H5P_DEFAULT);
        H5Awrite(made, type, content);
        H5Aclose(made);
    } else {
        const hid_t made =
            H5Dcreate2(file, object, type, space, H5P_DEFAULT, H5P_DEFAULT, H5P_DEFAULT);
        H5Dwrite(made, type, H5S_ALL, H5S_ALL, H5P_DEFAULT, content);
        H5Dclose(made);
    }
    free(content);
    H5Sclose(space);
    H5Tclose(type);
}

static void edit(hid_t file, Text *rest) {
    static const char *const objects[] = {"/",
                                          "/gauge",
                                          "/gauge/angles",
                                          "/gauge/labels",
                                          "/hmc",
                                          "/hmc/trajectories",
                                          "/gauge/origins",
                                          "/gauge/origin",
                                          "/source",
                                          "/vectors"};
    const char *object = objects[take_below(rest, COUNT_OF(objects))];
    char attribute[LONGEST_NAME];
    // A place beyond the last attribute chooses the object itself.
    const bool has_attribute =
        H5Aget_name_by_idx(file, object, H5_INDEX_NAME, H5_ITER_INC, (hsize_t)take_below(rest, 16),
                           attribute, sizeof attribute, H5P_DEFAULT) > 0;
    if (has_attribute)
        H5Adelete_by_name(file, object, attribute, H5P_DEFAULT);
    else
        H5Ldelete(file, object, H5P_DEFAULT);
    if (take_below(rest, 8) > 0)
        write_anew(file, object, has_attribute ? attribute : NULL, rest);
}

static void read_vectors(const char *path) {
    Lattice *lattice = lattice_create(COMM_ALONE, (int[]){4, 4}, NULL, isa_best(), &(Error){0});
    Vector *v = vectors_create(&lattice->spinors, DOUBLE, 2, &(Error){0});
    uint64_t checksum;
    vector_file_read(path, "/source", (VectorLayout){.lattice = lattice}, *v, &checksum,
                     &(Error){0});
    vector_stack_read(path, lattice, v, 2, &checksum, &(Error){0});
    free(v);
    owner_destroy(lattice);
}

// tests/fuzz/run makes the sound files.
void try_hdf5(const char *name, const Text *data) {
    (void)name;
    static const char *const originals[] = {"../field.h5", "../stack.h5", "../joined.h5",
                                            "../solution.h5", "../vectors.h5"};
    Text rest = *data;
    Text original = {0};
    if (!file_read(originals[take_below(&rest, COUNT_OF(originals))], INT32_MAX, &original,
                   &(Error){0}))
        abort();
    const Path path = save("edited.h5", &original);
    const hid_t file = H5Fopen(path.text, H5F_ACC_RDWR, H5P_DEFAULT);
    while (rest.length > 0)
        edit(file, &rest);
    if (H5Fclose(file) < 0)
        abort();
    read_fields(path.text);
    read_vectors(path.text);
    Numbers trajectories = {0};
    trajectories_read(COMM_ALONE, path.text, &trajectories, &(Error){0});
    // The readers must also have closed all that they opened.
    if (H5Fget_obj_count(H5F_OBJ_ALL, H5F_OBJ_FILE) > 0)
        abort();
    free(trajectories.at);
    free(original.data);
}
