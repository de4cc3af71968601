#include "gauge_io/gauge_file.h"

#include "files/file_kind.h"
#include "gauge/observables.h"
#include "gauge_io/hdf5_array.h"
#include "gauge_io/own_file.h"

#include <inttypes.h>
#include <math.h>
#include <string.h>

#define PLAQUETTE_AGREEMENT 1e-4 // a first line may give as few as five digits

const GaugeFormat hdf5_gauge_format = {.name = "HDF5", .container = "HDF5"};

static const struct {
    const char *extension;
    const GaugeFormat *format;
} extensions[] = {
    {".h5", &hdf5_gauge_format},  {".hdf5", &hdf5_gauge_format},   {".dat", &text_gauge_format},
    {".txt", &text_gauge_format}, {".ctxt", &ctxt_gauge_format},   {".npy", &npy_gauge_format},
    {".npz", &npz_gauge_format},  {".dat.gz", &gzip_gauge_format}, {".txt.gz", &gzip_gauge_format},
};

const GaugeFormat *gauge_format_of(const char *path, Error *error) {
    Phrase known = {""};
    for (int i = 0; i < COUNT_OF(extensions); i++) {
        if (has_suffix(path, extensions[i].extension))
            return extensions[i].format;
        known = phrase("%s %s", known.text, extensions[i].extension);
    }
    error_set(error, "%s: the extension names no format of configurations; use one of%s", path,
              known.text);
    return NULL;
}

struct GaugeReader {
    Path path;
    GaugeAxes axes;
    GaugeFileInfo info;
    const GaugeFormat *format;
    LinkArray *array; // NULL unless the file is another program's array
    OwnFile own;      // if info.has_checksum
};

static void open_hdf5(GaugeReader *reader, Error *error) {
    const char *path = reader->path.text;
    FormatVersion version;
    const hid_t file = hdf5_open_file(path, GAUGE_FORMAT, NEWEST_VERSION, &version, error);
    if (file < 0)
        own_file_explain_cut(path, error);
    else if (version != FOREIGN_FILE)
        own_file_open(&reader->own, file, path, version, &reader->info, error);
    else if (!(reader->array = hdf5_array_open(file, reader->axes.dataset, GAUGE_ANGLES, error)))
        error_add_context(error, "%s", path);
}

// Close the reader whether or not this succeeds.
static GaugeReader *open_file(const char *path, const int size[2], GaugeAxes axes, Error *error) {
    GaugeReader *reader = error->failed ? NULL : allocate(1, sizeof *reader, error);
    if (!reader)
        return NULL;
    *reader = (GaugeReader){path_of("%s", path),
                            axes,
                            {{size[X], size[Y]}, .count = 1},
                            .format = gauge_format_of(path, error)};
    if (reader->format == &hdf5_gauge_format)
        open_hdf5(reader, error);
    else if (reader->format && reader->format->open_array)
        reader->array = reader->format->open_array(path, axes.dataset, error);
    return reader;
}

// If a file that was refused is of another kind altogether, that is the more useful message.
static bool explain_refusal(const char *path, const GaugeFormat *format, Error *error) {
    const FileKind *kind = file_kind(path);
    if (!kind || (format && format->container && strcmp(format->container, kind->name) == 0))
        return false;
    *error = (Error){0};
    return FAIL(error, "%s is %s", path, kind->description);
}

static bool probe(GaugeReader *reader, const int wanted[2], Error *error) {
    const char *path = reader->path.text;
    GaugeFileInfo *info = &reader->info;
    if (reader->array && !link_array_probe(reader->array, reader->axes, info, error))
        error_add_context(error, "%s", path);
    if (error->failed || (reader->format->probe && !reader->format->probe(path, info, error)))
        return explain_refusal(path, reader->format, error);
    const Warnings unnamed = info->warnings;
    warnings_clear(&info->warnings);
    warnings_merge(&info->warnings, &unnamed, path);
    return wanted[X] == 0 || (info->size[X] == wanted[X] && info->size[Y] == wanted[Y]) ||
           FAIL(error, "%s holds a %d x %d field, but the lattice is %d x %d", path, info->size[X],
                info->size[Y], wanted[X], wanted[Y]);
}

bool gauge_file_probe(const char *path, const int size[2], GaugeAxes axes, GaugeFileInfo *info,
                      Error *error) {
    GaugeReader *reader = gauge_reader_open(COMM_ALONE, path, size, axes, info, error);
    gauge_reader_close(reader);
    return !error->failed;
}

