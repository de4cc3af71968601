#include "run/plan.h"

#include "settings/reading.h"
#include "store/checkpoint.h"

#include <inttypes.h>
#include <math.h>

enum { FEW_MASSES = 4 }; // spread over the list

typedef struct {
    Plan *plan;
    const Settings *settings;
    size_t capacity;
    Error *error;
} Builder;

static void add_step(Builder *builder, Step step, double mass, const char *name) {
    Plan *plan = builder->plan;
    step.key.mass = mass;
    snprintf(step.key.name, sizeof step.key.name, "%s", name);
    if (RESERVE(plan->steps, builder->capacity, (size_t)plan->step_count + 1, builder->error))
        plan->steps[plan->step_count++] = step;
}

static void add_solves(Builder *builder, double mass) {
    const Settings *s = builder->settings;
    for (int method = 0; s->solve.rhs.kind != RHS_NONE && method < s->solve.methods.count; method++)
        add_step(builder, (Step){STEP_SOLVE, .method = method, .depends_on[MAX_ITERATIONS] = true},
                 mass, method_name(s->solve.methods.at[method]));
}

static void add_observable(Builder *builder, const Observable *observable, double mass) {
    Step step = {STEP_OBSERVABLE, .observable = observable, .once = !is_on_each_field(observable)};
    memcpy(step.depends_on, observable->depends_on, sizeof step.depends_on);
    add_step(builder, step, mass, observable->name);
}

// Those that are measured at this mass alone, or on the field itself if it is NaN.
static void add_observables(Builder *builder, double mass) {
    const Observable *observable;
    for (int i = 0; (observable = settings_observable(builder->settings, i)); i++)
        if ((observable->schedule == ON_EACH_FIELD) == (bool)isnan(mass) &&
            !observable->spans_masses)
            add_observable(builder, observable, mass);
}

static void add_companions(Builder *builder, double mass) {
    const Observable *observable;
    for (int i = 0; (observable = settings_observable(builder->settings, i)); i++)
        if (observable->companion)
            add_observable(builder, observable->companion, mass);
}

static void list_lattice_steps(Builder *builder) {
    const RealList *masses = &builder->settings->solve.masses;
    const int pictures = MINIMUM(masses->count, FEW_MASSES);
    add_step(builder, (Step){STEP_GAUGE, .observable = &gauge_observable}, NAN,
             gauge_observable.name);
    add_observables(builder, NAN);
    for (int i = 0; i < pictures; i++)
        add_companions(builder, masses->at[i * (masses->count - 1) / MAXIMUM(pictures - 1, 1)]);
    for (int i = 0; i < masses->count; i++) {
        add_solves(builder, masses->at[i]);
        add_observables(builder, masses->at[i]);
    }
    // The steps of an observable that spans masses are adjacent, so that they can be done together.
    const Observable *observable;
    for (int o = 0; (observable = settings_observable(builder->settings, o)); o++)
        for (int i = 0; observable->spans_masses && i < masses->count; i++)
            add_observable(builder, observable, masses->at[i]);
}

bool plan_create(Plan *plan, const Job *job, Error *error) {
    *plan = (Plan){job, .configs = job->ensemble.count};
    Builder builder = {plan, &job->settings, 0, error};
    if (has_matrix(&job->settings)) {
        add_companions(&builder, NAN);
        add_solves(&builder, NAN);
    } else {
        list_lattice_steps(&builder);
    }
    plan->unit_count = plan->configs * plan->step_count;
    if (plan->unit_count > MAX_UNITS)
        return FAIL(error,
                    "%s asks for %.3g solves and measurements, and the limit for one directory is "
                    "%d; split the study",
                    job->settings.input.text, (double)plan->unit_count, MAX_UNITS);
    plan->states = allocate((size_t)plan->unit_count, sizeof *plan->states, error);
    plan->checksums = allocate((size_t)plan->configs, sizeof *plan->checksums, error);
    plan->stamps = allocate((size_t)plan->configs, sizeof *plan->stamps, error);
    for (int64_t unit = plan->step_count; plan->states && unit < plan->unit_count; unit++)
        plan->states[unit] = plan_step(plan, unit)->once ? UNIT_ABSENT : UNIT_LEFT;
    return !error->failed;
}

void plan_release(Plan *plan) {
    free(plan->steps);
    free(plan->states);
    free(plan->checksums);
    free(plan->stamps);
}

