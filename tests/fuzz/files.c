#include "attempts.h"
#include "gauge_io/gauge_file.h"
#include "matrix_io/matrix_market.h"

enum { LARGEST_FIELD = 4096 };

void read_fields(const char *path) {
    Error error = {0};
    GaugeFileInfo info;
    if (!gauge_file_probe(path, (int[]){0, 0}, DEFAULT_AXES, &info, &error) ||
        (int64_t)info.size[X] * info.size[Y] > LARGEST_FIELD)
        return;
    Lattice *lattice = lattice_create(COMM_ALONE, info.size, NULL, isa_best(), &error);
    Gauge *gauge = gauge_create(lattice, &error);
    GaugeReader *reader =
        gauge_reader_open(COMM_ALONE, path, lattice->size, DEFAULT_AXES, &info, &error);
    // In this order, a deflated stream has to start again.
    if (reader && gauge_reader_read(reader, info.count - 1, gauge, &error))
        gauge_reader_read(reader, 0, gauge, &error);
    gauge_reader_close(reader);
    owner_destroy(gauge);
    owner_destroy(lattice);
}

void try_field(const char *name, const Text *data) {
    read_fields(save(path_of("field.%s", name).text, data).text);
}

void try_matrix(const char *name, const Text *data) {
    const Path path = save(path_of("a.%s", name).text, data);
    MatrixSize size;
    if (matrix_market_probe(path.text, &size, &(Error){0}) && size.rows <= LARGEST_FIELD)
        owner_destroy(matrix_market_read(path.text, COMM_ALONE, size.rows / 2, PLAIN, isa_best(),
                                         &(Error){0}));
    const BlockRows rows = rows_shared(COMM_ALONE, (int64_t[]){1, 2});
    const Space space = rows_space(&rows, isa_best());
    Vector *v = vectors_create(&space, DOUBLE, 1, &(Error){0});
    matrix_market_read_vector(path.text, &rows, *v, &(uint64_t){0}, &(Error){0});
    free(v);
}
