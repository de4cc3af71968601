// The plaquette and the charge, which every run measures.
#include "app/worker.h"
#include "gauge/observables.h"
#include "io/gauge_file.h"

#include <inttypes.h>

bool measure_gauge(Worker *worker, const Step *step, Record *record, Error *error) {
    (void)step;
    (void)error;
    const int64_t config = worker->config;
    const GaugeObservables found = gauge_observables(worker->ensemble.gauge);
    text_add(&record->rows[TABLE_GAUGE], "%" PRId64 ",%s,%" PRId64 "\n", config,
             numeral(found.plaquette).text, found.charge);
    if (worker->job->files.count > 0) {
        const FieldFile *file = &worker->job->files.at[config - 1];
        Text *row = &record->rows[TABLE_FILES];
        text_add(row, "%" PRId64 ",", config);
        add_path_cell(row, file->path);
        text_add(row, ",%" PRId64 "\n", file->index);
    }
    log_detail(worker->log, "config %" PRId64 ": plaquette %.8f, charge %" PRId64, config,
               found.plaquette, found.charge);
    log_activity(worker->log, 1, "config %" PRId64, config);
    return true;
}
