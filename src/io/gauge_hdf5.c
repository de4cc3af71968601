// Our own format. Stacks are handed to hdf5_stack.c, and other programs' files to hdf5_array.c.
#include "base/memory.h"
#include "gauge/observables.h"
#include "io/gauge_format.h"
#include "io/hdf5_array.h"
#include "io/hdf5_chain.h"
#include "io/hdf5_reader.h"
#include "io/hdf5_stack.h"

#include <math.h>

const FieldKind gauge_field_kind = {"schwinger-gauge", GAUGE_GROUP "/angles", GAUGE_GROUP,
                                    .has_stacks = true};

static const Provenance unknown = {
    .action = "unknown", .source = "unknown", .beta = NAN, .sweep = -1};

Provenance read_provenance(hid_t file, int64_t sweep) {
    Provenance p = {.sweep = sweep};
    p.known = sweep >= 0 &&
              hdf5_read_text(file, GAUGE_GROUP, "action", p.action, sizeof p.action) &&
              hdf5_read_text(file, GAUGE_GROUP, "source", p.source, sizeof p.source) &&
              hdf5_read_number(file, GAUGE_GROUP, "beta", H5T_NATIVE_DOUBLE, &p.beta) &&
              hdf5_read_number(file, GAUGE_GROUP, "seed", H5T_NATIVE_UINT64, &p.seed) &&
              hdf5_read_sea(file, &p.sea);
    return p.known ? p : (Provenance){0};
}

void list_ensemble_attributes(const Provenance *provenance, Attribute *attributes) {
    const Provenance *p = provenance->known ? provenance : &unknown;
    attributes[0] = (Attribute){GAUGE_GROUP, "action", H5T_C_S1, p->action};
    attributes[1] = (Attribute){GAUGE_GROUP, "source", H5T_C_S1, p->source};
    attributes[2] = (Attribute){GAUGE_GROUP, "beta", H5T_NATIVE_DOUBLE, &p->beta};
    attributes[3] = (Attribute){GAUGE_GROUP, "seed", H5T_NATIVE_UINT64, &p->seed};
}

static LinkArray *array_in(hid_t file, const char *path, const char *dataset, Error *error) {
    LinkArray *array = hdf5_array_open(file, dataset, gauge_field_kind.dataset, error);
    error_add_context(error, "%s", path);
    return array;
}

static LinkArray *open_array(const char *path, const char *dataset, Error *error) {
    const hid_t file = hdf5_open_file(path, &gauge_field_kind, &(FieldHeader){0}, error);
    return file < 0 ? NULL : array_in(file, path, dataset, error);
}

static bool probe(const char *path, GaugeAxes axes, GaugeFileInfo *info, Error *error) {
    FieldHeader header = {0};
    const hid_t file = hdf5_open_file(path, &gauge_field_kind, &header, error);
    if (file < 0) {
        hdf5_stack_explain_cut(path, error);
        return false;
    }
    if (header.is_stack) {
        hdf5_stack_close(hdf5_stack_open(path, info, error));
        H5Fclose(file);
        return !error->failed;
    }
    if (!header.is_ours)
        return probe_array(path, array_in(file, path, axes.dataset, error), axes, info, error);
    if (hdf5_check_field(file, &gauge_field_kind, &header, error)) {
        info->size[X] = (int)header.size[X];
        info->size[Y] = (int)header.size[Y];
        info->has_checksum = true;
        int64_t sweep;
        if (hdf5_read_number(file, GAUGE_GROUP, "sweep", H5T_NATIVE_INT64, &sweep))
            info->provenance = read_provenance(file, sweep);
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

static bool write_chain(hid_t file, const void *provenance) {
    return hdf5_write_chain(file, provenance);
}

static bool write_angles(const char *path, const GaugeOutput *output, Error *error) {
    const GaugeObservables observables = gauge_observables(output->gauge);
    const Provenance *p = output->provenance->known ? output->provenance : &unknown;
    Attribute attributes[] = {
        [ENSEMBLE_ATTRIBUTES] = {GAUGE_GROUP, "sweep", H5T_NATIVE_INT64, &p->sweep},
        {GAUGE_GROUP, "plaquette", H5T_NATIVE_DOUBLE, &observables.plaquette},
        {GAUGE_GROUP, "charge", H5T_NATIVE_INT64, &observables.charge},
    };
    list_ensemble_attributes(p, attributes);
    const Appendix chain = {write_chain, p, hdf5_chain_bytes(p)};
    const StoredField field = {&gauge_field_kind, output->angles};
    const FieldLayout layout = lattice_layout(output->gauge->lattice);
    return hdf5_write(
        path, &layout,
        &(FileContent){1, COUNT_OF(attributes), &field, attributes, output->existed, &chain},
        error);
}

const GaugeFormat hdf5_gauge_format = {"HDF5",     "HDF5",      false,       probe,
                                       open_array, read_angles, write_angles};
