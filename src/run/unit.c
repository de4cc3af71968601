#include "run/unit.h"

#include "base/clock.h"
#include "store/checkpoint.h"

#include <inttypes.h>

Unit unit_begin(Worker *worker, int64_t number) {
    const Plan *plan = worker->plan;
    const Step *step = plan_step(plan, number);
    const Outcome outcome = {plan_unit_key(plan, number), .checksum = worker->field.checksum,
                             .stamp = ensemble_stamp(&worker->job->ensemble, worker->field.config),
                             .effort = plan_effort(plan, step)};
    return (Unit){worker, step, outcome, plan->states[number] == UNIT_BEGUN, steady_seconds()};
}

Phrase unit_key_title(const UnitKey *key) {
    if (isnan(key->mass))
        return phrase("config %" PRId64 ", %s", key->config, key->name);
    return phrase("config %" PRId64 ", m0 %s, %s", key->config, numeral(key->mass).text, key->name);
}

Phrase unit_title(const Unit *unit) {
    const UnitKey *key = &unit->outcome.key;
    return unit->worker->lattice ? unit_key_title(key) : path_of("%s", key->name);
}

static Checkpoint checkpoint_of(const Unit *unit) {
    const Worker *worker = unit->worker;
    return (Checkpoint){worker->comm, job_directory(worker->job), unit->outcome, worker->layout,
                        worker->vectors};
}

void unit_resume(const Unit *unit, Measurement *m) {
    const Checkpoint checkpoint = checkpoint_of(unit);
    *m = (Measurement){.mass = unit->outcome.key.mass};
    if (unit->has_checkpoint)
        checkpoint_load(&checkpoint, m);
}

bool unit_save(Unit *unit, const Measurement *m, Error *error) {
    const Checkpoint checkpoint = checkpoint_of(unit);
    unit->has_checkpoint = true;
    checkpoint_save(&checkpoint, m, error);
    unit->saved = steady_seconds();
    return !error->failed;
}

bool unit_resume_vectors(const Unit *unit, const Measurement *m, const Vector *vectors, int count) {
    const Checkpoint checkpoint = checkpoint_of(unit);
    return checkpoint_load_vectors(&checkpoint, m, vectors, count);
}

bool unit_save_vectors(Unit *unit, Measurement *m, const Vector *vectors, int count, Error *error) {
    const Checkpoint checkpoint = checkpoint_of(unit);
    return checkpoint_save_vectors(&checkpoint, m, vectors, count, error) &&
           unit_save(unit, m, error);
}

Text *unit_record(const Unit *unit, bool failed) {
    Outcome outcome = unit->outcome;
    outcome.failed = failed;
    record_begin(&unit->worker->record, &outcome);
    return &unit->worker->record;
}

bool unit_finish(const Unit *unit, Error *error) {
    Worker *worker = unit->worker;
    if (worker->journal && !error->failed &&
        journal_append(worker->journal, &worker->record, error) && unit->has_checkpoint)
        checkpoint_remove(job_directory(worker->job), &unit->outcome.key);
    return all_succeeded(worker->comm, error);
}
