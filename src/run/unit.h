// A unit of the plan while a worker does it: its checkpoint if it is stopped, and its record if it
// is finished. All functions are collective over the group.
#ifndef SCHWINGER_RUN_UNIT_H
#define SCHWINGER_RUN_UNIT_H

#include "run/worker.h"

typedef struct {
    Worker *worker;
    const Step *step;
    Outcome outcome;
    bool has_checkpoint;
    double saved; // when it was begun or last saved, in steady seconds
} Unit;

// The worker must hold the unit's field.
Unit unit_begin(Worker *worker, int64_t number);

// Such as "config 3, m0 0.1, qfom", for the log. A matrix's unit has only the name.
Phrase unit_key_title(const UnitKey *key);
Phrase unit_title(const Unit *unit);

// Sets `m` to what an earlier job has kept, which may overwrite the worker's vectors, or else to a
// new measurement.
void unit_resume(const Unit *unit, Measurement *m);
bool unit_save(Unit *unit, const Measurement *m, Error *error);
// The same with vectors of an observable's own.
bool unit_resume_vectors(const Unit *unit, const Measurement *m, const Vector *vectors, int count);
bool unit_save_vectors(Unit *unit, Measurement *m, const Vector *vectors, int count, Error *error);

// Begins this unit's record, which is the worker's.
Text *unit_record(const Unit *unit, bool failed);
// Stores that record.
bool unit_finish(const Unit *unit, Error *error);

#endif
