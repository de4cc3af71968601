#include "api/handles.h"

#include "base/memory.h"

#include <math.h>

// A failure on one rank goes on as NaN, which ends the solve on all ranks at the same point.
static void apply(void *context, Complex *const out[2], const Complex *const in[2]) {
    const Callback *callback = context;
    for (int i = 0; i < 2; i++)
        for (int j = 0; j < 2; j++) {
            if (!out[i] || !in[j] || (callback->is_diagonal && i != j))
                continue;
            callback->context->runs_callback = true;
            const int code = callback->apply(callback->user, i, j, in[j], callback->product);
            callback->context->runs_callback = false;
            if (code != 0)
                error_set(&callback->context->error,
                          "the %s's function returned %d for the block (%d, %d)",
                          callback->is_diagonal ? "preconditioner" : "operator", code, i, j);
            for (size_t k = 0; k < callback->plain.rows.count[i]; k++)
                out[i][k] += code == 0 ? callback->product[k] : NAN;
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
