#include "run/results.h"

#include "analysis/analysis.h"
#include "ensemble/averages.h"
#include "ensemble/trajectory_series.h"
#include "report/fits.h"
#include "report/scaled_file.h"
#include "store/rows.h"

#include <inttypes.h>
#include <string.h>

// What there is of one observable at one mass.
typedef struct {
    UnitKey key; // without its configuration
    const Observable *observable;
    int64_t configs; // it was measured on all up to this one
    Effort effort;   // the least that any of those records holds
} Coverage;

typedef struct {
    Coverage *at; // in the order of their keys
    size_t count, capacity;
    bool has_more; // the directory holds measurements that these leave out
} Coverages;

static bool is_averaged(const Observable *observable) {
    return observable && !observable->is_not_averaged && is_on_each_field(observable);
}

static Coverage *find_coverage(const Coverages *all, UnitKey key) {
    key.config = 0;
    return all->count ? bsearch(&key, all->at, all->count, sizeof(Coverage), unit_key_compare)
                      : NULL;
}

static void add_coverage(Coverages *all, Coverage coverage, Error *error) {
    coverage.key.config = 0;
    APPEND(all, error, coverage);
}

// Finds all that the directory holds. The ledger's records come by configuration, then by key.
static void cover_ledger(Coverages *all, const Ledger *ledger, Error *error) {
    const Outcome *record;
    for (size_t i = 0; (record = ledger_at(ledger, i)) && !error->failed; i++) {
        const Observable *observable = observable_named(record->key.name);
        if (!is_averaged(observable))
            continue;
        if (record->key.config == 1)
            add_coverage(all, (Coverage){record->key, observable, 0, record->effort}, error);
        Coverage *coverage = find_coverage(all, record->key);
        if (!coverage || coverage->configs + 1 != record->key.config) {
            all->has_more = true;
            continue;
        }
        coverage->configs++;
        for (int e = 0; e < EFFORT_COUNT; e++)
            coverage->effort.of[e] = MINIMUM(coverage->effort.of[e], record->effort.of[e]);
    }
}

// What the job itself names is analysed on its own configurations. Returns whether it names any.
static bool cover_plan(Coverages *all, const Plan *plan, Error *error) {
    bool names_any = false;
    for (const Step *step = plan->steps; step < plan->steps + plan->step_count; step++) {
        if (step->kind != STEP_OBSERVABLE || !is_averaged(step->observable))
            continue;
        const Coverage own = {step->key, step->observable, plan->configs, plan_effort(plan, step)};
        Coverage *coverage = find_coverage(all, step->key);
        all->has_more |= coverage && coverage->configs > plan->configs;
        names_any = true;
        if (coverage)
            *coverage = own;
        else // There is no ledger in a dry run.
            add_coverage(all, own, error);
    }
    return names_any;
}

// The analysis takes real series along a time. So an array has a series for each index of its other
// axes, and a complex array has two. They are named as in matrix_0_1_re.
typedef struct {
    SeriesShape shape;
    size_t start, stride; // among the array's doubles
} Slice;

// False past the last.
static bool slice_at(const Shape *array, size_t place, Slice *slice, Error *error) {
    const Axis *time = last_axis_if(array, TIME_AXIS);
    const size_t times = time ? (size_t)time->length : 1;
    const size_t parts = 1 + array->is_complex;
    size_t below = shape_size(array) / times;
    if (place >= below)
        return false;
    *slice = (Slice){{"", time ? time->first : NO_TIME, (int)times},
                     (place - place % parts) * times + place % parts,
                     parts};
    char name[SERIES_NAME_CAPACITY + 16 * MOST_AXES];
    char *end = stpcpy(name, array->name);
    for (const Axis *axis = array->axes; axis < array->axes + axis_count(array) - (time != NULL);
         axis++) {
        below /= (size_t)axis->length;
        end +=
            sprintf(end, "_%lld", axis->first + (long long)(place / below % (size_t)axis->length));
    }
    end = stpcpy(end, !array->is_complex ? "" : place % 2 ? "_im" : "_re");
    if (end - name >= SERIES_NAME_CAPACITY)
        return FAIL(error, "the name of the series %s is longer than the limit of %d letters", name,
                    SERIES_NAME_CAPACITY - 1);
    stpcpy(slice->shape.name, name);
    return true;
}

static void declare_observable(Dataset *data, MeasureOptions options, Coverage c, Error *error) {
    options.effort = c.effort;
    Shape shape;
    Slice slice;
    for (int array = 0; observable_shape(c.observable, &options, array, &shape); array++)
        for (size_t i = 0; !error->failed && slice_at(&shape, i, &slice, error); i++)
            dataset_add(data, slice.shape, c.key.mass, (size_t)c.configs, error);
}

