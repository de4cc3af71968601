#include "gauge_io/hdf5_provenance.h"

#include "base/checksum.h"
#include "hdf5/writer.h"

#include <math.h>

#define HMC "/hmc"
#define TRAJECTORIES HMC "/trajectories"
#define ORIGINS GAUGE_GROUP "/origins"
#define PLACES GAUGE_GROUP "/origin"
enum { ROWS_IN_CHUNK = 4096 };

// The attributes of a provenance, which are also the columns of the table of origins. These are the
// places at which their parts begin. Files without smearing leave out the last part.
enum { SEED = 3, SEA, CHAIN = SEA + 9, SMEARING, ATTRIBUTE_COUNT = SMEARING + 2 };
typedef struct {
    Attribute at[ATTRIBUTE_COUNT];
} Attributes;

// They point into the provenance.
static Attributes attributes_of(const Provenance *p) {
    return (Attributes){{{GAUGE_GROUP, "action", H5T_C_S1, p->action},
                         {GAUGE_GROUP, "source", H5T_C_S1, p->source},
                         {GAUGE_GROUP, "beta", H5T_NATIVE_DOUBLE, &p->beta},
                         {GAUGE_GROUP, "seed", H5T_NATIVE_UINT64, &p->seed},
                         {HMC, "flavours", H5T_NATIVE_INT64, &p->sea.flavours},
                         {HMC, "m0", H5T_NATIVE_DOUBLE, &p->sea.mass},
                         {HMC, "twist", H5T_NATIVE_DOUBLE, &p->sea.twist},
                         {HMC, "csw", H5T_NATIVE_DOUBLE, &p->sea.csw},
                         {HMC, "fermions", H5T_C_S1, p->sea.action},
                         {HMC, "boundary", H5T_C_S1, p->sea.boundary},
                         {HMC, "length", H5T_NATIVE_DOUBLE, &p->sea.length},
                         {HMC, "integrator", H5T_C_S1, p->sea.integrator},
                         {HMC, "chains", H5T_NATIVE_INT64, &p->sea.chains},
                         {HMC, "chain", H5T_NATIVE_INT64, &p->sea.chain},
                         {HMC, "smearing", H5T_NATIVE_INT64, &p->sea.smearing.steps},
                         {HMC, "rho", H5T_NATIVE_DOUBLE, &p->sea.smearing.rho}}};
}

static bool has_smeared_origin(const Origins *origins) {
    for (size_t i = 0; origins && i < origins->count; i++)
        if (origins->at[i].sea.smearing.steps > 0)
            return true;
    return false;
}

FormatVersion hdf5_provenance_version(const Provenance *provenance) {
    return provenance->sea.smearing.steps > 0 || has_smeared_origin(provenance->origins)
               ? SMEARED_SEA_VERSION
               : SINGLE_FIELD_VERSION;
}

