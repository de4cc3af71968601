// What the first rank writes to the log as a job starts and ends.
#ifndef SCHWINGER_RUN_NARRATION_H
#define SCHWINGER_RUN_NARRATION_H

#include "run/stop.h"
#include "run/worker.h"

// `bytes` are a rank's, and `input` is the effective one.
void tell_start(const Worker *worker, double bytes, Isa isa, const Text *input);

// About the input and the directory. `earlier` has those from before the log was open.
void tell_warnings(const Worker *worker, const Ledger *ledger, const Warnings *earlier);

// Adds the table of the plan's solves, if it has any.
bool summarise_solves(const Plan *plan, const Ledger *ledger, Text *table, Error *error);
bool tell_solves(const Worker *worker, const Ledger *ledger, Error *error);

// `stop` is NULL if the job has done all of its work.
void tell_end(const Worker *worker, const Stop *stop);

#endif
