#include "support/dense_operator.h"

#include "support/fixtures.h"

static void apply(void *context, Complex *const out[2], const Complex *const in[2]) {
    const DenseOperator *dense = *(DenseOperator **)context;
    for (int row = 0; row < dense->n; row++)
        for (int column = 0; column < dense->n; column++) {
            const int i = row >= dense->sizes[0];
            const int j = column >= dense->sizes[0];
            if (out[i] && in[j])
                out[i][row - i * dense->sizes[0]] +=
                    dense->at[row][column] * in[j][column - j * dense->sizes[0]];
        }
}

void dense_start(DenseOperator *dense, int first, int second, uint64_t seed) {
    *dense = (DenseOperator){{first, second}, .n = first + second};
    const BlockRows rows = rows_shared(COMM_ALONE, (int64_t[]){first, second});
    DenseOperator **owner = owner_create(COMM_ALONE, sizeof(DenseOperator *), &unexpected);
    REQUIRE(owner);
    *owner = dense;
    REQUIRE(plain_operator_start(&dense->plain, rows, isa_best(), apply, owner, &unexpected));
    dense->b = vectors_create(&dense->plain.space, DOUBLE, 3, &unexpected);
    REQUIRE(dense->b);
    dense->x = dense->b + 1;
    dense->other = dense->b + 2;
    rows_set_random(&rows, *dense->b, (RandomStream){seed, RANDOM_SOURCE, 1, 0});
    for (int i = 0; i < dense->n; i++)
        for (int j = 0; j < dense->n; j++)
            dense->at[i][j] = complex_noise(seed, (uint64_t)i * MOST_ROWS + (uint64_t)j);
}

void dense_make_hermitian(DenseOperator *dense) {
    for (int i = 0; i < dense->n; i++)
        for (int j = 0; j <= i; j++)
            dense->at[i][j] = i == j ? creal(dense->at[i][i]) : conj(dense->at[j][i]);
    dense->plain.a.hermitian = true;
}

void dense_release(DenseOperator *dense) {
    free(dense->b);
    owner_destroy(dense->plain.context);
}