static hid_t create_origin_type(int column_count) {
    const Provenance row = {0};
    const Attributes columns = attributes_of(&row);
    const hid_t name = H5Tcopy(H5T_C_S1);
    H5Tset_size(name, PROVENANCE_NAME_CAPACITY);
    const hid_t type = H5Tcreate(H5T_COMPOUND, sizeof row);
    for (const Attribute *a = columns.at; a < columns.at + column_count; a++)
        H5Tinsert(type, a->name, (size_t)((const char *)a->value - (const char *)&row),
                  a->type == H5T_C_S1 ? name : a->type);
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

static bool write_origins(hid_t file, const Origins *origins) {
    const hid_t type = create_origin_type(has_smeared_origin(origins) ? ATTRIBUTE_COUNT : SMEARING);
    const bool is_written =
        write_rows(file, ORIGINS, type, origins->count, origins->at,
                   &(Provenance){.sea.flavours = -1}) &&
        write_rows(file, PLACES, H5T_NATIVE_INT, origins->fields, origins->of_field, &(int){-1});
    H5Tclose(type);
    return is_written;
}

static bool write_trajectories(hid_t file, const ChainTable *table) {
    const uint64_t checksum =
        checksum_of_doubles(table->values, table->rows * (size_t)table->columns, 0);
    const Attribute attributes[] = {{TRAJECTORIES, "columns", H5T_C_S1, table->header},
                                    {TRAJECTORIES, "checksum", H5T_NATIVE_UINT64, &checksum}};
    return hdf5_create_dataset(file, TRAJECTORIES, H5T_NATIVE_DOUBLE, 2,
                               (int64_t[]){(int64_t)table->rows, table->columns},
                               table->rows > 0 ? table->values : NULL) &&
           hdf5_write_attributes(file, attributes, COUNT_OF(attributes));
}

bool hdf5_write_provenance(hid_t file, const Provenance *provenance) {
    static const Provenance unknown = {.action = "unknown", .source = "unknown", .beta = NAN};
    const Provenance *p = provenance->known ? provenance : &unknown;
    const Origins *origins = provenance->origins;
    const Attributes list = attributes_of(p);
    bool has_seed = true; // the fields of several runs do not share one
    for (size_t i = 0; origins && i < origins->count; i++)
        has_seed &= is_same_ensemble(origins->at, &origins->at[i]);
    bool done = hdf5_write_attributes(file, list.at, has_seed ? SEA : SEED);
    if (done && p->sea.flavours > 0)
        done = H5Gclose(H5Gcreate2(file, HMC, H5P_DEFAULT, H5P_DEFAULT, H5P_DEFAULT)) >= 0 &&
               hdf5_write_attributes(file, list.at + SEA, CHAIN - SEA) &&
               (p->sea.chain == 0 || hdf5_write_attributes(file, list.at + CHAIN, 1)) &&
               (p->sea.smearing.steps == 0 ||
                hdf5_write_attributes(file, list.at + SMEARING, ATTRIBUTE_COUNT - SMEARING)) &&
               (!p->trajectories || write_trajectories(file, p->trajectories));
    return done && (!origins || write_origins(file, origins));
}

int64_t hdf5_provenance_bytes(const Provenance *provenance) {
    const ChainTable *table = provenance->trajectories;
    const Origins *origins = provenance->origins;
    size_t bytes = provenance->sea.flavours > 0 ? METADATA_ROOM : 0;
    if (table)
        bytes += table->rows * (size_t)table->columns * sizeof *table->values;
    if (origins) // a last chunk that is not full at most doubles a dataset
        bytes += 2 * (METADATA_ROOM + origins->count * sizeof *origins->at +
                      origins->fields * sizeof *origins->of_field);
    return (int64_t)bytes;
}

// Returns at most `most` rows, for free(), or NULL after a failure. `columns` is 0 for a dataset of
// one dimension.
static void *read_rows(hid_t file, const char *name, hid_t type, int columns, size_t most,
                       size_t *count, Error *error) {
    Hdf5Dataset table;
    const bool fits = hdf5_dataset_open(&table, file, name, error) &&
                      table.dimensions == 1 + (columns > 0) && table.shape[1] == columns &&
                      (size_t)table.shape[0] <= most;
    *count = fits ? (size_t)table.shape[0] * (size_t)MAXIMUM(columns, 1) : 0;
    void *rows = allocate(*count, H5Tget_size(type), error);
    if (!fits || !rows || H5Dread(table.id, type, H5S_ALL, H5S_ALL, H5P_DEFAULT, rows) < 0) {
        error_set(error, "%s is damaged", name);
        free(rows);
        rows = NULL;
    }
    hdf5_dataset_close(&table);
    return rows;
}

bool hdf5_read_origins(hid_t file, size_t fields, Origins *origins, Error *error) {
    if (H5Lexists(file, ORIGINS, H5P_DEFAULT) == 0)
        return true;
    const hid_t type = create_origin_type(ATTRIBUTE_COUNT); // a missing column stays 0
    origins->at = read_rows(file, ORIGINS, type, 0, fields, &origins->count, error);
    origins->of_field = read_rows(file, PLACES, H5T_NATIVE_INT, 0, fields, &origins->fields, error);
    H5Tclose(type);
    if (!origins->at || !origins->of_field)
        return false;
    for (Provenance *p = origins->at; p < origins->at + origins->count; p++) {
        char *const names[] = {p->action, p->source, p->sea.action, p->sea.boundary,
                               p->sea.integrator};
        for (int i = 0; i < COUNT_OF(names); i++)
            names[i][PROVENANCE_NAME_CAPACITY - 1] = '\0';
        p->known = *p->source;
        if (p->sea.flavours < 0 || !smearing_is_valid(p->sea.smearing))
            return FAIL(error, ORIGINS " is damaged");
    }
    for (size_t i = 0; i < fields; i++)
        if (i >= origins->fields || (size_t)origins->of_field[i] >= origins->count)
            return FAIL(error, PLACES " must name a row of " ORIGINS " for each field");
    return true;
}

static bool read_trajectories(hid_t file, int columns, Numbers *values, Error *error) {
    size_t count;
    double *at =
        read_rows(file, TRAJECTORIES, H5T_NATIVE_DOUBLE, columns, UINT32_MAX, &count, error);
    free(values->at);
    *values = at ? (Numbers){at, count, count} : (Numbers){0};
    uint64_t checksum;
    return (at && hdf5_read_checksum(file, TRAJECTORIES, &checksum, error) &&
            checksum == checksum_of_doubles(at, count, 0)) ||
           FAIL(error, TRAJECTORIES " is damaged");
}

bool hdf5_read_trajectories(const char *path, int columns, Numbers *values, Error *error) {
    values->count = 0;
    const hid_t file =
        hdf5_open_file(path, GAUGE_FORMAT, NEWEST_VERSION, &(FormatVersion){0}, error);
    if (file < 0)
        return false;
    read_trajectories(file, columns, values, error);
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
    Phrase header;
    if (hdf5_read_number(file, HMC, "chain", H5T_NATIVE_INT64, &chain) ||
        !hdf5_read_text(file, TRAJECTORIES, "columns", header.text, sizeof header.text))
        return chain;
    const char *from_chain = strstr(header.text, ",chain,");
    const int columns = count_commas(header.text) + 1;
    Numbers table = {0};
    if (from_chain && read_trajectories(file, columns, &table, &(Error){0}) && table.count > 0)
        chain = llround(table.at[columns - count_commas(from_chain)]);
    free(table.at);
    return chain;
}

static bool read_attributes(hid_t file, const Attributes *list, int first, int end) {
    for (const Attribute *a = list->at + first; a < list->at + end; a++)
        if (a->type == H5T_C_S1
                ? !hdf5_read_text(file, a->object, a->name, (char *)a->value,
                                  PROVENANCE_NAME_CAPACITY)
                : !hdf5_read_number(file, a->object, a->name, a->type, (void *)a->value))
            return false;
    return true;
}

Provenance hdf5_read_provenance(hid_t file) {
    Provenance p = {.known = true};
    const Attributes list = attributes_of(&p);
    const bool has_sea = H5Lexists(file, HMC, H5P_DEFAULT) != 0;
    const bool has_smearing =
        has_sea && H5Aexists_by_name(file, HMC, list.at[SMEARING].name, H5P_DEFAULT) != 0;
    if (!read_attributes(file, &list, 0, has_sea ? CHAIN : SEA) ||
        (has_smearing && !read_attributes(file, &list, SMEARING, ATTRIBUTE_COUNT)) ||
        !smearing_is_valid(p.sea.smearing))
        return (Provenance){0};
    p.sea.chain = p.sea.chains > 1 ? read_chain(file) : 0;
    return p;
}
