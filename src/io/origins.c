#include "io/origins.h"

#include "base/memory.h"
#include "io/hdf5_dataset.h"
#include "io/hdf5_writer.h"

#define TABLE GAUGE_GROUP "/origins"
#define PLACES GAUGE_GROUP "/origin"
enum { ROWS_IN_CHUNK = 4096 };

bool origins_add(Origins *origins, const Provenance *provenance, Error *error) {
    Provenance *at =
        reserve(origins->at, &origins->capacity, origins->count + 1, sizeof *at, error);
    origins->at = at ? at : origins->at;
    int *of_field = reserve(origins->of_field, &origins->field_capacity, origins->fields + 1,
                            sizeof *of_field, error);
    origins->of_field = of_field ? of_field : origins->of_field;
    if (!at || !of_field)
        return false;
    // The search runs backwards, because most fields continue one of the latest chains.
    int place = (int)origins->count - 1;
    while (place >= 0 && !is_same_origin(&at[place], provenance))
        place--;
    if (place < 0) {
        place = (int)origins->count++;
        at[place] = *provenance;
    }
    of_field[origins->fields++] = place;
    return true;
}

void origins_release(Origins *origins) {
    free(origins->at);
    free(origins->of_field);
    *origins = (Origins){0};
}

// The columns have the names of the attributes of /gauge and /hmc.
static hid_t create_row_type(void) {
    const hid_t name = H5Tcopy(H5T_C_S1);
    H5Tset_size(name, PROVENANCE_NAME_CAPACITY);
    const hid_t type = H5Tcreate(H5T_COMPOUND, sizeof(Provenance));
    H5Tinsert(type, "action", offsetof(Provenance, action), name);
    H5Tinsert(type, "source", offsetof(Provenance, source), name);
    H5Tinsert(type, "beta", offsetof(Provenance, beta), H5T_NATIVE_DOUBLE);
    H5Tinsert(type, "seed", offsetof(Provenance, seed), H5T_NATIVE_UINT64);
    H5Tinsert(type, "flavours", offsetof(Provenance, sea.flavours), H5T_NATIVE_INT64);
    H5Tinsert(type, "m0", offsetof(Provenance, sea.mass), H5T_NATIVE_DOUBLE);
    H5Tinsert(type, "twist", offsetof(Provenance, sea.twist), H5T_NATIVE_DOUBLE);
    H5Tinsert(type, "csw", offsetof(Provenance, sea.csw), H5T_NATIVE_DOUBLE);
    H5Tinsert(type, "fermions", offsetof(Provenance, sea.action), name);
    H5Tinsert(type, "boundary", offsetof(Provenance, sea.boundary), name);
    H5Tinsert(type, "length", offsetof(Provenance, sea.length), H5T_NATIVE_DOUBLE);
    H5Tinsert(type, "integrator", offsetof(Provenance, sea.integrator), name);
    H5Tinsert(type, "chains", offsetof(Provenance, sea.chains), H5T_NATIVE_INT64);
    H5Tinsert(type, "chain", offsetof(Provenance, sea.chain), H5T_NATIVE_INT64);
    H5Tclose(name);
    return type;
}

// HDF5 verifies a checksum of each chunk, but not its index of the chunks. A chunk that is lost
// reads as the row `lost`, which must be one that the reader refuses.
static bool write_rows(hid_t file, const char *name, hid_t type, hsize_t count, const void *rows,
                       const void *lost) {
    const hid_t stored = H5Tcopy(type);
    if (H5Tget_class(stored) == H5T_COMPOUND)
        H5Tpack(stored);
    const hid_t space = H5Screate_simple(1, &count, NULL);
    const hid_t creation = H5Pcreate(H5P_DATASET_CREATE);
    H5Pset_chunk(creation, 1, &(hsize_t){MINIMUM(count, ROWS_IN_CHUNK)});
    H5Pset_fletcher32(creation);
    H5Pset_fill_value(creation, type, lost);
    const hid_t dataset = H5Dcreate2(file, name, stored, space, H5P_DEFAULT, creation, H5P_DEFAULT);
    const bool is_written = H5Dwrite(dataset, type, H5S_ALL, H5S_ALL, H5P_DEFAULT, rows) >= 0;
    H5Pclose(creation);
    H5Sclose(space);
    H5Tclose(stored);
    return H5Dclose(dataset) >= 0 && is_written;
}

bool origins_write(hid_t file, const Origins *origins) {
    const hid_t type = create_row_type();
    const bool is_written =
        write_rows(file, TABLE, type, origins->count, origins->at,
                   &(Provenance){.sea.flavours = -1}) &&
        write_rows(file, PLACES, H5T_NATIVE_INT, origins->fields, origins->of_field, &(int){-1});
    H5Tclose(type);
    return is_written;
}

// A last chunk that is not full at most doubles a dataset.
int64_t origins_bytes(const Origins *origins) {
    return 2 * (int64_t)(METADATA_ROOM + origins->count * sizeof *origins->at +
                         origins->fields * sizeof *origins->of_field);
}

// Returns at most `most` rows, for free(), or NULL after a failure.
static void *read_rows(hid_t file, const char *name, hid_t type, size_t most, size_t *count,
                       Error *error) {
    const hid_t dataset = hdf5_open_dataset(file, name, H5P_DEFAULT, error);
    const hid_t space = H5Dget_space(dataset);
    *count = (size_t)H5Sget_simple_extent_npoints(space);
    H5Sclose(space);
    void *rows = *count <= most && hdf5_check_storage(dataset, name, error)
                     ? allocate(*count, H5Tget_size(type), error)
                     : NULL;
    if (!rows || H5Dread(dataset, type, H5S_ALL, H5S_ALL, H5P_DEFAULT, rows) < 0) {
        error_set(error, "%s is damaged", name);
        free(rows);
        rows = NULL;
    }
    H5Dclose(dataset);
    return rows;
}

bool origins_read(hid_t file, size_t fields, Origins *origins, Error *error) {
    if (H5Lexists(file, TABLE, H5P_DEFAULT) == 0)
        return true;
    const hid_t type = create_row_type();
    origins->at = read_rows(file, TABLE, type, fields, &origins->count, error);
    origins->of_field = read_rows(file, PLACES, H5T_NATIVE_INT, fields, &origins->fields, error);
    H5Tclose(type);
    if (!origins->at || !origins->of_field)
        return false;
    for (Provenance *p = origins->at; p < origins->at + origins->count; p++) {
        char *const names[] = {p->action, p->source, p->sea.action, p->sea.boundary,
                               p->sea.integrator};
        for (int i = 0; i < COUNT_OF(names); i++)
            names[i][PROVENANCE_NAME_CAPACITY - 1] = '\0';
        p->known = *p->source;
        if (p->sea.flavours < 0)
            return FAIL(error, TABLE " is damaged");
    }
    for (size_t i = 0; i < fields; i++)
        if (i >= origins->fields || (size_t)origins->of_field[i] >= origins->count)
            return FAIL(error, PLACES " must name a row of " TABLE " for each field");
    return true;
}
