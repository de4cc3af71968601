#include "run/steps.h"

#include "store/rows.h"

#include <inttypes.h>

// Adds the trajectories that led to a field, and the file that it was imported from.
static void record_origin(Text *record, const Ensemble *ensemble, int64_t config,
                          Trajectories trajectories) {
    if (trajectories.count > 0) {
        record_add_part(record, trajectories_table.name, "", "");
        record_add_rows(record, TRAJECTORY_COLUMNS, trajectories.count * TRAJECTORY_COLUMNS,
                        (const double *)trajectories.at);
    }
    if (ensemble_is_imported(ensemble)) {
        const FieldFile *file = &ensemble->files.at[config - 1];
        record_add_part(record, files_table.name, file->path, "");
        record_add_rows(record, 1, 1, (double[]){(double)file->index});
    }
}

// A field that this group has just made has its values in its label, and need not be read.
static bool record_gauge(Worker *worker, int number, Measurement *m, Error *error) {
    const int64_t config = plan_unit_key(worker->plan, number).config;
    const FieldLabel *label = field_batch_label(&worker->reader.batch, config);
    const MeasureContext *context = &worker->measurer.context;
    Trajectories trajectories;
    if ((!label && !worker_take_field(worker, config, error)) ||
        !field_trajectories(&worker->reader, config, &trajectories, error))
        return false;
    Unit unit = unit_begin(worker, number);
    m->values.count = 0;
    if (label) {
        unit.outcome.checksum = label->checksum;
        numbers_append(&m->values, 2, (double[]){label->plaquette, (double)label->charge}, error);
    } else {
        gauge_observable.measure(context, m, error);
    }
    Text *record = unit_record(&unit, false);
    record_measurement(record, &gauge_observable, &context->options, m);
    record_origin(record, &worker->job->ensemble, config, trajectories);
    if (worker->journal && !error->failed)
        journal_add(worker->journal, record, error);
    return all_succeeded(worker->comm, error);
}

// Does the first unit, and those after it whose fields are in the same file.
static int measure_gauge(Worker *worker, const int *numbers, int count, Error *error) {
    const int64_t first = plan_unit_key(worker->plan, numbers[0]).config;
    const int64_t end = MAXIMUM(worker->reader.found_end, first + 1);
    int64_t last = first;
    Measurement found = {0};
    int done = 0;
    while (done < count) {
        const int64_t config = plan_unit_key(worker->plan, numbers[done]).config;
        // Fields that were made before a stop are still recorded, but no more are read after one.
        const bool must_be_read = done > 0 && !field_batch_label(&worker->reader.batch, config);
        if (config >= end || (must_be_read && must_abandon(worker->stop)) ||
            !record_gauge(worker, numbers[done], &found, error))
            break;
        last = config;
        done++;
    }
    if (worker->journal)
        journal_flush(worker->journal, error);
    if (!all_succeeded(worker->comm, error) || !found.values.at)
        done = 0;
    else if (last == first)
        log_detail(worker->log, "config %" PRId64 ": plaquette %.8f, charge %.0f", last,
                   found.values.at[0], found.values.at[1]);
    else
        log_detail(worker->log,
                   "configs %" PRId64 " to %" PRId64 ": the last has plaquette %.8f, charge %.0f",
                   first, last, found.values.at[0], found.values.at[1]);
    log_activity(worker->log, 1, "config %" PRId64, last);
    free(found.values.at);
    return done;
}

int do_units(Worker *worker, const int *numbers, int count, Error *error) {
    const int64_t config = plan_unit_key(worker->plan, numbers[0]).config;
    if (worker->lattice && !field_writer_provide(&worker->writer, config, error))
        return 0;
    log_unit_begins(worker->log);
    if (plan_step(worker->plan, numbers[0])->kind == STEP_GAUGE)
        return measure_gauge(worker, numbers, count, error);
    if (!worker_take_field(worker, config, error))
        return 0;
    Unit first = unit_begin(worker, numbers[0]);
    if (first.step->kind == STEP_SOLVE)
        return solve_unit(&first, error) ? 1 : 0;
    Unit *units = allocate_together(worker->comm, (size_t)count, sizeof *units, error);
    for (int i = 0; units && i < count; i++)
        units[i] = unit_begin(worker, numbers[i]);
    const bool is_done = units && measure_units(units, count, error);
    free(units);
    return is_done ? count : 0;
}
