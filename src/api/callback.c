#include "api/handles.h"

#include "base/memory.h"
#include "base/ranks.h"

#include <math.h>

// The tolerance of the test for a Hermitian operator. It allows for a caller's single precision.
#define HERMITIAN_WITHIN 1e-4

static bool call_on_block(const Callback *callback, int i, int j, const Complex *in) {
    SchwingerContext *context = callback->context;
    const char *role = callback->is_diagonal ? "preconditioner" : "operator";
    const size_t watched = callback->is_on_trial ? callback->plain.rows.count[i] : 0;
    for (size_t k = 0; k < watched; k++)
        callback->product[k] = NAN;
    context->runs_callback = true;
    const int code = callback->apply(callback->user, i, j, in, callback->product);
    context->runs_callback = false;
    if (code != 0)
        return FAIL(&context->error, "the %s's function returned %d for the block (%d, %d)", role,
                    code, i, j);
    for (size_t k = 0; k < watched; k++)
        if (isnan(creal(callback->product[k])))
            return FAIL(&context->error,
                        "the %s's function left NaN in out[%zu] for the block (%d, %d); it must "
                        "set every entry, also of a zero block, and not add to it",
                        role, k, i, j);
    return true;
}

// If the caller's function fails on one rank, the result there is NaN. The next sum spreads it,
// which ends the solve on all ranks at the same point.
static void apply(void *context, Complex *const out[2], const Complex *const in[2]) {
    const Callback *callback = context;
    for (int i = 0; i < 2; i++)
        for (int j = 0; j < 2; j++) {
            if (!out[i] || !in[j] || (callback->is_diagonal && i != j))
                continue;
            const bool succeeded = call_on_block(callback, i, j, in[j]);
            for (size_t k = 0; k < callback->plain.rows.count[i]; k++)
                out[i][k] += succeeded ? callback->product[k] : NAN;
        }
}

bool callback_start(Callback *callback, SchwingerContext *context, BlockRows rows,
                    bool is_diagonal) {
    callback->is_diagonal = is_diagonal;
    callback->context = context;
    callback->product =
        allocate(MAXIMUM(rows.count[0], rows.count[1]), sizeof(Complex), &callback->context->error);
    return plain_operator_start(&callback->plain, rows, isa_best(), apply, callback,
                                &callback->context->error);
}

void callback_release(Callback *callback) {
    plain_operator_release(&callback->plain);
    free(callback->product);
}

bool callback_passes_trial(Callback *callback, const Vector *scratch) {
    Operator *a = &callback->plain.a;
    const RandomStream stream = {(uint64_t)own_rank(a->space->comm),
                                 .purpose = RANDOM_TEST_VECTORS};
    rows_set_random(&callback->plain.rows, scratch[0], stream);
    callback->is_on_trial = true;
    const Products p =
        operator_apply_fused(a, scratch[1], scratch[0], (Fusion){.scale = 1, .with_squares = true});
    callback->is_on_trial = false;
    // Im u^H A u is 0 for a Hermitian A. `usual` is its typical size for any other A.
    const double usual = sqrt(p.in_in * p.out_out / (double)a->space->dimension);
    return demand(callback->context,
                  !(a->hermitian && fabs(cimag(p.in_out)) > HERMITIAN_WITHIN * usual),
                  "is_hermitian is set, but the operator is not Hermitian");
}