bool gauge_file_visit(const char *path, const GaugeFileInfo *info, ProvenanceVisitor *visit,
                      void *context, Error *error) {
    if (info->has_checksum && info->count > 1)
        return own_file_visit(path, visit, context, error);
    for (int64_t index = 0; index < info->count && !error->failed; index++)
        visit(context, &info->provenance, error);
    return !error->failed;
}

static bool check_plaquette(const Gauge *gauge, const GaugeFileInfo *info, Error *error) {
    if (!info->has_plaquette)
        return true;
    const double plaquette = gauge_observables(gauge).plaquette;
    return fabs(plaquette - info->plaquette) <= PLAQUETTE_AGREEMENT ||
           FAIL(error,
                "it has one number too many, and the first, %g, is not the plaquette of the "
                "rest, which is %g",
                info->plaquette, plaquette);
}

GaugeReader *gauge_reader_open(Comm comm, const char *path, const int size[2], GaugeAxes axes,
                               GaugeFileInfo *info, Error *error) {
    GaugeReader *reader = open_file(path, size, axes, error);
    if (reader && is_root(comm))
        probe(reader, size, error);
    *info = reader ? reader->info : (GaugeFileInfo){0};
    broadcast(comm, info, sizeof *info);
    if (reader && info->has_checksum != reader->info.has_checksum)
        error_set(error, "%s changed while it was being read", path);
    if (all_succeeded(comm, error) && reader) {
        reader->info = *info;
        return reader;
    }
    gauge_reader_close(reader);
    return NULL;
}

bool gauge_reader_read(GaugeReader *reader, int64_t index, Gauge *gauge, Error *error) {
    const Lattice *lattice = gauge->lattice;
    const char *path = reader->path.text;
    if (index < 0 || index >= reader->info.count)
        return FAIL(error, "%s has no configuration number %" PRId64, path, index + 1);
    double *angles = angles_create(lattice, error);
    if (!angles)
        return false;
    if (reader->info.has_checksum)
        own_file_read(&reader->own, index, lattice, angles, &reader->info.provenance, error);
    else if (!reader->array)
        reader->format->read(path, &reader->info, lattice, angles, error);
    else if (!link_array_read(reader->array, reader->axes, index, lattice, angles, error))
        error_add_context(error, "%s", path);
    if (all_succeeded(lattice->grid.comm, error) &&
        !(gauge_import(gauge, angles, error) && check_plaquette(gauge, &reader->info, error))) {
        if (reader->info.count > 1)
            error_add_context(error, "field %" PRId64, index + 1);
        error_add_context(error, "%s", path);
    }
    free(angles);
    return !error->failed;
}

const Provenance *gauge_reader_provenance(const GaugeReader *reader) {
    return &reader->info.provenance;
}

bool gauge_reader_switch(GaugeReader **reader, const char *path, GaugeAxes axes,
                         const Lattice *lattice, Error *error) {
    if (*reader && strcmp((*reader)->path.text, path) == 0)
        return true;
    GaugeFileInfo info;
    gauge_reader_close(*reader);
    *reader = gauge_reader_open(lattice->grid.comm, path, lattice->size, axes, &info, error);
    return *reader;
}

void gauge_reader_close(GaugeReader *reader) {
    if (reader && reader->array)
        reader->array->close(reader->array);
    if (reader)
        own_file_close(&reader->own);
    free(reader);
}

bool gauge_file_read(const char *path, GaugeAxes axes, int64_t index, Gauge *gauge,
                     GaugeFileInfo *info, Error *error) {
    const Lattice *lattice = gauge->lattice;
    GaugeReader *reader =
        gauge_reader_open(lattice->grid.comm, path, lattice->size, axes, info, error);
    const bool read = reader && gauge_reader_read(reader, index, gauge, error);
    gauge_reader_close(reader);
    return read;
}

bool gauge_checksum(const Gauge *gauge, uint64_t *checksum, Error *error) {
    double *angles = angles_create(gauge->lattice, error);
    if (!angles)
        return false;
    gauge_export(gauge, angles);
    const FieldLayout layout = angles_layout(gauge->lattice);
    *checksum = field_checksum(&layout, angles);
    free(angles);
    return true;
}
