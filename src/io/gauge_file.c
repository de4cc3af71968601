#include "io/gauge_file.h"

#include "base/memory.h"
#include "base/ranks.h"
#include "gauge/observables.h"
#include "io/file_kind.h"
#include "io/gauge_format.h"
#include "io/hdf5_stack.h"

#include <inttypes.h>
#include <math.h>
#include <string.h>

#define PLAQUETTE_AGREEMENT 1e-4 // a first line may give as few as five digits

static const struct {
    const char *extension;
    const GaugeFormat *format;
} extensions[] = {
    {".h5", &hdf5_gauge_format},  {".hdf5", &hdf5_gauge_format},   {".dat", &text_gauge_format},
    {".txt", &text_gauge_format}, {".ctxt", &ctxt_gauge_format},   {".npy", &npy_gauge_format},
    {".npz", &npz_gauge_format},  {".dat.gz", &gzip_gauge_format}, {".txt.gz", &gzip_gauge_format},
};

const GaugeFormat *gauge_format_of(const char *path, Error *error) {
    Text known = {0};
    const GaugeFormat *format = NULL;
    for (int i = 0; i < COUNT_OF(extensions); i++) {
        text_add(&known, " %s", extensions[i].extension);
        if (has_suffix(path, extensions[i].extension))
            format = extensions[i].format;
    }
    if (!format)
        error_set(error, "%s: the extension names no format of configurations; use one of%s", path,
                  text_string(&known));
    free(known.data);
    return format;
}

const char *gauge_format_name(const char *path, Error *error) {
    const GaugeFormat *format = gauge_format_of(path, error);
    return format ? format->name : NULL;
}

bool gauge_format_omits_size(const char *path) {
    const GaugeFormat *format = gauge_format_of(path, &(Error){0});
    return format && format->omits_size;
}

bool gauge_format_is_written(const char *path, Error *error) {
    const GaugeFormat *format = gauge_format_of(path, error);
    return format && (format->write || FAIL(error, "%s: the format %s is read, but not written",
                                            path, format->name));
}

bool probe_array(const char *path, LinkArray *array, GaugeAxes axes, GaugeFileInfo *info,
                 Error *error) {
    if (!array)
        return false;
    if (!link_array_probe(array, axes, info, error))
        error_add_context(error, "%s", path);
    array->close(array);
    return !error->failed;
}

// If a file that was refused is of another kind altogether, that is the more useful message.
static bool explain_refusal(const char *path, const GaugeFormat *format, Error *error) {
    const FileKind *kind = file_kind(path);
    if (!kind || (format && format->container && strcmp(format->container, kind->name) == 0))
        return false;
    *error = (Error){0};
    return FAIL(error, "%s is %s", path, kind->description);
}

bool gauge_file_probe(const char *path, const int size[2], GaugeAxes axes, GaugeFileInfo *info,
                      Error *error) {
    const int wanted[2] = {size[X], size[Y]};
    *info = (GaugeFileInfo){.size = {wanted[X], wanted[Y]}, .count = 1};
    if (error->failed)
        return false;
    const GaugeFormat *format = gauge_format_of(path, error);
    if (!format || !format->probe(path, axes, info, error))
        return explain_refusal(path, format, error);
    const Warnings unnamed = info->warnings;
    warnings_clear(&info->warnings);
    warnings_merge(&info->warnings, &unnamed, path);
    return wanted[X] == 0 || (info->size[X] == wanted[X] && info->size[Y] == wanted[Y]) ||
           FAIL(error, "%s holds a %d x %d field, but the lattice is %d x %d", path, info->size[X],
                info->size[Y], wanted[X], wanted[Y]);
}

bool gauge_file_visit(const char *path, const GaugeFileInfo *info, ProvenanceVisitor *visit,
                      void *context, Error *error) {
    if (!info->has_labels) {
        for (int64_t index = 0; index < info->count && !error->failed; index++)
            visit(context, &info->provenance, error);
        return !error->failed;
    }
    Hdf5Stack *stack = hdf5_stack_open(path, &(GaugeFileInfo){0}, error);
    const bool is_visited = stack && hdf5_stack_visit(stack, visit, context, error);
    hdf5_stack_close(stack);
    return is_visited;
}

static double *angles_create(const Lattice *lattice, Error *error) {
    return allocate_together(lattice->grid.comm, 2 * lattice_local_volume(lattice), sizeof(double),
                             error);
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

struct GaugeReader {
    Path path;
    const GaugeFormat *format;
    GaugeAxes axes;
    GaugeFileInfo info;
    LinkArray *array; // NULL unless the file is a foreign array
    Hdf5Stack *stack; // NULL unless it is a stack of ours
};

GaugeReader *gauge_reader_open(Comm comm, const char *path, const int size[2], GaugeAxes axes,
                               GaugeFileInfo *info, Error *error) {
    if (is_root(comm))
        gauge_file_probe(path, size, axes, info, error);
    GaugeReader *reader = allocate_together(comm, 1, sizeof *reader, error);
    if (!reader)
        return NULL;
    broadcast(comm, info, sizeof *info);
    *reader = (GaugeReader){path_of("%s", path), gauge_format_of(path, error), axes, .info = *info};
    if (info->has_labels)
        reader->stack = hdf5_stack_open(path, &(GaugeFileInfo){0}, error);
    else if (reader->format && reader->format->open_array && !info->has_checksum)
        reader->array = reader->format->open_array(path, axes.dataset, error);
    if (all_succeeded(comm, error))
        return reader;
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
    if (reader->stack)
        hdf5_stack_read(reader->stack, index, lattice, angles, &reader->info.provenance, error);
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
        hdf5_stack_close(reader->stack);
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

static bool write_file(const char *path, const Gauge *gauge, const Provenance *provenance,
                       bool *existed, Error *error) {
    const GaugeFormat *format =
        gauge_format_is_written(path, error) ? gauge_format_of(path, error) : NULL;
    if (!format)
        return false;
    const GaugeOutput output = {gauge, angles_create(gauge->lattice, error), provenance, existed};
    if (!output.angles)
        return false;
    gauge_export(gauge, output.angles);
    const bool written = format->write(path, &output, error);
    free(output.angles);
    return written;
}

bool gauge_file_write(const char *path, const Gauge *gauge, const Provenance *provenance,
                      Error *error) {
    return write_file(path, gauge, provenance, NULL, error);
}

bool gauge_file_create(const char *path, const Gauge *gauge, const Provenance *provenance,
                       bool *existed, Error *error) {
    *existed = false;
    write_file(path, gauge, provenance, existed, error);
    *existed = !all_agree(gauge->lattice->grid.comm, !*existed);
    return !error->failed;
}

bool gauge_checksum(const Gauge *gauge, uint64_t *checksum, Error *error) {
    double *angles = angles_create(gauge->lattice, error);
    if (!angles)
        return false;
    gauge_export(gauge, angles);
    const FieldLayout layout = lattice_layout(gauge->lattice);
    *checksum = field_checksum(&layout, &gauge_field_kind, angles);
    free(angles);
    return true;
}
