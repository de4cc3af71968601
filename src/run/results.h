// The analysis of a finished run: from its records to arrays, and from the results to tables. Not
// collective.
#ifndef SCHWINGER_RUN_RESULTS_H
#define SCHWINGER_RUN_RESULTS_H

#include "report/log.h"
#include "run/plan.h"

// Writes fits.csv and the other tables of the analysis, and logs a summary, if the job has an
// ensemble or measures something. The ledger must hold all of the plan's units. False after a
// failure or a stop.
bool results_publish(const Plan *plan, const Ledger *ledger, StopCheck stop, Log *log,
                     Error *error);

// The memory that this takes, for a directory that holds only what the plan asks for.
double results_bytes(const Plan *plan, Error *error);

#endif
