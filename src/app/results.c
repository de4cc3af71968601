#include "app/results.h"

#include "analysis/analysis.h"
#include "app/observation.h"
#include "base/memory.h"
#include "report/fits.h"

#include <math.h>
#include <string.h>

// The series that a job asks for. A directory may hold others, from other inputs.
static void declare_series(Dataset *data, const Settings *s, Error *error) {
    const Observations chosen = observations_of(s);
    declare_one(data, s, "plaquette", NAN, 0, 1, error);
    declare_one(data, s, "charge", NAN, 0, 1, error);
    for (int m = -1; m < s->solve.masses.count && !error->failed; m++) {
        const double mass = m < 0 ? NAN : s->solve.masses.at[m];
        for (int i = 0; i < chosen.count; i++)
            if (chosen.at[i]->declare && observation_is_due(chosen.at[i], mass))
                chosen.at[i]->declare(data, s, mass, error);
    }
}

static bool has_series(const Settings *s) {
    const Observations chosen = observations_of(s);
    for (int i = 0; i < chosen.count; i++)
        if (chosen.at[i]->declare)
            return true;
    return false;
}

static void put(Dataset *data, const UnitKey *key, const char *name, const char *time,
                const char *value) {
    Series *series = name && time && value ? dataset_find(data, name, key->mass) : NULL;
    const long t = series ? strtol(time, NULL, 10) - series->shape.first_time : -1;
    if (t >= 0 && t < series->shape.times && key->config >= 1 &&
        (size_t)key->config <= series->configs)
        series->values[(size_t)(key->config - 1) * (size_t)series->shape.times + (size_t)t] =
            strtod(value, NULL);
}

static bool take_gauge_row(void *data, const Outcome *outcome, char *row, size_t length,
                           Error *error) {
    (void)length;
    (void)error;
    strsep(&row, ",");
    put(data, &outcome->key, "plaquette", "", strsep(&row, ","));
    put(data, &outcome->key, "charge", "", row);
    return true;
}

static bool is_named(const Job *job, const UnitKey *key) {
    const RealList *masses = &job->settings.solve.masses;
    bool has_mass = isnan(key->mass);
    for (int m = 0; m < masses->count; m++)
        has_mass |= masses->at[m] == key->mass;
    return has_mass && key->config <= job->configurations;
}

typedef struct {
    const Job *job;
    Dataset *data;
    bool met_others; // measurements that the job does not name
} Gathering;

static bool take_correlators(void *context, const Outcome *outcome, char *rows, size_t length,
                             Error *error) {
    (void)length;
    (void)error;
    Gathering *gathering = context;
    gathering->met_others |= !is_named(gathering->job, &outcome->key);
    enum { NAME = 2, TIME, VALUE, CELL_COUNT };
    for (char *row; (row = strsep(&rows, "\n"));) {
        const char *cells[CELL_COUNT];
        for (int i = 0; i < CELL_COUNT; i++)
            cells[i] = strsep(&row, ",");
        put(gathering->data, &outcome->key, cells[NAME], cells[TIME], cells[VALUE]);
    }
    return true;
}

static Window window_of(const Settings *s) {
    const int ny = s->lattice.size[Y];
    const int *given = s->measure.window;
    return given[1] > 0 ? (Window){ny, given[0], given[1]} : (Window){ny, ny / 4, ny - ny / 4};
}

bool results_publish(const Job *job, const Ledger *ledger, Log *log, Error *error) {
    const Settings *s = &job->settings;
    const bool has_fits = has_series(s);
    // A job that measures nothing, or skips some observables, leaves the fits of an earlier one
    // alone.
    if (has_matrix(s) ||
        ((!has_fits || s->measure.skipped.count > 0) &&
         (job->configurations == 1 || ledger_table_bytes(ledger, TABLE_CORRELATORS) > 0)))
        return true;
    const Theory theory = {s->gauge.action == ACTION_COMPACT, s->gauge.beta,
                           (double)s->lattice.size[X] * s->lattice.size[Y]};
    const bool is_sampled = s->gauge.source == SOURCE_HEATBATH || s->gauge.source == SOURCE_EXACT;
    const AnalysisOptions options = {
        window_of(s), .window_is_given = s->measure.window[1] > 0, .tolerance = s->solve.tolerance,
        .theory = is_sampled ? &theory : NULL,
        .is_chain = s->gauge.source == SOURCE_HEATBATH || s->gauge.source == SOURCE_FILES};
    Dataset data = {0};
    Results results = {0};
    Gathering gathering = {job, &data, false};
    Settings counted = *s;
    counted.gauge.configurations = job->configurations;
    declare_series(&data, &counted, error);
    if (!error->failed && ledger_visit(ledger, TABLE_GAUGE, take_gauge_row, &data, error) &&
        ledger_visit(ledger, TABLE_CORRELATORS, take_correlators, &gathering, error) &&
        analyse(&data, &options, &results, error) &&
        write_fit_tables(s->run.directory.text, &results, error)) {
        log_fits(log, &results);
        if (gathering.met_others)
            log_warning(log,
                        "the fits cover only the configurations (%zu) and masses (%d) that this "
                        "job names; %s holds measurements on more",
                        (size_t)job->configurations, s->solve.masses.count, s->run.directory.text);
    }
    results_release(&results);
    dataset_release(&data);
    return !error->failed;
}
