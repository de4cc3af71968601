// The analysis of a finished run. Not collective.
#ifndef SCHWINGER_APP_RESULTS_H
#define SCHWINGER_APP_RESULTS_H

#include "app/job.h"
#include "report/log.h"
#include "store/ledger.h"

// Writes fits.csv, averages.csv and charges.csv, and logs a table, if the job has an ensemble or
// measures something. The ledger must hold all of the job's units.
bool results_publish(const Job *job, const Ledger *ledger, Log *log, Error *error);

#endif
