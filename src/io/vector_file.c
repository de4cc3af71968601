#include "io/vector_file.h"

#include "base/memory.h"
#include "io/hdf5_reader.h"
#include "io/hdf5_writer.h"

#include <math.h>

enum { ATTRIBUTES_OF_ANY_SOLVE = 3 };

static bool has_one_component(VectorLayout vectors, Vector v) {
    return vectors.lattice && spinor_components(vectors.lattice, v) == 1;
}

static FieldKind kind_of(const char *dataset, VectorLayout vectors, Vector v) {
    return (FieldKind){"schwinger-solution",
                       dataset,
                       dataset,
                       true,
                       .is_flat = vectors.rows,
                       .has_one_component = has_one_component(vectors, v)};
}

static FieldLayout layout_of(VectorLayout vectors, Vector v) {
    if (has_one_component(vectors, v))
        return one_component_layout(vectors.lattice);
    return vectors.rows ? flat_layout(vectors.rows) : lattice_layout(vectors.lattice);
}

bool solution_file_write(const char *path, VectorLayout vectors, Vector source, Vector solution,
                         const SolutionLabel *label, Error *error) {
    const FieldLayout layout = layout_of(vectors, source);
    const size_t count = local_entries(&layout);
    Complex *plain = allocate_together(layout.comm, 2 * count, sizeof *plain, error);
    if (!plain)
        return false;
    vector_export(vectors, plain, source);
    vector_export(vectors, plain + count, solution);
    const FieldKind kinds[] = {kind_of("/source", vectors, source),
                               kind_of("/solution", vectors, solution)};
    const StoredField fields[] = {{&kinds[0], (double *)plain},
                                  {&kinds[1], (double *)(plain + count)}};
    const Attribute attributes[] = {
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
    };
    const FileContent content = {COUNT_OF(fields),
                                 vectors.rows ? ATTRIBUTES_OF_ANY_SOLVE : COUNT_OF(attributes),
                                 fields, .attributes = attributes};
    const bool written = hdf5_write(path, &layout, &content, error);
    free(plain);
    return written;
}

static bool check_finite(const FieldLayout *layout, const Complex *plain, Error *error) {
    for (int box = 0; box < 2; box++) {
        const hsize_t *start = layout->start[box];
        const hsize_t width = layout->count[box][2];
        for (hsize_t i = 0; i < box_entries(layout->count[box]); i++, plain++) {
            if (isfinite(creal(*plain)) && isfinite(cimag(*plain)))
                continue;
            const unsigned long long x = start[2] + i % width;
            const unsigned long long y = start[1] + i / width;
            return layout->shape[1] == 1
                       ? FAIL(error, "the entry at index %llu is not finite", x)
                       : FAIL(error, "the entry at x = %llu, y = %llu, spin %d is not finite", x, y,
                              box);
        }
    }
    return true;
}

bool vector_file_read(const char *path, const char *dataset, VectorLayout vectors, Vector v,
                      uint64_t *checksum, Error *error) {
    const FieldLayout layout = layout_of(vectors, v);
    const FieldKind kind = kind_of(dataset, vectors, v);
    Complex *plain = allocate_together(layout.comm, local_entries(&layout), sizeof *plain, error);
    if (plain && hdf5_read_field(path, &kind, &layout, (double *)plain, error)) {
        *checksum = field_checksum(&layout, &kind, (double *)plain);
        vector_import(vectors, v, plain);
        if (!check_finite(&layout, plain, error))
            error_add_context(error, "%s: %s", path, dataset);
    }
    free(plain);
    return all_succeeded(layout.comm, error);
}
