#include "io/spinor_file.h"

#include "base/memory.h"
#include "io/hdf5_reader.h"
#include "io/hdf5_writer.h"
#include "lattice/spinor.h"

#include <math.h>

static FieldKind spinor_kind(const char *dataset) {
    return (FieldKind){"schwinger-solution", dataset, dataset, true};
}

bool solution_file_write(const char *path, const Lattice *lattice, Vector source, Vector solution,
                         const SolutionLabel *label, Error *error) {
    const size_t count = 2 * lattice_local_volume(lattice);
    Complex *plain = allocate_together(lattice->grid.comm, 2 * count, sizeof *plain, error);
    if (!plain)
        return false;
    spinor_export(lattice, plain, source);
    spinor_export(lattice, plain + count, solution);
    const FieldKind kinds[] = {spinor_kind("/source"), spinor_kind("/solution")};
    const StoredField fields[] = {{&kinds[0], (double *)plain},
                                  {&kinds[1], (double *)(plain + count)}};
    const Attribute attributes[] = {
        {"/solution", "config", H5T_NATIVE_INT64, &label->config},
        {"/solution", "m0", H5T_NATIVE_DOUBLE, &label->mass},
        {"/solution", "method", H5T_C_S1, label->method},
        {"/solution", "operator", H5T_C_S1, label->operator_name},
        {"/solution", "boundary", H5T_C_S1, label->boundary},
        {"/solution", "status", H5T_C_S1, label->status},
        {"/solution", "residual", H5T_NATIVE_DOUBLE, &label->residual},
    };
    const FileContent content = {COUNT_OF(fields), COUNT_OF(attributes), fields, attributes};
    const bool written = hdf5_write(path, lattice, &content, error);
    free(plain);
    return written;
}

static bool check_finite(const Lattice *lattice, const Complex *plain, Error *error) {
    for (int spin = 0; spin < 2; spin++)
        for (int y = 0; y < lattice->local[Y]; y++)
            for (int x = 0; x < lattice->local[X]; x++, plain++)
                if (!isfinite(creal(*plain)) || !isfinite(cimag(*plain)))
                    return FAIL(error, "the entry at x = %d, y = %d, spin %d is not finite",
                                lattice->origin[X] + x, lattice->origin[Y] + y, spin);
    return true;
}

bool spinor_file_read(const char *path, const char *dataset, const Lattice *lattice, Vector spinor,
                      uint64_t *checksum, Error *error) {
    MPI_Comm comm = lattice->grid.comm;
    const FieldKind kind = spinor_kind(dataset);
    Complex *plain =
        allocate_together(comm, 2 * lattice_local_volume(lattice), sizeof *plain, error);
    if (plain && hdf5_read_field(path, &kind, lattice, (double *)plain, error)) {
        *checksum = field_checksum(lattice, &kind, (double *)plain);
        spinor_import(lattice, spinor, plain);
        if (!check_finite(lattice, plain, error))
            error_add_context(error, "%s: %s", path, dataset);
    }
    free(plain);
    return all_succeeded(comm, error);
}
