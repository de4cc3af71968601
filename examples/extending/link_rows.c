// A new observable with a complex array, for src/measure: the mean of exp(i theta) over each row of
// the links in each direction.
#include "measure/observable.h"

static bool shape_at(const MeasureOptions *options, int place, Shape *shape) {
    *shape = (Shape){"link_row",
                     {{"mu", .length = 2}, {TIME_AXIS, .length = options->size[Y]}},
                     .is_complex = true};
    return place == 0;
}

static bool measure(const MeasureContext *context, Measurement *m, Error *error) {
    const Lattice *lattice = context->gauge->lattice;
    const int ny = lattice->size[Y];
    numbers_append(&m->values, 4 * (size_t)ny, NULL, error);
    if (!all_succeeded(lattice->grid.comm, error))
        return false;
    Complex *means = (Complex *)m->values.at;
    for (int mu = X; mu <= Y; mu++)
        for (int y = 0; y < lattice->local[Y]; y++)
            for (int x = 0; x < lattice->local[X]; x++)
                means[mu * ny + lattice->origin[Y] + y] +=
                    cexp(I * gauge_row(context->gauge, mu, y)[x]) / lattice->size[X];
    sum_over_ranks(lattice->grid.comm, m->values.at, 4 * ny);
    return m->is_finished = true;
}

const Observable link_rows = {"link-rows", ON_EACH_FIELD, measure, .shape = shape_at};
