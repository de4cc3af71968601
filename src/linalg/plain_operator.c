#include "linalg/plain_operator.h"

#include "base/memory.h"
#include "base/ranks.h"

#include <string.h>

BlockRows rows_shared(Comm comm, const int64_t size[2]) {
    const int rank = own_rank(comm);
    BlockRows rows = {comm, .size = {size[0], size[1]}};
    for (int i = 0; i < 2; i++) {
        rows.first[i] = size[i] * rank / rank_count(comm);
        rows.count[i] = (size_t)(size[i] * (rank + 1) / rank_count(comm) - rows.first[i]);
    }
    return rows;
}

Space rows_space(const BlockRows *rows, Isa isa) {
    return (Space){rows->comm,
                   isa,
                   {round_up(rows->count[0], CHUNK), round_up(rows->count[1], CHUNK)},
                   .dimension = rows->size[0] + rows->size[1]};
}

void rows_export(const BlockRows *rows, Complex *plain, Vector v) {
    for (int block = 0; block < 2; plain += rows->count[block++]) {
        const double *data = v.block[block];
        for (size_t i = 0; data && i < rows->count[block]; i++)
            plain[i] = CMPLX(data[chunk_offset(i)], data[chunk_offset(i) + CHUNK]);
    }
}

// The padding is cleared too, as it may hold NaN after a failed solve.
void rows_import(const BlockRows *rows, Vector v, const Complex *plain) {
    for (int block = 0; block < 2; plain += rows->count[block++]) {
        double *data = v.block[block];
        for (size_t i = 0; data && i < v.space->length[block]; i++) {
            const Complex z = i < rows->count[block] ? plain[i] : 0;
            data[chunk_offset(i)] = creal(z);
            data[chunk_offset(i) + CHUNK] = cimag(z);
        }
    }
}

void rows_set_ones(const BlockRows *rows, Vector v) {
    vector_zero(v);
    for (int block = 0; block < 2; block++)
        for (size_t i = 0; i < rows->count[block]; i++)
            vector_set(v, block, i, 1);
}

void rows_set_random(const BlockRows *rows, Vector v, RandomStream stream) {
    vector_zero(v);
    for (int block = 0; block < 2; block++)
        for (size_t i = 0; i < rows->count[block]; i++) {
            const uint64_t row = (uint64_t)(block * rows->size[0] + rows->first[block]) + i;
            const UniformPair u = random_uniforms(stream, row);
            vector_set(v, block, i, CMPLX(2 * u.first - 1, 2 * u.second - 1));
        }
}

static void apply_on_copies(const Operator *self, Vector out, Vector in) {
    const PlainOperator *plain = self->context;
    const size_t *count = plain->rows.count;
    Complex *from = plain->scratch;
    Complex *to = from + count[0] + count[1];
    rows_export(&plain->rows, from, in);
    memset(to, 0, (count[0] + count[1]) * sizeof *to);
    plain->apply(
        plain->context,
        (Complex *[]){out.block[0] ? to : NULL, out.block[1] ? to + count[0] : NULL},
        (const Complex *[]){in.block[0] ? from : NULL, in.block[1] ? from + count[0] : NULL});
    rows_import(&plain->rows, out, to);
}

bool plain_operator_start(PlainOperator *plain, BlockRows rows, Isa isa, PlainApply *apply,
                          void *owner, Error *error) {
    *plain = (PlainOperator){rows, rows_space(&rows, isa), .apply = apply, .context = owner};
    plain->a = (Operator){&plain->space, plain, .apply = apply_on_copies};
    plain->scratch =
        owned_field(owner, 2 * (rows.count[0] + rows.count[1]) * sizeof(Complex), error);
    return plain->scratch;
}
