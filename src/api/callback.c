#include "api/handles.h"

#include <math.h>

// The tolerance of the test for a Hermitian operator. It allows for a caller's single precision.
#define HERMITIAN_WITHIN 1e-4

// Calls the function for the block (i, j), or with i = -1 for whole vectors. On trial, `out` starts
// as NaN, to show what is left unset. If the function fails on one rank, the result there is NaN.
// The next sum spreads it, which ends the solve on all ranks at the same point.
static void call(const Callback *c, int i, int j, const Complex *in, Complex *out, size_t length) {
    SchwingerContext *context = c->op->context;
    for (size_t k = 0; context->is_on_trial && k < length; k++)
        out[k] = NAN;
    context->runs_callback = true;
    const int code =
        i < 0 ? c->on_whole(c->user, j, in, out) : c->on_blocks(c->user, i, j, in, out);
    context->runs_callback = false;
    size_t unset = context->is_on_trial ? 0 : length;
    while (unset < length && !isnan(creal(out[unset])))
        unset++;
    if (code == 0 && unset == length)
        return;
    const char *role = c->is_preconditioner ? "preconditioner" : "operator";
    const Phrase where = i < 0 ? (Phrase){""} : phrase(" for the block (%d, %d)", i, j);
    if (code != 0)
        error_set(&context->error, "the %s's function returned %d%s", role, code, where.text);
    else
        error_set(&context->error,
                  "the %s's function left NaN in out[%zu]%s; it must set every entry%s", role,
                  unset, where.text,
                  i >= 0 ? ", also of a zero block, and not add to it" : " to a number");
    for (size_t k = 0; k < length; k++)
        out[k] = NAN;
}

// out_i = sum_j A_ij in_j, over the blocks that the vectors have. After a failure the other blocks
// are still called, because other ranks may be waiting within them.
static void call_on_blocks(const Callback *c, Vector out, Vector in, size_t length) {
    const size_t start[] = {0, c->op->lattice ? length / 2 : c->op->rows.count[0], length};
    memset(c->out, 0, length * sizeof *c->out);
    for (int i = 0; i < 2; i++)
        for (int j = 0; j < 2; j++) {
            if (!out.block[i] || !in.block[j] || (c->is_preconditioner && i != j))
                continue;
            call(c, i, j, c->in + start[j], c->product, start[i + 1] - start[i]);
            for (size_t k = start[i]; k < start[i + 1]; k++)
                c->out[k] += c->product[k - start[i]];
        }
}

// A negative in^H M in proves that M is not positive definite.
static void check_sign(const Callback *c, Vector out, Vector in) {
    const double product = creal(vector_dot(in, out));
    if (product < 0 && -product > HERMITIAN_WITHIN * vector_norm(in) * vector_norm(out))
        error_set(&c->op->context->error,
                  "the preconditioner is not positive definite, as minres needs it; use gmres");
}

static bool is_whole(Vector v) {
    return v.block[0] && v.block[1];
}

// A lattice converts only whole vectors to and from plain arrays.
static void apply(const Operator *self, Vector out, Vector in) {
    const Callback *c = self->context;
    const VectorLayout layout = vector_layout_of(c->op);
    const size_t length = (size_t)schwinger_operator_length(c->op);
    const int block = is_whole(in) ? -1 : !in.block[0];
    const bool fills_in = !is_whole(in) && (layout.lattice || c->on_whole);
    const bool cuts_out = !is_whole(out) && layout.lattice;
    if (fills_in) {
        vector_scale(vector_block(*c->whole, block), 1, in);
        vector_zero(vector_block(*c->whole, 1 - block));
    }
    vector_export(layout, c->in, fills_in ? *c->whole : in);
    if (c->on_whole)
        call(c, -1, block, c->in, c->out, length);
    else
        call_on_blocks(c, out, in, length);
    vector_import(layout, cuts_out ? *c->whole : out, c->out);
    if (cuts_out)
        vector_scale(out, 1, *c->whole);
    if (c->must_be_positive)
        check_sign(c, out, in);
}

Callback *callback_create(Callback model, SchwingerOperator *op, const Space *space) {
    Error *error = &op->context->error;
    const size_t length = (size_t)schwinger_operator_length(op);
    Callback *c = owner_create(op->context->comm, sizeof *c, error);
    if (!c)
        return NULL;
    *c = model;
    c->a = (Operator){space, c, .apply = apply};
    c->op = op;
    c->in = owned_array(c, length, sizeof(Complex), error);
    c->out = owned_array(c, length, sizeof(Complex), error);
    c->product = owned_array(c, c->on_blocks ? length : 0, sizeof(Complex), error);
    c->whole = owner_keep(c, vectors_create(space, DOUBLE, 1, error), error);
    return owner_finish(c, error);
}

// The vector is real, since a caller's real matrix takes two products for a complex one. Only the
// test that a matrix is Hermitian needs a complex vector.
static void set_trial_vector(const Callback *c, Vector u) {
    const VectorLayout layout = vector_layout_of(c->op);
    const uint64_t rank = (uint64_t)own_rank(c->op->context->comm);
    vector_set_random(layout, u, (RandomStream){rank, .purpose = RANDOM_TEST_VECTORS});
    if (c->a.hermitian)
        return;
    vector_export(layout, c->in, u);
    for (int64_t k = 0; k < schwinger_operator_length(c->op); k++)
        c->in[k] = creal(c->in[k]);
    vector_import(layout, u, c->in);
}

bool passes_trial(SchwingerOperator *op, Operator *function) {
    SchwingerContext *context = op->context;
    const Callback *c = function->context;
    set_trial_vector(c, op->vectors[0]);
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
                  c->is_preconditioner
                      ? "the preconditioner is not Hermitian, as minres and cg need it; use gmres "
                        "or bicgstab"
                      : "the operator is not Hermitian, although the call says so or needs it");
}
