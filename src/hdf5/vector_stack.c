#include "hdf5/vector_stack.h"

#include "base/checksum.h"
#include "hdf5/writer.h"

#define FORMAT "schwinger-vectors"
#define DATASET "/vectors"

static bool lay_out(hid_t file, const void *context) {
    const Hdf5Content *content = context;
    return hdf5_create_fields(file, DATASET, &content->layout, content->stack);
}

bool vector_stack_write(const char *path, const Lattice *lattice, const Vector *vectors, int count,
                        uint64_t *checksum, Error *error) {
    const FieldLayout layout = lattice_layout(lattice, spinor_components(lattice, *vectors), 2);
    const Hdf5Content content = {FORMAT, layout, {DATASET}, count, lay_out, .context = &content};
    double *plain = allocate_together(layout.comm, own_doubles(&layout), sizeof *plain, error);
    if (!plain)
        return false;
    Hdf5Writer writer;
    *checksum = 0;
    if (hdf5_writer_open(&writer, path, &content, error))
        for (int i = 0; i < count; i++) {
            spinor_export(lattice, (Complex *)plain, vectors[i]);
            const uint64_t own = field_checksum(&layout, plain);
            hdf5_writer_add(&writer, plain, own, error);
            *checksum += checksum_term(own, (uint64_t)i);
        }
    free(plain);
    return hdf5_writer_close(&writer, NULL, error);
}

bool vector_stack_read(const char *path, const Lattice *lattice, const Vector *vectors, int count,
                       uint64_t *checksum, Error *error) {
    const FieldLayout layout = lattice_layout(lattice, spinor_components(lattice, *vectors), 2);
    double *plain = allocate(own_doubles(&layout), sizeof *plain, error);
    const hid_t file = hdf5_open_file(path, FORMAT, STACK_VERSION, &(FormatVersion){0}, error);
    Hdf5Dataset dataset = {0};
    if (file >= 0 && hdf5_dataset_open(&dataset, file, DATASET, error) &&
        (dataset.reals != 2 || dataset.dimensions != BOX_AXES))
        error_set(error, "%s is not a stack of vectors", path);
    *checksum = 0;
    for (int i = 0; i < count && all_succeeded(layout.comm, error); i++) {
        if (!hdf5_transfer_fields(READING, &dataset, &layout, i, 1, plain))
            error_set(error, "%s is damaged", path);
        spinor_import(lattice, vectors[i], (const Complex *)plain);
        *checksum += checksum_term(field_checksum(&layout, plain), (uint64_t)i);
    }
    hdf5_dataset_close(&dataset);
    if (file >= 0)
        H5Fclose(file);
    free(plain);
    return all_succeeded(layout.comm, error);
}
