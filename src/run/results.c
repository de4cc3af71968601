#include "run/results.h"

#include "analysis/analysis.h"
#include "ensemble/averages.h"
#include "ensemble/trajectory_series.h"
#include "report/fits.h"
#include "store/rows.h"

#include <inttypes.h>
#include <string.h>

// What there is of one observable at one mass.
typedef struct {
    UnitKey key; // without its configuration
    const Observable *observable;
    int64_t configs; // it was measured on all up to this one
    Extent extent;   // the least that any of those records holds
} Coverage;

typedef struct {
    Coverage *at; // in the order of their keys
    size_t count, capacity;
    bool has_more; // the directory holds measurements that these leave out
} Coverages;

static bool is_averaged(const Observable *observable) {
    return observable && observable->series && observable->schedule != AT_EACH_MASS_ONCE;
}

static const Observable *observable_named(const char *name) {
    for (int i = 0; observable_at(i); i++)
        if (strcmp(observable_at(i)->name, name) == 0)
            return observable_at(i);
    return NULL;
}

static int compare_coverages(const void *a, const void *b) {
    return unit_key_compare(&((const Coverage *)a)->key, &((const Coverage *)b)->key);
}

static Coverage *find_coverage(const Coverages *all, UnitKey key) {
    key.config = 0;
    return all->count ? bsearch(&(Coverage){.key = key}, all->at, all->count, sizeof(Coverage),
                                compare_coverages)
                      : NULL;
}

static void add_coverage(Coverages *all, Coverage coverage, Error *error) {
    Coverage *at = reserve(all->at, &all->capacity, all->count + 1, sizeof *at, error);
    if (!at)
        return;
    coverage.key.config = 0;
    all->at = at;
    at[all->count++] = coverage;
}

// Finds all that the directory holds. The ledger's records come by configuration, then by key.
static void cover_ledger(Coverages *all, const Ledger *ledger, Error *error) {
    const Outcome *record;
    for (size_t i = 0; (record = ledger_at(ledger, i)) && !error->failed; i++) {
        const Observable *observable = observable_named(record->key.name);
        if (!is_averaged(observable))
            continue;
        if (record->key.config == 1)
            add_coverage(all, (Coverage){record->key, observable, 0, record->extent}, error);
        Coverage *coverage = find_coverage(all, record->key);
        if (!coverage || coverage->configs + 1 != record->key.config) {
            all->has_more = true;
            continue;
        }
        coverage->configs++;
        for (int e = 0; e < EXTENT_COUNT; e++)
            coverage->extent.of[e] = MINIMUM(coverage->extent.of[e], record->extent.of[e]);
    }
}

// What the job itself names is analysed on its own configurations. Returns whether it names any.
static bool cover_plan(Coverages *all, const Plan *plan, Error *error) {
    Coverages added = {0};
    for (const Step *step = plan->steps; step < plan->steps + plan->step_count; step++) {
        if (!is_averaged(step->observable))
            continue;
        const Coverage own = {step->key, step->observable, plan->configs, plan_extent(plan, step)};
        Coverage *coverage = find_coverage(all, step->key);
        all->has_more |= coverage && coverage->configs > plan->configs;
        if (coverage)
            *coverage = own;
        add_coverage(&added, own, error);
    }
    const bool names_any = added.count > 0;
    if (all->count == 0) { // as in a dry run
        free(all->at);
        *all = added;
    } else {
        free(added.at);
    }
    return names_any;
}

static void declare_series(Dataset *data, const Plan *plan, const Coverages *all, Error *error) {
    dataset_add(data, (SeriesShape){"plaquette", NO_TIME, 1}, NAN, (size_t)plan->configs, error);
    dataset_add(data, (SeriesShape){"charge", NO_TIME, 1}, NAN, (size_t)plan->configs, error);
    MeasureOptions options = settings_measure_options(&plan->job->settings);
    for (size_t i = 0; i < all->count; i++) {
        const Coverage *c = &all->at[i];
        SeriesShape shape;
        options.extent = c->extent;
        for (int place = 0; !error->failed && c->observable->series(&options, place, &shape);
             place++)
            dataset_add(data, shape, c->key.mass, (size_t)c->configs, error);
    }
}

