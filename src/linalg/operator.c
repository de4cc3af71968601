#include "linalg/operator.h"

#include "base/ranks.h"

#include <math.h>
#include <stdlib.h>

static int block_count(Vector v) {
    return (v.block[0] != NULL) + (v.block[1] != NULL);
}

void operator_apply(Operator *a, Vector out, Vector in) {
    a->blocks_applied += (int64_t)block_count(out) * block_count(in);
    if (a->apply)
        a->apply(a, out, in);
    else
        a->apply_fused(a, out, in, &(Fusion){.scale = 1});
}

static Complex local_dot(Vector left, Vector right) {
    Complex dot = 0;
    vector_local_gram((Matrix){&dot, 1, 1, 1}, &left, &right, GRAM_WHOLE);
    return dot;
}

static Products apply_in_passes(Operator *a, Vector out, Vector in, const Fusion *fusion) {
    a->apply(a, out, in);
    if (fusion->add)
        vector_combine(out, 2, (Complex[]){fusion->scale, fusion->add_weight},
                       (Vector[]){out, *fusion->add});
    else if (fusion->scale != 1)
        vector_scale(out, fusion->scale, out);
    Products products = {0};
    if (fusion->with_squares) {
        products.in_out = local_dot(in, out);
        products.in_in = creal(local_dot(in, in));
        products.out_out = creal(local_dot(out, out));
    }
    if (fusion->shadow)
        products.shadow_out = local_dot(*fusion->shadow, out);
    return products;
}

Products operator_apply_fused_local(Operator *a, Vector out, Vector in, const Fusion *fusion) {
    a->blocks_applied += 4;
    if (fusion->update_count > 0 && !a->fuses_updates)
        vector_combine_fused(fusion->update_count, fusion->updates);
    return a->apply_fused ? a->apply_fused(a, out, in, fusion)
                          : apply_in_passes(a, out, in, fusion);
}

Products operator_apply_fused(Operator *a, Vector out, Vector in, Fusion fusion) {
    Products products = operator_apply_fused_local(a, out, in, &fusion);
    if (fusion.with_squares || fusion.shadow)
        sum_over_ranks(a->space->comm, (double *)&products, PRODUCT_REALS);
    return products;
}

Products operator_apply_adjoint(Operator *a, Vector out, Vector in, Fusion fusion) {
    if (a->hermitian)
        return operator_apply_fused(a, out, in, fusion);
    a->blocks_applied += 4;
    return operator_apply_fused(a->adjoint, out, in, fusion);
}

static void apply_scaled(const Operator *self, Vector out, Vector in) {
    const ScaledOperator *scaled = self->context;
    operator_apply(scaled->given, out, in);
    vector_ldexp(out, -scaled->exponent, out);
}

Operator *operator_scaled(ScaledOperator *scaled, Operator *a, int exponent) {
    *scaled = (ScaledOperator){0};
    if (abs(exponent) <= SAFE_EXPONENT)
        return a;
    *scaled = (ScaledOperator){
        {a->space, scaled, apply_scaled, .hermitian = a->hermitian, .inner = a->inner},
        a,
        exponent};
    return &scaled->a;
}

double operator_residual(Operator *a, Vector r, Vector b, Vector x) {
    const Fusion fusion = {.scale = -1, .add_weight = 1, .add = &b, .with_squares = true};
    return sqrt(operator_apply_fused(a, r, x, fusion).out_out);
}

bool operator_check_inner(const Operator *a, Error *error) {
    return !operator_has_failed(a) ||
           FAIL(error, "the overlap operator's kernel is too near to singular on this field");
}
