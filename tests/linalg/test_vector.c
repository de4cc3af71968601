// The vector kernels beside loops over single entries, for each precision and instruction set.
#include "support/fixtures.h"

enum { COUNT = 11 };

static void fill(Vector v, uint64_t seed) {
    for (int block = 0; block < 2; block++)
        for (size_t i = 0; i < v.space->length[block]; i++)
            vector_set(v, block, i, complex_noise(seed, 2 * i + (size_t)block));
}

static Complex plain_dot(Vector left, Vector right) {
    Complex sum = 0;
    for (int block = 0; block < 2; block++)
        for (size_t i = 0; left.block[block] && i < left.space->length[block]; i++)
            sum += conj(vector_get(left, block, i)) * vector_get(right, block, i);
    return sum;
}

static void check_products(const Vector *v, double bound) {
    Complex numbers[COUNT * COUNT] = {0};
    const Matrix gram = {numbers, COUNT, COUNT - 3, COUNT};
    vector_local_gram(gram, v, v + 3, GRAM_WHOLE);
    for (int i = 0; i < gram.rows; i++)
        for (int j = 0; j < gram.columns; j++)
            CHECK_SMALL(cabs(AT(gram, i, j) - plain_dot(v[i], v[j + 3])), 1e4 * bound);
    CHECK_SMALL(
        cabs(vector_dot(vector_block(v[0], 1), v[1]) - plain_dot(vector_block(v[0], 1), v[1])),
        1e4 * bound);
}

static void check_combinations(const Vector *v, Vector sum, double bound) {
    Complex weights[COUNT];
    for (int j = 0; j < COUNT; j++)
        weights[j] = complex_noise(99, (uint64_t)j);
    for (int count = 1; count < COUNT; count++) {
        vector_combine(v[COUNT - 1], count, weights, v);
        vector_zero(sum);
        vector_add_combination(sum, 1e-60, count, weights, v);
        for (size_t i = 0; i < v->space->length[1]; i += 97) {
            Complex expected = 0;
            for (int j = 0; j < count; j++)
                expected += weights[j] * vector_get(v[j], 1, i);
            CHECK_SMALL(cabs(vector_get(v[COUNT - 1], 1, i) - expected), bound);
            CHECK_SMALL(cabs(1e60 * vector_get(sum, 1, i) - expected), bound);
        }
    }
}

static void check_orthogonalization(const Vector *v, double bound) {
    Complex components[2 * COUNT];
    for (int k = 0; k < COUNT - 1; k++)
        vector_scale(v[k], 1 / vector_orthogonalize(k, v, components), v[k]);
    for (int k = 0; k < COUNT - 1; k++)
        CHECK_SMALL(cabs(plain_dot(v[k], v[COUNT - 2]) - (k == COUNT - 2)), bound);
    // The last is a combination of the others.
    const double norm = vector_norm(v[COUNT - 1]);
    CHECK_SMALL(vector_orthogonalize(COUNT - 1, v, components), bound * norm);
}

static void kernels_match_plain_loops(void) {
    for (Isa isa = 0; isa < ISA_COUNT && isa_available(isa); isa++)
        for (Precision precision = SINGLE; precision <= DOUBLE; precision++) {
            describe_case("%s, precision %d", isa_name(isa), precision);
            const Space space = {COMM_ALONE, isa, {1040, 4624}, .dimension = 5664};
            Vector *v = vectors_create(&space, precision, COUNT, &unexpected);
            Vector *sum = vectors_create(&space, DOUBLE, 1, &unexpected);
            for (int j = 0; j < COUNT; j++)
                fill(v[j], (uint64_t)j);
            const double bound = 20 * precision_epsilon(precision);
            check_products(v, bound);
            check_combinations(v, *sum, bound);
            check_orthogonalization(v, bound);
            free(v);
            free(sum);
        }
}

CU_TestInfo tests[] = {TEST(kernels_match_plain_loops), CU_TEST_INFO_NULL};
