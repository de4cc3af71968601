// Re tr D^-1 per site, from noisy sources.
#include "app/measurement.h"

static int64_t solves(const Settings *s) {
    return s->measure.noise_vectors;
}

static bool measure(Worker *worker, const Step *step, Record *record, Error *error) {
    (void)step;
    const Settings *s = &worker->job->settings;
    Measurement m;
    bool going = measurement_begin(&m, worker, record, 0, error);
    double trace = 0;
    for (uint32_t i = 0; goes_well(&m, going) && i < s->measure.noise_vectors; i++) {
        set_trace_noise(worker->lattice, worker->spinors[B], s->gauge.seed,
                        (uint32_t)worker->config, i);
        going = measurement_solve(&m, error);
        trace += creal(vector_dot(worker->spinors[B], worker->spinors[PSI])) /
                 (double)s->measure.noise_vectors;
    }
    if (measurement_conclude(&m, going))
        add_series_rows(record, "condensate", NO_TIME, 1,
                        &(double){trace / (double)lattice_volume(worker->lattice)});
    return measurement_end(&m, going);
}

static void declare(Dataset *data, const Settings *s, double mass, Error *error) {
    declare_one(data, s, "condensate", mass, 0, 1, error);
}

const Observation condensate_observation = {"condensate", AT_EACH_MASS, measure, solves, declare};
