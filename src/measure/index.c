// The index of the overlap operator, and its square. They are exact, and need no solves.
#include "determinant/overlap_index.h"
#include "measure/observable.h"

#include <math.h>

static bool measure(const MeasureContext *context, Measurement *m, Error *error) {
    double index;
    if (!overlap_index(context->dirac, context->stop, &index, error))
        return false;
    if (isnan(index))
        m->failure = stop_reason_name(STOP_SINGULAR_KERNEL);
    return finish_with(context, m, (double[]){index, index * index}, 2, error);
}

static bool check(const MeasureOptions *options, Error *error) {
    return overlap_index_is_affordable(options->size) ||
           FAIL(error,
                "the index would take too long on a %d x %d lattice; the topological charge "
                "equals it on smooth fields",
                options->size[X], options->size[Y]);
}

const Observable index_observable = {
    "index",
    ON_EACH_FIELD,
    measure,
    {{.name = "index"}, {.name = "index_squared"}},
    .has_fermions = true,
    .has_workspace = true,
    .check = check,
};
