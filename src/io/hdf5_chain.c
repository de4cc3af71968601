#include "io/hdf5_chain.h"

#include "base/checksum.h"
#include "io/gauge_format.h"
#include "io/hdf5_dataset.h"
#include "io/hdf5_reader.h"

#include <math.h>

#define GROUP "/hmc"
#define TABLE GROUP "/trajectories"

static bool write_table(hid_t file, const ChainTable *table) {
    const hsize_t shape[2] = {table->rows, (hsize_t)table->columns};
    const uint64_t checksum =
        checksum_of_doubles(table->values, table->rows * (size_t)table->columns, 0);
    const hid_t dataset = hdf5_create_dataset(file, TABLE, H5T_NATIVE_DOUBLE, 2, shape);
    const bool is_written = table->rows == 0 || H5Dwrite(dataset, H5T_NATIVE_DOUBLE, H5S_ALL,
                                                         H5S_ALL, H5P_DEFAULT, table->values) >= 0;
    return H5Dclose(dataset) >= 0 && is_written &&
           hdf5_write_attribute(file, (Attribute){TABLE, "columns", H5T_C_S1, table->header}) &&
           hdf5_write_attribute(file, (Attribute){TABLE, "checksum", H5T_NATIVE_UINT64, &checksum});
}

bool hdf5_write_chain(hid_t file, const Provenance *provenance) {
    const SeaProvenance *sea = &provenance->sea;
    if (!provenance->known || sea->flavours == 0)
        return true;
    const Attribute attributes[] = {{GROUP, "flavours", H5T_NATIVE_INT64, &sea->flavours},
                                    {GROUP, "m0", H5T_NATIVE_DOUBLE, &sea->mass},
                                    {GROUP, "fermions", H5T_C_S1, sea->action},
                                    {GROUP, "twist", H5T_NATIVE_DOUBLE, &sea->twist},
                                    {GROUP, "csw", H5T_NATIVE_DOUBLE, &sea->csw},
                                    {GROUP, "boundary", H5T_C_S1, sea->boundary},
                                    {GROUP, "length", H5T_NATIVE_DOUBLE, &sea->length},
                                    {GROUP, "integrator", H5T_C_S1, sea->integrator},
                                    {GROUP, "chains", H5T_NATIVE_INT64, &sea->chains}};
    bool done = H5Gclose(H5Gcreate2(file, GROUP, H5P_DEFAULT, H5P_DEFAULT, H5P_DEFAULT)) >= 0;
    for (int i = 0; i < COUNT_OF(attributes); i++)
        done = done && hdf5_write_attribute(file, attributes[i]);
    if (sea->chain > 0)
        done = done && hdf5_write_attribute(
                           file, (Attribute){GROUP, "chain", H5T_NATIVE_INT64, &sea->chain});
    return done && (!provenance->trajectories || write_table(file, provenance->trajectories));
}

int64_t hdf5_chain_bytes(const Provenance *provenance) {
    const ChainTable *table = provenance->trajectories;
    return (provenance->sea.flavours > 0 ? METADATA_ROOM : 0) +
           (table ? (int64_t)(table->rows * sizeof(double)) * table->columns : 0);
}

static bool read_table(hid_t dataset, int columns, Numbers *values, Error *error) {
    hsize_t shape[H5S_MAX_RANK] = {0};
    const hid_t space = H5Dget_space(dataset);
    const bool fits = H5Sget_simple_extent_dims(space, shape, NULL) == 2 &&
                      shape[1] == (hsize_t)columns && shape[0] <= UINT32_MAX;
    H5Sclose(space);
    return fits &&
           (shape[0] == 0 ||
            (hdf5_check_storage(dataset, TABLE, error) &&
             numbers_append(values, (size_t)(shape[0] * shape[1]), NULL, error) &&
             H5Dread(dataset, H5T_NATIVE_DOUBLE, H5S_ALL, H5S_ALL, H5P_DEFAULT, values->at) >= 0));
}

static bool read_verified_table(hid_t file, int columns, Numbers *values, Error *error) {
    const hid_t dataset = hdf5_open_dataset(file, TABLE, H5P_DEFAULT, error);
    uint64_t checksum;
    if (!(dataset >= 0 && read_table(dataset, columns, values, error) &&
          hdf5_read_number(file, TABLE, "checksum", H5T_NATIVE_UINT64, &checksum) &&
          checksum == checksum_of_doubles(values->at, values->count, 0)))
        error_set(error, TABLE " is damaged");
    H5Dclose(dataset);
    return !error->failed;
}

bool hdf5_read_trajectories(const char *path, int columns, Numbers *values, Error *error) {
    values->count = 0;
    const hid_t file = hdf5_open_file(path, &gauge_field_kind, &(FieldHeader){0}, error);
    if (file < 0)
        return false;
    read_verified_table(file, columns, values, error);
    error_add_context(error, "%s", path);
    H5Fclose(file);
    return !error->failed;
}

static int count_commas(const char *text) {
    int count = 0;
    for (; *text; text++)
        count += *text == ',';
    return count;
}

// A run's own file names its chain in its trajectories, and a converted one in an attribute.
static int64_t read_chain(hid_t file) {
    int64_t chain = 0;
    Path header;
    if (hdf5_read_number(file, GROUP, "chain", H5T_NATIVE_INT64, &chain) ||
        !hdf5_read_text(file, TABLE, "columns", header.text, sizeof header.text))
        return chain;
    const char *from_chain = strstr(header.text, ",chain,");
    const int columns = count_commas(header.text) + 1;
    Numbers table = {0};
    if (from_chain && read_verified_table(file, columns, &table, &(Error){0}) && table.count > 0)
        chain = llround(table.at[columns - count_commas(from_chain)]);
    free(table.at);
    return chain;
}

bool hdf5_read_sea(hid_t file, SeaProvenance *sea) {
    const bool is_read =
        H5Lexists(file, GROUP, H5P_DEFAULT) == 0 ||
        (hdf5_read_number(file, GROUP, "flavours", H5T_NATIVE_INT64, &sea->flavours) &&
         hdf5_read_number(file, GROUP, "m0", H5T_NATIVE_DOUBLE, &sea->mass) &&
         hdf5_read_text(file, GROUP, "fermions", sea->action, sizeof sea->action) &&
         hdf5_read_number(file, GROUP, "twist", H5T_NATIVE_DOUBLE, &sea->twist) &&
         hdf5_read_number(file, GROUP, "csw", H5T_NATIVE_DOUBLE, &sea->csw) &&
         hdf5_read_text(file, GROUP, "boundary", sea->boundary, sizeof sea->boundary) &&
         hdf5_read_number(file, GROUP, "chains", H5T_NATIVE_INT64, &sea->chains) &&
         hdf5_read_number(file, GROUP, "length", H5T_NATIVE_DOUBLE, &sea->length) &&
         hdf5_read_text(file, GROUP, "integrator", sea->integrator, sizeof sea->integrator));
    sea->chain = sea->chains > 1 ? read_chain(file) : 0;
    return is_read;
}
