// Wilson and Polyakov loops.
#include "app/observation.h"
#include "app/worker.h"
#include "gauge/loops.h"

static bool measure(Worker *worker, const Step *step, Record *record, Error *error) {
    (void)step;
    const int most = largest_loop(&worker->job->settings);
    double loops[MAX_LOOP * MAX_LOOP];
    double mean;
    if (!wilson_loops(worker->ensemble.gauge, most, loops, error))
        return false;
    for (int r = 1; r <= most; r++)
        add_series_rows(record, path_of("wilson_loop_%d", r).text, 1, most,
                        loops + (ptrdiff_t)(r - 1) * most);
    if (!polyakov_loops(worker->ensemble.gauge, most, &mean, loops, error))
        return false;
    add_series_rows(record, "polyakov_loop", NO_TIME, 1, &mean);
    add_series_rows(record, "polyakov_correlator", 0, most + 1, loops);
    return true;
}

static void declare(Dataset *data, const Settings *s, double mass, Error *error) {
    const int most = largest_loop(s);
    for (int r = 1; r <= most; r++)
        declare_one(data, s, path_of("wilson_loop_%d", r).text, mass, 1, most, error);
    declare_one(data, s, "polyakov_loop", mass, 0, 1, error);
    declare_one(data, s, "polyakov_correlator", mass, 0, most + 1, error);
}

const Observation loop_observation = {"wilson-loops", ON_EACH_FIELD, measure, .declare = declare};
