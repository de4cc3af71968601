#include "api/handles.h"
#include "base/memory.h"
#include "base/ranks.h"
#include "io/gauge_file.h"
#include "io/gauge_order.h"
#include "io/hdf5_field.h"

#include <locale.h>
#include <math.h>
#ifdef __APPLE__
#include <xlocale.h>
#endif

Operator *operator_of(SchwingerOperator *op) {
    return op->lattice ? dirac_operator(op->dirac, op->form) : &op->blocks.plain.a;
}

VectorLayout vector_layout_of(const SchwingerOperator *op) {
    return (VectorLayout){op->lattice, op->lattice ? NULL : &op->blocks.plain.rows};
}

static SchwingerOperator *new_operator(SchwingerContext *context, SchwingerOperator **place) {
    Error *error = call_begins(context);
    if (place)
        *place = NULL;
    if (!demand(context, place, "there is no place for the operator"))
        return NULL;
    *place = allocate_together(context->comm, 1, sizeof **place, error);
    if (*place)
        (*place)->context = context;
    return *place;
}

static SchwingerStatus finish_operator(SchwingerOperator **op) {
    SchwingerContext *context = (*op)->context;
    if (!context->error.failed)
        (*op)->vectors = vectors_create(operator_of(*op)->space, DOUBLE, 2, &context->error);
    if (context->error.failed) {
        schwinger_operator_destroy(*op);
        *op = NULL;
    }
    return call_ends(context);
}

SchwingerStatus schwinger_blocks_create(SchwingerContext *context, const int64_t rows[2],
                                        SchwingerBlockFunction *apply, void *user, int is_hermitian,
                                        SchwingerOperator **op) {
    if (!context || !new_operator(context, op))
        return SCHWINGER_ERROR;
    if (!demand(context,
                apply && rows && rows[0] >= 0 && rows[1] >= 0 &&
                    MAXIMUM(rows[0], rows[1]) < INT64_C(1) << 40,
                "an operator needs a function, and rows that are not negative"))
        return finish_operator(op);
    BlockRows all = {context->comm, .count = {(size_t)rows[0], (size_t)rows[1]}};
    MPI_Allreduce(rows, all.size, 2, MPI_INT64_T, MPI_SUM, context->comm);
    Callback *blocks = &(*op)->blocks;
    *blocks = (Callback){.apply = apply, .user = user};
    if (demand(context, all.size[0] > 0 && all.size[1] > 0, "each block needs a row on some rank"))
        callback_start(blocks, context, all, false);
    blocks->plain.a.hermitian = all_agree(context->comm, is_hermitian);
    return finish_operator(op);
}

SchwingerStatus schwinger_lattice_create(SchwingerContext *context, int nx, int ny,
                                         SchwingerOperator **op) {
    SchwingerOperator *made = context ? new_operator(context, op) : NULL;
    if (!made)
        return SCHWINGER_ERROR;
    if (demand_same(context, nx) && demand_same(context, ny))
        made->lattice =
            lattice_create(context->comm, (int[]){nx, ny}, NULL, isa_best(), &context->error);
    made->gauge = made->lattice ? gauge_create(made->lattice, &context->error) : NULL;
    const DiracOptions options = {&wilson_action, .boundary = ANTIPERIODIC};
    made->dirac = made->gauge ? dirac_create(made->lattice, &options, &context->error) : NULL;
    if (made->dirac)
        dirac_load(made->dirac, made->gauge);
    return finish_operator(op);
}

void schwinger_operator_destroy(SchwingerOperator *op) {
    if (!op)
        return;
    free(op->vectors);
    callback_release(&op->blocks);
    dirac_destroy(op->dirac);
    gauge_destroy(op->gauge);
    lattice_destroy(op->lattice);
    free(op);
}

int64_t schwinger_operator_length(const SchwingerOperator *op) {
    if (!op)
        return 0;
    const size_t *count = op->blocks.plain.rows.count;
    return (int64_t)(op->lattice ? 2 * lattice_local_volume(op->lattice) : count[0] + count[1]);
}

