#include "io/hdf5_dataset.h"

#include "base/memory.h"

#include <lzf.h>
#include <string.h>

// LZF is a compression filter that comes with h5py but not with HDF5.
enum { LZF_FILTER = 32000, BEST_LZF_RATIO = 88, FLETCHER_BYTES = 4 };

typedef struct {
    const char *words;
    bool is_found;
} Search;

static herr_t search_entry(unsigned depth, const H5E_error2_t *entry, void *context) {
    (void)depth;
    Search *search = context;
    search->is_found |= entry->desc && strstr(entry->desc, search->words);
    return 0;
}

bool hdf5_failure_mentions(const char *words) {
    Search search = {words, false};
    H5Ewalk2(H5E_DEFAULT, H5E_WALK_UPWARD, search_entry, &search);
    return search.is_found;
}

hid_t hdf5_open_dataset(hid_t file, const char *name, hid_t access, Error *error) {
    const hid_t dataset = H5Dopen2(file, name, access);
    if (dataset < 0 && hdf5_failure_mentions("bad version number for"))
        error_set(error,
                  "%s is damaged or needs a newer HDF5 than this program's %d.%d, as the complex "
                  "type of HDF5 2 does; build with HDF5 2, or save complex numbers as the compound "
                  "type {r, i}, which is h5py's default",
                  name, H5_VERS_MAJOR, H5_VERS_MINOR);
    else if (dataset < 0)
        error_set(error, "the dataset %s is missing or damaged", name);
    return dataset;
}

static bool is_all_written(hid_t dataset, hid_t creation) {
    if (H5Dget_storage_size(dataset) == 0)
        return false;
    if (H5Pget_layout(creation) != H5D_CHUNKED)
        return true;
    hsize_t shape[H5S_MAX_RANK] = {0};
    hsize_t chunk[H5S_MAX_RANK] = {0};
    const hid_t space = H5Dget_space(dataset);
    const int dimensions = H5Sget_simple_extent_dims(space, shape, NULL);
    H5Pget_chunk(creation, H5S_MAX_RANK, chunk);
    double needed = 1;
    for (int i = 0; i < dimensions; i++) {
        const hsize_t along = (shape[i] + chunk[i] - 1) / MAXIMUM(chunk[i], 1);
        needed *= (double)along;
    }
    hsize_t stored = 0;
    H5Dget_num_chunks(dataset, space, &stored);
    H5Sclose(space);
    return (double)stored >= needed;
}

// values[2] is the size of a chunk, which a checksum may follow. Returns 0 after a failure.
static size_t expand_lzf(unsigned flags, size_t value_count, const unsigned values[], size_t size,
                         size_t *capacity, void **buffer) {
    const unsigned chunk = value_count < 3 ? 0 : values[2];
    const unsigned room = chunk > 0 ? chunk + FLETCHER_BYTES : BEST_LZF_RATIO * (unsigned)size;
    void *out = flags & H5Z_FLAG_REVERSE ? H5allocate_memory(room, false) : NULL;
    if (!out)
        return 0;
    const unsigned expanded = lzf_decompress(*buffer, (unsigned)size, out, room);
    H5free_memory(*buffer);
    *buffer = out;
    *capacity = room;
    return expanded < chunk ? 0 : expanded; // HDF5 would read past the end of a short chunk
}

static void check_filters(hid_t creation, const char *dataset, Error *error) {
    bool is_packed = false;
    for (int i = 0; i < H5Pget_nfilters(creation); i++) {
        char name[64] = "";
        const H5Z_filter_t filter =
            H5Pget_filter2(creation, (unsigned)i, NULL, NULL, NULL, sizeof name, name, NULL);
        is_packed |= filter == H5Z_FILTER_SCALEOFFSET || filter == H5Z_FILTER_NBIT;
        if (filter == LZF_FILTER && H5Zfilter_avail(filter) <= 0)
            H5Zregister(&(H5Z_class2_t){H5Z_CLASS_T_VERS, LZF_FILTER, .decoder_present = 1,
                                        .name = "lzf", .filter = expand_lzf});
        // Packing makes chunks of unknown size, so expand_lzf could not recognise a cut one.
        if (filter == LZF_FILTER && is_packed)
            error_set(error, "%s has LZF over packed numbers; save it with gzip", dataset);
        if (H5Zfilter_avail(filter) <= 0)
            error_set(error,
                      "%s needs the HDF5 filter %d (%s); set HDF5_PLUGIN_PATH, or save it "
                      "with gzip",
                      dataset, filter, name);
    }
}

bool hdf5_check_storage(hid_t dataset, const char *name, Error *error) {
    const hid_t creation = H5Dget_create_plist(dataset);
    if (H5Pget_layout(creation) == H5D_VIRTUAL)
        error_set(error, "%s is virtual, so a missing part would read as zeros; save a plain copy",
                  name);
    else if (H5Pget_external_count(creation) > 0)
        error_set(error,
                  "%s lies in other files, so a missing part would read as zeros; save a plain "
                  "copy",
                  name);
    else if (!is_all_written(dataset, creation))
        error_set(error, "%s was created, but not all of it was written", name);
    check_filters(creation, name, error);
    H5Pclose(creation);
    return !error->failed;
}
