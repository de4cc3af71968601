#include "app/worker.h"

#include "app/observation.h"
#include "base/clock.h"
#include "base/memory.h"

#include <inttypes.h>

bool worker_start(Worker *worker, const int shape[2], Isa isa, Error *error) {
    if (has_matrix(&worker->job->settings))
        return matrix_system_open(&worker->matrix, worker->comm, worker->job, isa, error);
    if (!job_read_named_files(worker->comm, worker->job, error))
        return false;
    worker->lattice =
        lattice_create(worker->comm, worker->job->settings.lattice.size, shape, isa, error);
    Gauge *gauge = worker->lattice ? gauge_create(worker->lattice, error) : NULL;
    worker->ensemble = (Ensemble){worker->job, gauge, worker->stop, worker->log, -1, NULL, NULL};
    return gauge;
}

void worker_release(Worker *worker) {
    matrix_system_close(&worker->matrix);
    for (int method = 0; method < MAX_CHOICES; method++)
        inverter_destroy(worker->inverters[method]);
    free(worker->spinors);
    free(worker->landau_phases);
    fourier_destroy(worker->ensemble.fourier);
    gauge_reader_close(worker->ensemble.reader);
    dirac_destroy(worker->dirac);
    gauge_destroy(worker->ensemble.gauge);
    lattice_destroy(worker->lattice);
}

static uint64_t stamp_of(const Job *job, int64_t config) {
    return job->files.count > 0 ? job->files.at[config - 1].stamp : 0;
}

// Loads a configuration, and checks that it is the one that earlier results were made with.
// False after a failure or a stop.
static bool take_field(Worker *worker, int64_t config, Error *error) {
    if (worker->config == config || !worker->lattice)
        return true;
    const Job *job = worker->job;
    const uint64_t before = worker->plan->fields[config - 1].checksum;
    worker->config = 0;
    worker->field.stamp = stamp_of(job, config);
    if (!ensemble_load(&worker->ensemble, config, error) ||
        !gauge_checksum(worker->ensemble.gauge, &worker->field.checksum, error))
        return false;
    if (before != 0 && before != worker->field.checksum)
        return FAIL(error,
                    "%s would be configuration %" PRId64 ", but the results in %s were made with "
                    "another field; %s, or choose another run.directory",
                    ensemble_path(job, config).text, config, job->settings.run.directory.text,
                    job->files.count > 0 ? "new files must sort after those in its files.csv"
                                         : "restore that file");
    worker->config = config;
    return true;
}

bool worker_check_files(Worker *worker, Error *error) {
    const Job *job = worker->job;
    for (int64_t config = 1; config <= job->files.count && !stop_is_due(worker->stop); config++) {
        const FieldMemory *before = &worker->plan->fields[config - 1];
        if (before->checksum != 0 && before->stamp != stamp_of(job, config) &&
            !take_field(worker, config, error))
            return settings_blame(&job->settings, &job->settings.gauge.files, error);
    }
    return true;
}

Dirac *worker_operator(Worker *worker, double mass, Error *error) {
    const DiracOptions options = settings_dirac_options(&worker->job->settings);
    if (!worker->dirac)
        worker->dirac = dirac_create(worker->lattice, &options, error);
    if (worker->dirac && !worker->spinors)
        worker->spinors = vectors_create(dirac_space(worker->dirac), DOUBLE, 2, error);
    if (!worker->dirac || !worker->spinors)
        return NULL;
    if (worker->links_config != worker->config)
        dirac_load(worker->dirac, worker->ensemble.gauge);
    worker->links_config = worker->config;
    dirac_set_mass(worker->dirac, mass);
    return worker->dirac;
}

Inverter *worker_inverter(Worker *worker, int method, Error *error) {
    const InverterOptions options = job_inverter_options(worker->job, method);
    Inverter **inverter = &worker->inverters[method];
    if (!*inverter)
        *inverter = inverter_create((InverterTarget){.dirac = worker->dirac}, &options, error);
    return *inverter;
}

bool worker_do(Worker *worker, int64_t unit, Record *record, Error *error) {
    const Step *step = &worker->plan->steps[unit % worker->plan->step_count];
    const UnitKey key = plan_unit_key(worker->plan, unit);
    if (stop_is_due(worker->stop) || !take_field(worker, key.config, error))
        return false;
    // The time left is judged by the units, and the way to the first field is no guide to it.
    if (worker->log->done == 0)
        worker->log->started = steady_seconds();
    record_reset(record, &key);
    record->outcome.checksum = worker->field.checksum;
    record->outcome.stamp = worker->field.stamp;
    return step->activity(worker, step, record, error);
}
