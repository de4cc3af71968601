#include "api/handles.h"

#include "base/memory.h"
#include "base/ranks.h"

#include <math.h>
#include <stdio.h>

// The tolerance of the test for a Hermitian operator. It allows for a caller's single precision.
#define HERMITIAN_WITHIN 1e-4

// One call of a caller's function. On trial, `out` starts as NaN, to show what is left unset.
typedef struct {
    SchwingerContext *context;
    const char *role;
    Complex *out;
    size_t length;
    int i, j; // the block, or -1 for whole vectors
} Call;

static void enter(Call call) {
    for (size_t k = 0; call.context->is_on_trial && k < call.length; k++)
        call.out[k] = NAN;
    call.context->runs_callback = true;
}

// `code` is what the function has returned.
static bool leave(Call call, int code) {
    call.context->runs_callback = false;
    size_t unset = call.context->is_on_trial ? 0 : call.length;
    while (unset < call.length && !isnan(creal(call.out[unset])))
        unset++;
    if (code == 0 && unset == call.length)
        return true;
    char where[48] = "";
    if (call.i >= 0)
        snprintf(where, sizeof where, " for the block (%d, %d)", call.i, call.j);
    if (code != 0)
        return FAIL(&call.context->error, "the %s's function returned %d%s", call.role, code,
                    where);
    return FAIL(&call.context->error,
                "the %s's function left NaN in out[%zu]%s; it must set every entry%s", call.role,
                unset, where,
                call.i >= 0 ? ", also of a zero block, and not add to it" : " to a number");
}

static bool call_on_block(const Callback *callback, int i, int j, const Complex *in) {
    const Call call = {
        callback->context, "operator", callback->product, callback->plain.rows.count[i], i, j};
    enter(call);
    return leave(call, callback->apply(callback->user, i, j, in, call.out));
}

// If the caller's function fails on one rank, the result there is NaN. The next sum spreads it,
// which ends the solve on all ranks at the same point.
static void apply(void *context, Complex *const out[2], const Complex *const in[2]) {
    const Callback *callback = context;
    for (int i = 0; i < 2; i++)
        for (int j = 0; j < 2; j++) {
            if (!out[i] || !in[j])
                continue;
            const bool succeeded = call_on_block(callback, i, j, in[j]);
            for (size_t k = 0; k < callback->plain.rows.count[i]; k++)
                out[i][k] += succeeded ? callback->product[k] : NAN;
        }
}

bool callback_start(Callback *callback, SchwingerContext *context, BlockRows rows) {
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

static bool is_whole(Vector v) {
    return v.block[0] && v.block[1];
}

// A failure gives NaN here too.
static void apply_whole(const Operator *self, Vector out, Vector in) {
    const WholeCallback *callback = self->context;
    const VectorLayout layout = vector_layout_of(callback->op);
    const size_t length = (size_t)schwinger_operator_length(callback->op);
    const Vector whole = *callback->whole;
    const int block = is_whole(in) ? -1 : !in.block[0];
    if (block >= 0) {
        vector_scale(vector_block(whole, block), 1, in);
        vector_zero(vector_block(whole, 1 - block));
    }
    vector_export(layout, callback->plain, block >= 0 ? whole : in);
    const Call call = {
        callback->op->context, callback->role, callback->plain + length, length, -1, -1};
    enter(call);
    if (!leave(call, callback->apply(callback->user, block, callback->plain, call.out)))
        for (size_t k = 0; k < length; k++)
            call.out[k] = NAN;
    vector_import(layout, is_whole(out) ? out : whole, call.out);
    if (!is_whole(out))
        vector_scale(out, 1, whole);
}

bool whole_callback_start(WholeCallback *callback, SchwingerOperator *op, const Space *space) {
    Error *error = &op->context->error;
    callback->a = (Operator){space, callback, .apply = apply_whole};
    callback->op = op;
    callback->plain = allocate(2 * (size_t)schwinger_operator_length(op), sizeof(Complex), error);
    callback->whole = vectors_create(space, DOUBLE, 1, error);
    return callback->whole;
}

void whole_callback_release(WholeCallback *callback) {
    free(callback->plain);
    free(callback->whole);
}

bool passes_trial(SchwingerOperator *op, Operator *function) {
    SchwingerContext *context = op->context;
    const RandomStream stream = {(uint64_t)own_rank(context->comm), .purpose = RANDOM_TEST_VECTORS};
    vector_set_random(vector_layout_of(op), op->vectors[0], stream);
    context->is_on_trial = true;
    const Vector u = op->vectors[0];
    const Vector image = op->vectors[1];
    operator_apply(function, image, u);
    context->is_on_trial = false;
    function->exponent = exponent_of(vector_largest(image));
    vector_ldexp(image, -function->exponent, image);
    // Im u^H A u is 0 for a Hermitian A. `usual` is its typical size for any other A.
    const double usual =
        vector_norm(u) * vector_norm(image) / sqrt((double)function->space->dimension);
    const bool is_hermitian = !(fabs(cimag(vector_dot(u, image))) > HERMITIAN_WITHIN * usual);
    return demand(context, is_hermitian || !function->hermitian,
                  "the operator is not Hermitian, although the call says that it is");
}
