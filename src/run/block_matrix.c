#include "run/block_matrix.h"

#include "matrix_io/matrix_market.h"

bool block_matrix_load(BlockMatrix *matrix, void *owner, Comm comm, const Settings *settings,
                       Transposition op, Isa isa, Error *error) {
    if (settings->matrix.source == MATRIX_HAIN_LUEST)
        matrix->hain_luest = owner_adopt(
            owner, hain_luest_create(comm, settings->matrix.size, op, isa, error), error);
    else
        matrix->sparse = owner_adopt(owner,
                                     matrix_market_read(settings->matrix.file.path.text, comm,
                                                        settings->matrix.split, op, isa, error),
                                     error);
    if (matrix->hain_luest)
        matrix->plain = &matrix->hain_luest->plain;
    if (matrix->sparse)
        matrix->plain = sparse_matrix_operator(matrix->sparse);
    return matrix->plain;
}
