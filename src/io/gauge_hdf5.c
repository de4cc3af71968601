// Our own format. Other programs' HDF5 files are handed to hdf5_array.c.
#include "base/memory.h"
#include "gauge/observables.h"
#include "io/gauge_format.h"
#include "io/hdf5_array.h"
#include "io/hdf5_reader.h"
#include "io/hdf5_writer.h"

#include <math.h>

#define GROUP "/gauge"

const FieldKind gauge_field_kind = {"schwinger-gauge", GROUP "/angles", GROUP, false, false};

static Provenance read_provenance(hid_t file) {
    Provenance p = {0};
    p.known = hdf5_read_text(file, GROUP, "action", p.action, sizeof p.action) &&
              hdf5_read_text(file, GROUP, "source", p.source, sizeof p.source) &&
              hdf5_read_number(file, GROUP, "beta", H5T_NATIVE_DOUBLE, &p.beta) &&
              hdf5_read_number(file, GROUP, "seed", H5T_NATIVE_UINT64, &p.seed) &&
              hdf5_read_number(file, GROUP, "sweep", H5T_NATIVE_INT64, &p.sweep) && p.sweep >= 0;
    return p.known ? p : (Provenance){0};
}

static LinkArray *array_in(hid_t file, const char *path, Error *error) {
    LinkArray *array = hdf5_array_open(file, gauge_field_kind.dataset, error);
    error_add_context(error, "%s", path);
    return array;
}

static LinkArray *open_array(const char *path, Error *error) {
    const hid_t file = hdf5_open_file(path, &gauge_field_kind, &(FieldHeader){0}, error);
    return file < 0 ? NULL : array_in(file, path, error);
}

static bool probe(const char *path, GaugeAxes axes, GaugeFileInfo *info, Error *error) {
    FieldHeader header = {0};
    const hid_t file = hdf5_open_file(path, &gauge_field_kind, &header, error);
    if (file < 0)
        return false;
    if (!header.is_ours)
        return probe_array(path, array_in(file, path, error), axes, info, error);
    if (hdf5_check_field(file, &gauge_field_kind, &header, error)) {
        info->size[X] = (int)header.size[X];
        info->size[Y] = (int)header.size[Y];
        info->has_checksum = true;
        info->provenance = read_provenance(file);
    }
    error_add_context(error, "%s", path);
    H5Fclose(file);
    return !error->failed;
}

static void read_angles(const char *path, const GaugeFileInfo *info, const Lattice *lattice,
                        double *angles, Error *error) {
    (void)info;
    const FieldLayout layout = lattice_layout(lattice);
    hdf5_read_field(path, &gauge_field_kind, &layout, angles, error);
}

static bool write_angles(const char *path, const GaugeOutput *output, Error *error) {
    const GaugeObservables observables = gauge_observables(output->gauge);
    const Provenance unknown = {.action = "unknown", .source = "unknown", .beta = NAN, .sweep = -1};
    const Provenance *p = output->provenance->known ? output->provenance : &unknown;
    const Attribute attributes[] = {
        {GROUP, "action", H5T_C_S1, p->action},
        {GROUP, "source", H5T_C_S1, p->source},
        {GROUP, "beta", H5T_NATIVE_DOUBLE, &p->beta},
        {GROUP, "seed", H5T_NATIVE_UINT64, &p->seed},
        {GROUP, "sweep", H5T_NATIVE_INT64, &p->sweep},
        {GROUP, "plaquette", H5T_NATIVE_DOUBLE, &observables.plaquette},
        {GROUP, "charge", H5T_NATIVE_INT64, &observables.charge},
    };
    const StoredField field = {&gauge_field_kind, output->angles};
    const FieldLayout layout = lattice_layout(output->gauge->lattice);
    return hdf5_write(path, &layout, &(FileContent){1, COUNT_OF(attributes), &field, attributes, output->existed},
                      error);
}

const GaugeFormat hdf5_gauge_format = {"HDF5",     "HDF5",      false,       probe,
                                       open_array, read_angles, write_angles};
