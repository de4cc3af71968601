// An Operator from a function on plain complex arrays, for matrices and for the library's callers.
#ifndef SCHWINGER_LINALG_PLAIN_OPERATOR_H
#define SCHWINGER_LINALG_PLAIN_OPERATOR_H

#include "base/random.h"
#include "linalg/operator.h"

// Each rank has one range of the rows of each block. It may be empty.
typedef struct {
    Comm comm;
    int64_t size[2], first[2];
    size_t count[2];
} BlockRows;

// Shares the rows among the ranks as equally as possible.
BlockRows rows_shared(Comm comm, const int64_t size[2]);
// The rank whose equal share has this row, which counts within its block.
static inline int rows_owner(const BlockRows *rows, int ranks, int block, int64_t row) {
    return (int)(((row + 1) * ranks - 1) / rows->size[block]);
}
Space rows_space(const BlockRows *rows, Isa isa);

// To and from this rank's rows of the first block, followed by those of the second, in double.
void rows_export(const BlockRows *rows, Complex *plain, Vector v);
void rows_import(const BlockRows *rows, Vector v, const Complex *plain);

void rows_set_ones(const BlockRows *rows, Vector v);
// Real and imaginary parts uniform in (-1, 1), the same on any ranks.
void rows_set_random(const BlockRows *rows, Vector v, RandomStream stream);

// Collective. Adds A_ij in[j] to out[i] for the blocks that are not NULL.
typedef void PlainApply(void *context, Complex *const out[2], const Complex *const in[2]);

// It points to itself, so it must not be moved or copied once started. As the first member of a
// matrix, it stands for that matrix.
typedef struct {
    BlockRows rows;
    Space space;
    Operator a;
    PlainApply *apply;
    void *context;
    Complex *scratch;
    uint64_t checksum; // of a stored matrix's values, on any ranks and in any order; or 0
} PlainOperator;

// Collective. `owner` keeps its memory, and is the context of `apply`.
bool plain_operator_start(PlainOperator *plain, BlockRows rows, Isa isa, PlainApply *apply,
                          void *owner, Error *error);

#endif
