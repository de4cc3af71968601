// The kinds of step in a plan. Each hands the worker's field to the code that computes, and turns
// the numbers that come back into a record and a line of the log. All is collective over the group.
#ifndef SCHWINGER_RUN_STEPS_H
#define SCHWINGER_RUN_STEPS_H

#include "run/unit.h"

// Does units that are one piece of work (schedule_span), after it has made sure that their field is
// stored. Returns how many it has done: the gauge step ends with a file. It is 0 after a failure or
// a stop; what was finished or begun is kept.
int do_units(Worker *worker, const int *numbers, int count, Error *error);

// Allocates and frees, in a dry run, what a step takes while it runs.
void step_count_workspace(Worker *worker, const Step *step, Error *error);

// The kinds that have files of their own.
bool solve_unit(Unit *unit, Error *error);
bool measure_units(Unit *units, int count, Error *error);
// Adds a finished measurement's arrays to a record.
void record_measurement(Text *record, const Observable *observable, const MeasureOptions *options,
                        const Measurement *m);

#endif