static void declare_series(Dataset *data, const Plan *plan, const Coverages *all, Error *error) {
    const MeasureOptions options = settings_measure_options(&plan->job->settings);
    declare_observable(data, options,
                       (Coverage){{.mass = NAN}, &gauge_observable, .configs = plan->configs},
                       error);
    for (size_t i = 0; i < all->count; i++)
        declare_observable(data, options, all->at[i], error);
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

// An array may be longer than its series, if it was measured with a larger effort than others.
static void put_arrays(void *context, const UnitKey *key, RecordReader *part, Error *error) {
    const Collection *c = context;
    Array array;
    Slice slice;
    while (key->config >= 1 && record_next_array(part, &array))
        for (size_t i = 0; slice_at(&array.shape, i, &slice, error); i++) {
            const Series *series = dataset_find(c->data, slice.shape.name, key->mass);
            if (!series || (size_t)key->config > series->configs)
                continue;
            double *row =
                series_row(series, (size_t)ensemble_place_by_chain(c->ensemble, key->config));
            for (int t = 0; t < MINIMUM(slice.shape.times, series->shape.times); t++)
                row[t] = array_value(&array, slice.start + (size_t)t * slice.stride);
        }
}

// Reads each table that holds some of the series once.
static bool collect(Collection c, const Ledger *ledger, const Coverages *all, Error *error) {
    const char *read[MOST_OBSERVABLES + 1] = {0};
    for (size_t i = 0, count = 0; i <= all->count && !error->failed; i++) {
        const Observable *observable = i < all->count ? all->at[i].observable : &gauge_observable;
        const char *const tables[] = {observable_table(observable).name, observable->name};
        for (int part = 0; part <= (observable->arrays_in_table > 0); part++)
            if (find_name(tables[part], read) < 0) {
                read[count++] = tables[part];
                ledger_visit(ledger, (PartChoice){.table = tables[part]}, put_arrays, &c, error);
            }
    }
    return !error->failed;
}

static void put_trajectories(void *series, const UnitKey *key, RecordReader *part, Error *error) {
    (void)error;
    Array rows;
    const size_t columns = record_next_array(part, &rows) ? (size_t)rows.shape.axes[1].length : 0;
    for (size_t start = 0; columns > 0 && start < rows.size; start += columns) {
        double row[PUBLISHED_TRAJECTORY_COLUMNS];
        for (size_t i = 0; i < PUBLISHED_TRAJECTORY_COLUMNS; i++)
            row[i] = array_value(&rows, start + i);
        trajectory_series_put(series, key->config, row);
    }
}

static bool add_chain_results(const Ensemble *ensemble, const Ledger *ledger, Results *results,
                              Error *error) {
    TrajectorySeries series;
    if (trajectory_series_start(&series, ensemble, 0, ensemble->count, error) > 1 &&
        ledger_visit(ledger, (PartChoice){.table = trajectories_table.name}, put_trajectories,
                     &series, error))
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
                         write_scaled(job_directory(plan->job), &plan->job->settings,
                                      *plan->checksums, &results, error) &&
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
    const bool holds_measurements = all.count > 0 || all.has_more;
    // A job that measures nothing, or skips observables, leaves the fits of an earlier one alone.
    const bool measures = cover_plan(&all, plan, error) && s->measure.skipped.count == 0;
    bool is_done = has_matrix(s) || (!measures && (plan->configs == 1 || holds_measurements));
    if (!is_done) {
        if (ensemble_chains(&plan->job->ensemble) > 1 || plan->job->ensemble.files.has_chains)
            align_chains(&all, plan);
        declare_series(&data, plan, &all, error);
        is_done = !error->failed &&
                  collect((Collection){&plan->job->ensemble, &data}, ledger, &all, error) &&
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

double results_bytes(const Plan *plan, Error *error) {
    DryRun dry_run = {0};
    Coverages all = {0};
    Dataset data = {0};
    cover_plan(&all, plan, error);
    dry_run_begin(&dry_run);
    declare_series(&data, plan, &all, error);
    dry_run_end();
    const double selection = (double)plan->configs * 9 * sizeof(double);
    const double bytes = dry_run.bytes + analysis_bytes(&data) + selection +
                         trajectory_series_bytes(&plan->job->ensemble);
    dataset_release(&data);
    free(all.at);
    return bytes;
}
