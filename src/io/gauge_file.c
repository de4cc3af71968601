#include "io/gauge_file.h"

#include "base/memory.h"
#include "base/ranks.h"
#include "gauge/observables.h"
#include "io/gauge_format.h"

#include <inttypes.h>
#include <math.h>

#define PLAQUETTE_AGREEMENT 1e-4 // leaves room for a first line of five digits

static const struct {
    const char *extension;
    const GaugeFormat *format;
} extensions[] = {
    {".h5", &hdf5_gauge_format},  {".hdf5", &hdf5_gauge_format}, {".dat", &text_gauge_format},
    {".txt", &text_gauge_format}, {".ctxt", &ctxt_gauge_format}, {".npy", &npy_gauge_format},
};

static const GaugeFormat *format_of(const char *path, Error *error) {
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
    const GaugeFormat *format = format_of(path, error);
    return format ? format->name : NULL;
}

bool gauge_format_omits_size(const char *path) {
    const GaugeFormat *format = format_of(path, &(Error){0});
    return format && format->omits_size;
}

bool gauge_file_probe(const char *path, const int size[2], GaugeAxes axes, GaugeFileInfo *info,
                      Error *error) {
    (void)axes;
    const int wanted[2] = {size[X], size[Y]};
    *info = (GaugeFileInfo){.size = {wanted[X], wanted[Y]}, .count = 1};
    const GaugeFormat *format = format_of(path, error);
    if (!format || !format->probe(path, info, error))
        return false;
    if (format->omits_size && wanted[X] == 0)
        error_set(&info->warning,
                  "%s does not hold its size, so it is taken to be %d x %d; give lattice.size to "
                  "confirm or correct that",
                  path, info->size[X], info->size[Y]);
    return wanted[X] == 0 || (info->size[X] == wanted[X] && info->size[Y] == wanted[Y]) ||
           FAIL(error, "%s holds a %d x %d field, but the lattice is %d x %d", path, info->size[X],
                info->size[Y], wanted[X], wanted[Y]);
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
    GaugeFileInfo info;
};

GaugeReader *gauge_reader_open(MPI_Comm comm, const char *path, const int size[2], GaugeAxes axes,
                               GaugeFileInfo *info, Error *error) {
    if (is_root(comm))
        gauge_file_probe(path, size, axes, info, error);
    GaugeReader *reader = allocate_together(comm, 1, sizeof *reader, error);
    if (!reader)
        return NULL;
    MPI_Bcast(info, sizeof *info, MPI_BYTE, 0, comm);
    *reader = (GaugeReader){path_of("%s", path), *info};
    return reader;
}

bool gauge_reader_read(GaugeReader *reader, int64_t index, Gauge *gauge, Error *error) {
    const Lattice *lattice = gauge->lattice;
    const char *path = reader->path.text;
    if (index >= reader->info.count)
        return FAIL(error, "%s has no configuration number %" PRId64, path, index + 1);
    double *angles = angles_create(lattice, error);
    if (!angles)
        return false;
    format_of(path, error)->read(path, &reader->info, index, lattice, angles, error);
    if (all_succeeded(lattice->grid.comm, error) &&
        !(gauge_import(gauge, angles, error) && check_plaquette(gauge, &reader->info, error)))
        error_add_context(error, "%s", path);
    free(angles);
    return !error->failed;
}

const char *gauge_reader_path(const GaugeReader *reader) {
    return reader->path.text;
}

void gauge_reader_close(GaugeReader *reader) {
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

bool gauge_file_write(const char *path, const Gauge *gauge, const Provenance *provenance,
                      Error *error) {
    const GaugeFormat *format = format_of(path, error);
    const GaugeOutput output = {gauge, angles_create(gauge->lattice, error), provenance};
    if (!output.angles)
        return false;
    gauge_export(gauge, output.angles);
    const bool written = format->write(path, &output, error);
    free(output.angles);
    return written;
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

const char *gauge_size_doubt(const char *path, const Lattice *lattice, double plaquette) {
    // About four standard deviations of a random field's plaquette, but below that of beta = 0.5.
    const double noise = fmin(3 / sqrt((double)lattice_volume(lattice)), 0.2);
    return gauge_format_omits_size(path) && fabs(plaquette) < noise
               ? "as for a random field; check lattice.size, which this format does not hold"
               : NULL;
}
