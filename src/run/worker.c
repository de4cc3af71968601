#include "run/worker.h"

#include "settings/reading.h"

#include <inttypes.h>

static InverterTarget target_of(const Worker *worker) {
    const bool is_hain_luest = worker->job->settings.matrix.source == MATRIX_HAIN_LUEST;
    if (worker->dirac)
        return (InverterTarget){.dirac = worker->dirac};
    return (InverterTarget){.matrix = worker->a,
                            .hain_luest = is_hain_luest ? worker->matrix->context : NULL};
}

static bool start_matrix(Worker *worker, Isa isa, Error *error) {
    const Settings *s = &worker->job->settings;
    worker->matrix =
        owner_adopt(worker->parts, job_matrix(worker->comm, worker->job, PLAIN, isa, error), error);
    if (!worker->matrix || !worker_prepare_operator(worker, error))
        return false;
    worker->checksums.matrix = worker->matrix->checksum;
    for (int i = 0; i < s->solve.methods.count; i++)
        if (!method_suits_target(method_name(s->solve.methods.at[i]), target_of(worker), error))
            return settings_blame(s, &s->solve.methods, error);
    return true;
}

static bool start_ensemble(Worker *worker, Comm comm, const int shape[2], Isa isa, Error *error) {
    const Settings *s = &worker->job->settings;
    worker->lattice =
        owner_adopt(worker->parts, lattice_create(comm, s->lattice.size, shape, isa, error), error);
    if (!worker->lattice)
        return false;
    Gauge *gauge = owner_adopt(worker->parts, gauge_create(worker->lattice, error), error);
    GaugeFileInfo info;
    worker->measurer = settings_measurer(s);
    worker->measurer.owner = worker->parts;
    worker->measurer.context.gauge = gauge;
    worker->measurer.context.stop = worker->stop;
    worker->reader = (FieldReader){&worker->job->ensemble, .gauge = gauge};
    if (gauge && starts_from_file(s) && !is_dry_run()) {
        if (gauge_file_read(s->gauge.start.file.path.text, s->gauge.axes, 0, gauge, &info, error))
            gauge_checksum(gauge, &worker->checksums.start, error);
        settings_blame(s, &s->gauge.start, error);
    }
    worker->writer = (FieldWriter){&worker->reader, worker->plan->checksums,
                                   worker->checksums.start, worker->stop, .log = worker->log};
    return !error->failed && field_writer_start(&worker->writer, worker->parts, error);
}

bool worker_start(Worker *worker, const int shape[2], Isa isa, Error *error) {
    const Settings *s = &worker->job->settings;
    if (!(worker->parts = owner_create(worker->comm, 0, error)))
        return false;
    if (has_matrix(s))
        start_matrix(worker, isa, error);
    else
        start_ensemble(worker, worker->comm, shape, isa, error);
    if (error->failed || s->solve.rhs.kind != RHS_FILE ||
        (!has_matrix(s) && s->solve.masses.count == 0))
        return !error->failed;
    if (worker_prepare_operator(worker, error))
        read_source_file(s, worker->layout, worker->vectors[SOURCE], &worker->checksums.rhs, error);
    return settings_blame(s, &s->solve.rhs, error);
}

bool worker_start_dry(Worker *worker, const int shape[2], Error *error) {
    const Job *job = worker->job;
    if (!(worker->parts = owner_create(COMM_ALONE, 0, error)))
        return false;
    if (!has_matrix(&job->settings))
        return start_ensemble(worker, comm_imagined(shape[X] * shape[Y]), shape, isa_best(), error);
    // The vectors of any matrix are as long as those of the Hain-Luest operator of its size.
    HainLuest *matrix = hain_luest_create(comm_imagined(shape[Y]), (job->matrix.rows + 1) / 2,
                                          PLAIN, isa_best(), error);
    return (worker->matrix = owner_adopt(worker->parts, matrix, error));
}

void worker_release(Worker *worker) {
    free(worker->record.data);
    field_reader_close(&worker->reader);
    owner_destroy(worker->parts);
}

bool worker_take_field(Worker *worker, int64_t config, Error *error) {
    const Ensemble *ensemble = &worker->job->ensemble;
    // The writer may have used the gauge field since it was taken.
    if (worker->field.config == config && (!worker->lattice || worker->reader.config == config))
        return true;
    worker->field = (FieldInHand){0};
    if (worker->lattice && !field_read(&worker->reader, config, error))
        return false;
    const uint64_t recorded = worker->plan->checksums[config - 1];
    if (recorded != 0 && recorded != worker->reader.checksum)
        return FAIL(error,
                    "%s would be configuration %" PRId64 ", but the results in %s were made with "
                    "another field; %s, or choose another run.directory",
                    field_path(&worker->reader, config).text, config, job_directory(worker->job),
                    ensemble_is_imported(ensemble)
                        ? "new files must sort after those in its files.csv"
                        : "restore that file");
    worker->field = (FieldInHand){config, .checksum = worker->reader.checksum};
    measurer_take_field(&worker->measurer, config);
    return true;
}

bool worker_check_files(Worker *worker, Error *error) {
    const Job *job = worker->job;
    for (int64_t config = 1; config <= job->ensemble.files.count; config++) {
        if (worker->plan->checksums[config - 1] == 0 ||
            worker->plan->stamps[config - 1] == ensemble_stamp(&job->ensemble, config))
            continue;
        if (must_abandon(worker->stop))
            break;
        if (!worker_take_field(worker, config, error))
            return settings_blame(&job->settings, &job->settings.gauge.files, error);
    }
    return true;
}

bool worker_prepare_operator(Worker *worker, Error *error) {
    MeasureContext *context = &worker->measurer.context;
    if (!worker->lattice) {
        worker->a = &worker->matrix->a;
        worker->layout.rows = &worker->matrix->rows;
        context->stop = worker->stop;
        if (!context->vectors)
            context->vectors =
                owner_keep(worker->parts,
                           vectors_create(worker->a->space, DOUBLE, VECTOR_COUNT, error), error);
    } else if (measurer_provide_operator(&worker->measurer, error)) {
        worker->dirac = context->dirac;
        worker->a = dirac_operator(worker->dirac, form_of(&worker->job->settings));
        worker->layout.lattice = worker->lattice;
    }
    return (worker->vectors = context->vectors);
}

Inverter *worker_inverter(Worker *worker, int method, Error *error) {
    Inverter **inverter = &worker->inverters[method];
    if (method == 0 && worker->lattice) {
        measurer_provide_inverter(&worker->measurer, error);
        *inverter = worker->measurer.context.inverter;
    } else if (!*inverter) {
        const InverterOptions options = settings_inverter_options(&worker->job->settings, method);
        *inverter =
            owner_adopt(worker->parts, inverter_create(target_of(worker), &options, error), error);
    }
    return *inverter;
}
