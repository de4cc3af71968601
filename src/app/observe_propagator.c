// The fermion's propagator in momentum space and Landau gauge.
#include "app/measurement.h"
#include "base/memory.h"
#include "gauge/landau.h"

#include <inttypes.h>
#include <string.h>

// The transformation to Landau gauge is found once for each field.
static bool find_landau_phases(Worker *worker, Error *error) {
    if (worker->landau_config == worker->config)
        return true;
    const Lattice *lattice = worker->lattice;

    if (!worker->landau_phases)
        worker->landau_phases =
            allocate_together(worker->comm, lattice_local_volume(lattice), sizeof(double), error);
    Gauge *copy = worker->landau_phases ? gauge_create(lattice, error) : NULL;
    if (copy)
        memcpy(copy->angles, worker->ensemble.gauge->angles, gauge_bytes(lattice));
    const bool fixed = copy && landau_fix(copy, worker->ensemble.fourier, worker->landau_phases,
                                          stop_check_of(worker->stop), error);
    gauge_destroy(copy);
    worker->landau_config = fixed ? worker->config : 0;
    return fixed;
}

static bool measure(Worker *worker, const Step *step, Record *record, Error *error) {
    const Settings *s = &worker->job->settings;
    const int ny = s->lattice.size[Y];
    const int count = ((int)s->measure.momenta + 1) * ny;
    Measurement m;
    bool going =
        measurement_begin(&m, worker, record,
                          (size_t)count * sizeof(PropagatorParts) / sizeof(double), error) &&
        ensemble_fourier(&worker->ensemble, error);
    if (going && !find_landau_phases(worker, error)) {
        going = !error->failed && !stop_is_due(worker->stop);
        record->outcome.failed = true;
        m.status = "gauge-not-fixed";
    }
    PropagatorParts *parts = (PropagatorParts *)m.sums;
    for (int spin = 0; goes_well(&m, going) && spin < 2; spin++) {
        going = solve_column(&m, column_of(&m, 0, spin), error);
        add_propagator(column_of(&m, 0, spin), worker->ensemble.fourier, m.field,
                       worker->landau_phases, (int)s->measure.momenta, parts);
    }
    const bool has_values = measurement_conclude(&m, going);
    for (int k = 0; has_values && k < count; k++)
        text_add(&record->rows[TABLE_PROPAGATOR], "%" PRId64 ",%s,%d,%d,%.17g,%.17g,%.17g\n",
                 worker->config, numeral(step->key.mass).text, k / ny, k % ny, parts[k].scalar,
                 parts[k].vector[X], parts[k].vector[Y]);
    return measurement_end(&m, going);
}

static int64_t solves(const Settings *s) {
    (void)s;
    return 2;
}

const Observation propagator_observation = {"propagator", AT_EACH_MASS, measure, .solves = solves};
