// A new observable, for src/app: the mean of cos(theta) over the links.
#include "app/observation.h"
#include "app/worker.h"

static bool measure(Worker *worker, const Step *step, Record *record, Error *error) {
    (void)step;
    (void)error;
    const Lattice *lattice = worker->lattice;
    double mean = 0;
    for (int mu = X; mu <= Y; mu++)
        for (int y = 0; y < lattice->local[Y]; y++)
            for (int x = 0; x < lattice->local[X]; x++)
                mean += cos(gauge_row(worker->ensemble.gauge, mu, y)[x]);
    MPI_Allreduce(MPI_IN_PLACE, &mean, 1, MPI_DOUBLE, MPI_SUM, worker->comm);
    mean /= 2 * (double)lattice_volume(lattice);
    add_series_rows(record, "mean_link", NO_TIME, 1, &mean);
    return true;
}

static void declare(Dataset *data, const Settings *settings, double mass, Error *error) {
    declare_one(data, settings, "mean_link", mass, 0, 1, error);
}

const Observation mean_link = {"mean-link", ON_EACH_FIELD, measure, .declare = declare};
