// The work that a job asks for. Every configuration gets the same steps. A step on a configuration
// is a unit, which leaves one record when it is finished and a checkpoint when it is stopped.
#ifndef SCHWINGER_RUN_PLAN_H
#define SCHWINGER_RUN_PLAN_H

#include "run/job.h"
#include "store/ledger.h"

enum { MAX_UNITS = 20000000 };

typedef enum {
    STEP_GAUGE,      // records the field: its plaquette and charge, and where it is from
    STEP_OBSERVABLE, // one of measure.observables, or its companion
    STEP_SOLVE,      // for the user's right-hand side
} StepKind;

typedef struct {
    StepKind kind;
    int method;                   // for STEP_SOLVE: the place in solve.methods
    const Observable *observable; // NULL for STEP_SOLVE
    UnitKey key;                  // without its configuration
    bool once;                    // on the first configuration only
    bool depends_on[EFFORT_COUNT];
} Step;

typedef enum {
    UNIT_LEFT,
    UNIT_BEGUN, // left, with a checkpoint
    UNIT_DONE,
    UNIT_FAILED,
    UNIT_ABSENT, // a step that is taken once, on a later configuration
    UNIT_STATE_COUNT
} UnitState;

typedef struct {
    const Job *job;
    Step *steps;
    int step_count;
    int64_t configs, unit_count; // units count through the steps of one configuration after another
    unsigned char *states;       // UnitState
    // What finished units have recorded of each configuration's field and file; 0 if none has.
    uint64_t *checksums, *stamps;
} Plan;

// With every unit left to do. Not collective. Release the plan whether or not this succeeds.
bool plan_create(Plan *plan, const Job *job, Error *error);
void plan_release(Plan *plan);
// The memory of a plan and of its schedule.
double plan_bytes(const Plan *plan);

static inline const Step *plan_step(const Plan *plan, int64_t unit) {
    return &plan->steps[unit % plan->step_count];
}

static inline bool unit_is_left(const Plan *plan, int64_t unit) {
    return plan->states[unit] == UNIT_LEFT || plan->states[unit] == UNIT_BEGUN;
}

UnitKey plan_unit_key(const Plan *plan, int64_t unit);
// The job's effort, with 0 for what the step does not depend on.
Effort plan_effort(const Plan *plan, const Step *step);

// Finds out from the run directory what is finished and what is begun. Fails if jobs have used
// different fields for one configuration. Not collective.
bool plan_read_progress(Plan *plan, const Ledger *ledger, Error *error);
// Collective. Hands that from rank 0 to the others.
void plan_share_progress(Plan *plan, Comm comm);

#endif
