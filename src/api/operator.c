// What all operators share, and those that are a caller's function.
#include "api/handles.h"

Operator *operator_of(SchwingerOperator *op) {
    return op->lattice ? dirac_operator(op->dirac, op->form) : &op->matrix->a;
}

VectorLayout vector_layout_of(const SchwingerOperator *op) {
    return (VectorLayout){op->lattice, op->lattice ? NULL : &op->rows};
}

SchwingerOperator *new_operator(SchwingerContext *context, SchwingerOperator **place) {
    SchwingerOperator *made = handle_create(context, place, sizeof *made);
    if (!made)
        return NULL;
    made->context = context;
    return *place = made;
}

SchwingerStatus finish_operator(SchwingerOperator **op) {
    SchwingerContext *context = (*op)->context;
    Error *error = &context->error;
    if (!error->failed)
        (*op)->vectors =
            owner_keep(*op, vectors_create(operator_of(*op)->space, DOUBLE, 2, error), error);
    *op = owner_finish(*op, error);
    return call_ends(context);
}

static bool set_rows(SchwingerOperator *op, const Callback *matrix, const int64_t rows[2]) {
    SchwingerContext *context = op->context;
    if (!demand(context,
                has_function(matrix) && rows && rows[0] >= 0 && rows[1] >= 0 &&
                    MAXIMUM(rows[0], rows[1]) < INT64_C(1) << 40,
                "an operator needs a function, and rows that are not negative"))
        return false;
    op->rows = (BlockRows){context->comm, .count = {(size_t)rows[0], (size_t)rows[1]}};
    op->rows.size[0] = rows[0];
    op->rows.size[1] = rows[1];
    sum_integers_over_ranks(context->comm, (uint64_t *)op->rows.size, 2);
    op->space = rows_space(&op->rows, isa_best());
    return demand(context, op->rows.size[0] > 0 && op->rows.size[1] > 0,
                  "each block needs a row on some rank");
}

static SchwingerStatus create_matrix(SchwingerContext *context, const int64_t rows[2],
                                     Callback matrix, int is_hermitian, SchwingerOperator **op) {
    SchwingerOperator *made = new_operator(context, op);
    if (!made)
        return SCHWINGER_ERROR;
    if (set_rows(made, &matrix, rows))
        made->matrix =
            owner_adopt(made, callback_create(matrix, made, &made->space), &context->error);
    if (made->matrix)
        made->matrix->a.hermitian = all_agree(context->comm, is_hermitian);
    return finish_operator(op);
}

SchwingerStatus schwinger_blocks_create(SchwingerContext *context, const int64_t rows[2],
                                        SchwingerBlockFunction *apply, void *user, int is_hermitian,
                                        SchwingerOperator **op) {
    return create_matrix(context, rows, (Callback){.on_blocks = apply, user}, is_hermitian, op);
}

SchwingerStatus schwinger_matrix_create(SchwingerContext *context, const int64_t rows[2],
                                        SchwingerFunction *apply, void *user, int is_hermitian,
                                        SchwingerOperator **op) {
    return create_matrix(context, rows, (Callback){apply, .user = user}, is_hermitian, op);
}

void schwinger_operator_destroy(SchwingerOperator *op) {
    owner_destroy(op);
}

int64_t schwinger_operator_length(const SchwingerOperator *op) {
    if (!op)
        return 0;
    if (op->lattice)
        return op->dirac->action->components * (int64_t)lattice_local_volume(op->lattice);
    return (int64_t)(op->rows.count[0] + op->rows.count[1]);
}

SchwingerStatus apply_to_arrays(SchwingerOperator *op, Operator *a, const Complex *in,
                                Complex *out) {
    if (demand(op->context, (in && out) || schwinger_operator_length(op) == 0,
               "a vector is NULL")) {
        vector_import(vector_layout_of(op), op->vectors[0], in);
        operator_apply(a, op->vectors[1], op->vectors[0]);
        operator_check_inner(operator_of(op), &op->context->error);
        vector_export(vector_layout_of(op), out, op->vectors[1]);
        demand(op->context, !operator_has_failed(a),
               "the overlap operator's kernel is too near to singular on this field");
    }
    return call_ends(op->context);
}

SchwingerStatus schwinger_operator_apply(SchwingerOperator *op, const SchwingerComplex *in,
                                         SchwingerComplex *out) {
    if (!op)
        return SCHWINGER_ERROR;
    call_begins(op->context);
    return apply_to_arrays(op, operator_of(op), in, out);
}
