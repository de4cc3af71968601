// The pion correlator of the unit field, exactly.
#include "app/measurement.h"

static bool measure(Worker *worker, const Step *step, Record *record, Error *error) {
    (void)step;
    const Settings *s = &worker->job->settings;
    const int ny = s->lattice.size[Y];
    Measurement m;
    const bool going = measurement_begin(&m, worker, record, 2 * (size_t)ny, error) &&
                       ensemble_fourier(&worker->ensemble, error);
    for (int spin = 0; going && spin < 2; spin++) {
        free_column(column_of(&m, 0, spin), worker->ensemble.fourier, m.field);
        add_mesons(column_of(&m, 0, spin), m.sums, m.sums + ny);
    }
    if (going) {
        MPI_Allreduce(MPI_IN_PLACE, m.sums, ny, MPI_DOUBLE, MPI_SUM, worker->comm);
        // A free massless fermion with periodic boundaries has no propagator.
        add_series_rows(record, "free_pion", 0, isfinite(m.sums[0]) ? ny : 0, m.sums);
    }
    return measurement_end(&m, going);
}

const Observation free_pion_observation = {"free-pion", AT_EACH_MASS_ONCE, .measure = measure};
