// A new observable, for src/measure: the mean of cos(theta) over the links.
#include "measure/observable.h"

static bool measure(const MeasureContext *context, Measurement *m, Error *error) {
    const Lattice *lattice = context->gauge->lattice;
    double mean = 0;
    for (int mu = X; mu <= Y; mu++)
        for (int y = 0; y < lattice->local[Y]; y++)
            for (int x = 0; x < lattice->local[X]; x++)
                mean += cos(gauge_row(context->gauge, mu, y)[x]);
    sum_over_ranks(lattice->grid.comm, &mean, 1);
    mean /= 2 * (double)lattice_volume(lattice);
    return finish_with(context, m, &mean, 1, error);
}

const Observable mean_link = {"mean-link", ON_EACH_FIELD, measure,
                              .shapes = {{.name = "mean_link"}}};