SchwingerStatus schwinger_operator_apply(SchwingerOperator *op, const SchwingerComplex *in,
                                         SchwingerComplex *out) {
    if (!op)
        return SCHWINGER_ERROR;
    call_begins(op->context);
    if (demand(op->context, (in && out) || schwinger_operator_length(op) == 0,
               "a vector is NULL")) {
        vector_import(vector_layout_of(op), op->vectors[0], in);
        operator_apply(operator_of(op), op->vectors[1], op->vectors[0]);
        vector_export(vector_layout_of(op), out, op->vectors[1]);
    }
    return call_ends(op->context);
}

// Begins a call on a lattice operator. It fails, with the message `otherwise`, unless the condition
// on its arguments holds.
static bool lattice_call(SchwingerOperator *op, bool condition, const char *otherwise) {
    if (!op)
        return false;
    call_begins(op->context);
    return demand(op->context, op->lattice, "this operator has no lattice") &&
           demand(op->context, condition, otherwise);
}

SchwingerStatus schwinger_lattice_rectangle(SchwingerOperator *op, int origin[2], int extent[2]) {
    if (!lattice_call(op, origin && extent, "an array is NULL"))
        return SCHWINGER_ERROR;
    for (int mu = X; mu <= Y; mu++) {
        origin[mu] = op->lattice->origin[mu];
        extent[mu] = op->lattice->local[mu];
    }
    return SCHWINGER_OK;
}

SchwingerStatus schwinger_lattice_load(SchwingerOperator *op, const char *path) {
    if (!lattice_call(op, path, "the path is NULL"))
        return SCHWINGER_ERROR;
    Error *error = &op->context->error;
    Gauge *gauge = gauge_create(op->lattice, error);
    GaugeFileInfo info;
    // The caller's locale may have a decimal comma.
    const locale_t plain = newlocale(LC_ALL_MASK, "C", (locale_t)0);
    const locale_t callers = uselocale(plain);
    const Hdf5Printing printing = hdf5_silence();
    const bool read = gauge && gauge_file_read(path, DEFAULT_AXES, 0, gauge, &info, error) &&
                      demand(op->context, info.count == 1, "the file is a stack of several fields");
    hdf5_restore(printing);
    uselocale(callers);
    if (plain)
        freelocale(plain);
    gauge_destroy(read ? op->gauge : gauge);
    if (read) {
        op->gauge = gauge;
        dirac_load(op->dirac, op->gauge);
    }
    return call_ends(op->context);
}

SchwingerStatus schwinger_lattice_set_angles(SchwingerOperator *op, const double *angles) {
    if (!lattice_call(op, angles, "the angles are NULL") ||
        !angles_check_order(op->lattice, angles, &op->context->error) ||
        !gauge_import(op->gauge, angles, &op->context->error))
        return SCHWINGER_ERROR;
    dirac_load(op->dirac, op->gauge);
    return SCHWINGER_OK;
}

SchwingerStatus schwinger_lattice_set_mass(SchwingerOperator *op, double m0) {
    if (!lattice_call(op, isfinite(m0), "the mass is not finite") || !demand_same(op->context, m0))
        return SCHWINGER_ERROR;
    dirac_set_mass(op->dirac, m0);
    return SCHWINGER_OK;
}

SchwingerStatus schwinger_lattice_set_form(SchwingerOperator *op, SchwingerForm form) {
    if (!lattice_call(op, form == SCHWINGER_Q || form == SCHWINGER_D, "there is no such form") ||
        !demand_same(op->context, form))
        return SCHWINGER_ERROR;
    op->form = form == SCHWINGER_Q ? FORM_Q : FORM_D;
    return SCHWINGER_OK;
}

SchwingerStatus schwinger_lattice_set_boundary(SchwingerOperator *op, SchwingerBoundary boundary) {
    if (!lattice_call(op, boundary == SCHWINGER_ANTIPERIODIC || boundary == SCHWINGER_PERIODIC,
                      "there is no such boundary") ||
        !demand_same(op->context, boundary))
        return SCHWINGER_ERROR;
    dirac_set_boundary(op->dirac, boundary == SCHWINGER_PERIODIC ? PERIODIC : ANTIPERIODIC);
    dirac_load(op->dirac, op->gauge);
    return SCHWINGER_OK;
}
