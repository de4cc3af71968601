#include "run/block_matrix.h"

#include "matrix_io/matrix_market.h"

bool block_matrix_load(BlockMatrix *matrix, Comm comm, const Settings *settings, Transposition op,
                       Isa isa, Error *error) {
    if (settings->matrix.source == MATRIX_HAIN_LUEST)
        matrix->hain_luest = hain_luest_create(comm, settings->matrix.size, op, isa, error);
    else
        matrix->sparse = matrix_market_read(settings->matrix.file.path.text, comm,
                                            settings->matrix.split, op, isa, error);
    if (matrix->hain_luest)
        matrix->plain = &matrix->hain_luest->plain;
    if (matrix->sparse)
        matrix->plain = sparse_matrix_operator(matrix->sparse);
    return matrix->plain;
}

void block_matrix_release(BlockMatrix *matrix) {
    hain_luest_destroy(matrix->hain_luest);
    sparse_matrix_destroy(matrix->sparse);
}