// Successive configurations of a chain are correlated, so a series lists one chain after the other.
// The places in that list depend on the number of configurations, so with several chains all series
// must cover the same ones.
static void align_chains(Coverages *all, const Plan *plan) {
    size_t kept = 0;
    for (size_t i = 0; i < all->count; i++) {
        all->has_more |= all->at[i].configs != plan->configs;
        if (all->at[i].configs >= plan->configs) {
            all->at[kept] = all->at[i];
            all->at[kept++].configs = plan->configs;
        }
    }
    all->count = kept;
}

typedef struct {
    const Ensemble *ensemble;
    Dataset *data;
} Collection;

static void put_value(void *context, const UnitKey *key, const char *name, int time, double value) {
    const Collection *c = context;
    const Series *series = dataset_find(c->data, name, key->mass);
    const int t = series ? time - series->shape.first_time : -1;
    if (t >= 0 && t < series->shape.times && key->config >= 1 &&
        (size_t)key->config <= series->configs)
        series_row(series, (size_t)ensemble_place_by_chain(c->ensemble, key->config))[t] = value;
}

static void put_trajectory(void *series, const UnitKey *key, const Trajectory *trajectory) {
    trajectory_series_put(series, key->config, trajectory);
}

static bool add_chain_results(const Ensemble *ensemble, const Ledger *ledger, Results *results,
                              Error *error) {
    TrajectorySeries series;
    if (trajectory_series_start(&series, ensemble, 0, ensemble->count, error) > 1 &&
        read_trajectory_rows(ledger, put_trajectory, &series, error))
        analyse_chains(&series.data, results, error);
    dataset_release(&series.data);
    return !error->failed;
}

static bool analyse_and_report(const Plan *plan, const Ledger *ledger, Dataset *data,
                               StopCheck stop, Log *log, Error *error) {
    const Ensemble *ensemble = &plan->job->ensemble;
    Results results = {0};
    const bool is_done = ensemble_analyse(ensemble, plan->checksums, data, stop, &results, error) &&
                         add_chain_results(ensemble, ledger, &results, error) &&
                         write_fit_tables(job_directory(plan->job), &results, error);
    if (is_done)
        log_fits(log, &results);
    results_release(&results);
    return is_done && !error->failed;
}

bool results_publish(const Plan *plan, const Ledger *ledger, StopCheck stop, Log *log,
                     Error *error) {
    const Settings *s = &plan->job->settings;
    Coverages all = {0};
    Dataset data = {0};
    cover_ledger(&all, ledger, error);
    // A job that measures nothing, or skips observables, leaves the fits of an earlier one alone.
    const bool measures = cover_plan(&all, plan, error) && s->measure.skipped.count == 0;
    bool is_done =
        has_matrix(s) ||
        (!measures && (plan->configs == 1 || ledger_table_bytes(ledger, TABLE_CORRELATORS) > 0));
    if (!is_done) {
        if (ensemble_chains(&plan->job->ensemble) > 1 || plan->job->ensemble.files.has_chains)
            align_chains(&all, plan);
        declare_series(&data, plan, &all, error);
        is_done = !error->failed &&
                  read_series_rows(ledger, put_value, &(Collection){&plan->job->ensemble, &data},
                                   error) &&
                  analyse_and_report(plan, ledger, &data, stop, log, error);
        if (is_done && all.has_more)
            log_warning(log,
                        "the fits cover only the configurations (%" PRId64 ") that this job names; "
                        "%s holds measurements on more",
                        plan->configs, s->run.directory.text);
    }
    dataset_release(&data);
    free(all.at);
    return is_done && !error->failed;
}

double results_bytes(const Job *job, const Plan *plan, Error *error) {
    DryRun dry_run = {0};
    Coverages all = {0};
    Dataset data = {0};
    cover_plan(&all, plan, error);
    dry_run_begin(&dry_run);
    declare_series(&data, plan, &all, error);
    dry_run_end();
    const double selection = (double)plan->configs * 9 * sizeof(double);
    const double bytes =
        dry_run.bytes + analysis_bytes(&data) + selection + trajectory_series_bytes(&job->ensemble);
    dataset_release(&data);
    free(all.at);
    return bytes;
}
