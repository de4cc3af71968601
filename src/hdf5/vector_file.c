#include "hdf5/vector_file.h"

#include "base/memory.h"
#include "hdf5/writer.h"

#include <inttypes.h>
#include <math.h>
#include <string.h>

#define FORMAT "schwinger-solution"
enum { ATTRIBUTES_OF_A_MATRIX = 5 };

static FieldLayout layout_of(VectorLayout vectors, Vector v) {
    return vectors.rows ? flat_layout(vectors.rows)
                        : lattice_layout(vectors.lattice, spinor_components(vectors.lattice, v), 2);
}

typedef struct {
    FieldLayout layout;
    const SolutionLabel *label;
    uint64_t checksums[2]; // of the source and the solution
} Solve;

static bool lay_out(hid_t file, const void *context) {
    const Solve *solve = context;
    const SolutionLabel *label = solve->label;
    const Attribute attributes[] = {
        {"/source", "checksum", H5T_NATIVE_UINT64, &solve->checksums[0]},
        {"/solution", "checksum", H5T_NATIVE_UINT64, &solve->checksums[1]},
        {"/solution", "method", H5T_C_S1, label->method},
        {"/solution", "status", H5T_C_S1, label->status},
        {"/solution", "residual", H5T_NATIVE_DOUBLE, &label->residual},
        {"/solution", "config", H5T_NATIVE_INT64, &label->config},
        {"/solution", "gauge_checksum", H5T_NATIVE_UINT64, &label->gauge_checksum},
        {"/solution", "m0", H5T_NATIVE_DOUBLE, &label->mass},
        {"/solution", "operator", H5T_C_S1, label->operator_name},
        {"/solution", "boundary", H5T_C_S1, label->boundary},
        {"/solution", "fermions", H5T_C_S1, label->fermions},
        {"/solution", "twist", H5T_NATIVE_DOUBLE, &label->twist},
        {"/solution", "csw", H5T_NATIVE_DOUBLE, &label->csw},
        {"/solution", "smearing", H5T_NATIVE_INT64, &label->smearing},
        {"/solution", "rho", H5T_NATIVE_DOUBLE, &label->rho},
    };
    const int count = solve->layout.dimensions == 1 ? ATTRIBUTES_OF_A_MATRIX : COUNT_OF(attributes);
    return hdf5_create_fields(file, "/source", &solve->layout, 0) &&
           hdf5_create_fields(file, "/solution", &solve->layout, 0) &&
           hdf5_write_attributes(file, attributes, count);
}

bool solution_file_write(const char *path, VectorLayout vectors, Vector source, Vector solution,
                         const SolutionLabel *label, Error *error) {
    Solve solve = {layout_of(vectors, source), .label = label};
    const size_t count = own_doubles(&solve.layout);
    double *plain = allocate_together(solve.layout.comm, 2 * count, sizeof *plain, error);
    if (!plain)
        return false;
    for (size_t i = 0; i < 2; i++) {
        vector_export(vectors, (Complex *)(plain + i * count), i == 0 ? source : solution);
        solve.checksums[i] = field_checksum(&solve.layout, plain + i * count);
    }
    const Hdf5Content content = {
        FORMAT, solve.layout, {"/source", "/solution"}, .lay_out = lay_out, .context = &solve};
    Hdf5Writer writer;
    if (hdf5_writer_open(&writer, path, &content, error))
        for (size_t i = 0; i < 2; i++)
            hdf5_writer_add(&writer, plain + i * count, solve.checksums[i], error);
    free(plain);
    return hdf5_writer_close(&writer, NULL, error);
}

static Phrase describe_shape(int dimensions, const int64_t *shape) {
    Phrase text = {""};
    for (int i = 0; i < dimensions; i++)
        text = phrase("%s[%" PRId64 "]", text.text, shape[i]);
    return text;
}

static bool check_dataset(const Hdf5Dataset *dataset, const char *name, const FieldLayout *layout,
                          Error *error) {
    const int64_t *shape = layout->whole.count + BOX_AXES - layout->dimensions;
    const Phrase found = describe_shape(dataset->dimensions, dataset->shape);
    const Phrase wanted = describe_shape(layout->dimensions, shape);
    if (dataset->reals != 2)
        return FAIL(error, "%s must hold complex numbers, as the compound type {r, i}", name);
    return strcmp(found.text, wanted.text) == 0 ||
           FAIL(error, "%s has the shape %s, but it must be %s = %s", name,
                *found.text ? found.text : "[]",
                layout->dimensions == 1 ? "[n]" : phrase("[%" PRId64 "][ny][nx]", *shape).text,
                wanted.text);
}

// Collective. Verifies the values if the file is ours.
static bool read_values(const char *path, const char *name, const FieldLayout *layout,
                        double *values, uint64_t *checksum, Error *error) {
    FormatVersion version = FOREIGN_FILE;
    uint64_t stored = 0;
    const hid_t file = hdf5_open_file(path, FORMAT, SINGLE_FIELD_VERSION, &version, error);
    if (file >= 0) {
        Hdf5Dataset dataset;
        if (hdf5_dataset_open(&dataset, file, name, error) &&
            check_dataset(&dataset, name, layout, error) &&
            (version == FOREIGN_FILE || hdf5_read_checksum(file, name, &stored, error)) &&
            !hdf5_transfer_fields(READING, &dataset, layout, 0, 1, values))
            error_set(error, "the data of %s is damaged", name);
        error_add_context(error, "%s", path);
        hdf5_dataset_close(&dataset);
        H5Fclose(file);
    }
    *checksum = field_checksum(layout, values);
    return all_succeeded(layout->comm, error) &&
           (version == FOREIGN_FILE || *checksum == stored ||
            hdf5_fail_on_damage(path, name, "does not match its checksum", error));
}

static bool check_finite(const FieldLayout *layout, const Complex *plain, Error *error) {
    for (const Box *own = layout->own; own < layout->own + 2; own++)
        for (int64_t i = 0; i < box_entries(*own); i++, plain++) {
            if (isfinite(creal(*plain)) && isfinite(cimag(*plain)))
                continue;
            const long long x = own->start[3] + i % own->count[3];
            const long long y = own->start[2] + i / own->count[3] % own->count[2];
            const long long spin = i / own->count[3] / own->count[2];
            return layout->dimensions == 1
                       ? FAIL(error, "the entry at index %lld is not finite", x)
                       : FAIL(error, "the entry at x = %lld, y = %lld, spin %lld is not finite", x,
                              y, spin);
        }
    return true;
}

bool vector_file_read(const char *path, const char *dataset, VectorLayout vectors, Vector v,
                      uint64_t *checksum, Error *error) {
    const FieldLayout layout = layout_of(vectors, v);
    Complex *plain = allocate_together(layout.comm, own_doubles(&layout), sizeof(double), error);
    if (plain && read_values(path, dataset, &layout, (double *)plain, checksum, error)) {
        vector_import(vectors, v, plain);
        if (!check_finite(&layout, plain, error))
            error_add_context(error, "%s: %s", path, dataset);
    }
    free(plain);
    return all_succeeded(layout.comm, error);
}
