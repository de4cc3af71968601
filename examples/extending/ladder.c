// A new block matrix, for src/matrix. It is its own adjoint:
//
//   A = [ K   I ]      K = diag(1, 2, ..., N)
//       [ I  -K ]
#include "linalg/plain_operator.h"

PlainOperator *ladder_create(Comm comm, int64_t n, Isa isa, Error *error);

static void apply(void *context, Complex *const out[2], const Complex *const in[2]) {
    const BlockRows *rows = &((const PlainOperator *)context)->rows;
    for (int i = 0; i < 2; i++)
        for (size_t j = 0; out[i] && j < rows->count[i]; j++) {
            const double k = (double)(rows->first[i] + (int64_t)j + 1);
            out[i][j] += (in[i] ? (i == 0 ? k : -k) * in[i][j] : 0) + (in[!i] ? in[!i][j] : 0);
        }
}

PlainOperator *ladder_create(Comm comm, int64_t n, Isa isa, Error *error) {
    PlainOperator *plain = owner_create(comm, sizeof *plain, error);
    if (!plain)
        return NULL;
    plain_operator_start(plain, rows_shared(comm, (int64_t[]){n, n}), isa, apply, plain, error);
    return owner_finish(plain, error);
}