double plan_bytes(const Plan *plan) {
    const double files = (double)plan->job->ensemble.files.count * 2 * sizeof(FieldFile);
    return (double)plan->unit_count * (1 + 2 * sizeof(int)) +
           (double)plan->configs * 2 * sizeof(uint64_t) + files;
}

UnitKey plan_unit_key(const Plan *plan, int64_t unit) {
    UnitKey key = plan_step(plan, unit)->key;
    key.config = 1 + unit / plan->step_count;
    return key;
}

Effort plan_effort(const Plan *plan, const Step *step) {
    Effort effort = settings_measure_options(&plan->job->settings).effort;
    for (int i = 0; i < EFFORT_COUNT; i++)
        effort.of[i] *= step->depends_on[i];
    return effort;
}

// A record does not serve if the job asks for more than it holds. More iterations only matter where
// the limit may have been reached. Doing the unit again must not give less than the record has.
static bool record_serves(const Plan *plan, const Step *step, const Outcome *record, Error *error) {
    const Settings *s = &plan->job->settings;
    const Effort asked = plan_effort(plan, step);
    const bool may_be_cut_short = record->failed || s->solve.tolerance == 0;
    bool serves =
        !may_be_cut_short || record->effort.of[MAX_ITERATIONS] >= asked.of[MAX_ITERATIONS];
    for (int i = 0; i < MAX_ITERATIONS; i++)
        serves &= record->effort.of[i] >= asked.of[i];
    const int64_t *const given[MAX_ITERATIONS] = {[SOURCES] = &s->measure.sources,
                                                  [MOMENTA] = &s->measure.momenta,
                                                  [NOISE_VECTORS] = &s->measure.noise_vectors,
                                                  [LARGEST_LOOP] = &s->measure.largest_loop,
                                                  [MODES] = &s->measure.modes};
    for (int i = 0; i < MAX_ITERATIONS && !serves && !error->failed; i++)
        if (step->depends_on[i] && record->effort.of[i] > *given[i]) {
            error_set(error,
                      "this job would measure %s again, and replace results in %s that were made "
                      "with %" PRId64 "; give at least that",
                      step->key.name, job_directory(plan->job), record->effort.of[i]);
            settings_blame(s, given[i], error);
        }
    return serves;
}

static void mark_begun(void *context, const UnitKey *key) {
    const Plan *plan = context;
    for (int step = 0; key->config >= 1 && key->config <= plan->configs && step < plan->step_count;
         step++) {
        const int64_t unit = (key->config - 1) * plan->step_count + step;
        const UnitKey own = plan_unit_key(plan, unit);
        if (plan->states[unit] == UNIT_LEFT && unit_key_compare(&own, key) == 0)
            plan->states[unit] = UNIT_BEGUN;
    }
}

bool plan_read_progress(Plan *plan, const Ledger *ledger, Error *error) {
    const Outcome *record;
    for (size_t i = 0; (record = ledger_at(ledger, i)) && record->key.config <= plan->configs;
         i++) {
        const int64_t place = record->key.config - 1;
        if (place < 0)
            continue;
        if (plan->checksums[place] != 0 && plan->checksums[place] != record->checksum)
            return FAIL(
                error,
                "jobs that ran at the same time used different fields as configuration %" PRId64
                ", so the results are mixed; start again in another run.directory",
                record->key.config);
        plan->checksums[place] = record->checksum;
        plan->stamps[place] = record->stamp;
    }
    for (int64_t unit = 0; unit < plan->unit_count && !error->failed; unit++) {
        const UnitKey key = plan_unit_key(plan, unit);
        record = ledger_find(ledger, &key);
        if (record && record_serves(plan, plan_step(plan, unit), record, error))
            plan->states[unit] = record->failed ? UNIT_FAILED : UNIT_DONE;
    }
    return !error->failed && checkpoints_list(job_directory(plan->job), mark_begun, plan, error);
}

void plan_share_progress(Plan *plan, Comm comm) {
    broadcast(comm, plan->states, (size_t)plan->unit_count * sizeof *plan->states);
    broadcast(comm, plan->checksums, (size_t)plan->configs * sizeof *plan->checksums);
    broadcast(comm, plan->stamps, (size_t)plan->configs * sizeof *plan->stamps);
}
