// The short table of results at the end of a run. Not collective.
#ifndef SCHWINGER_APP_SUMMARY_H
#define SCHWINGER_APP_SUMMARY_H

#include "app/plan.h"

// For each mass and method of the plan, over the configurations that are finished.
bool summary_of_solves(const Plan *plan, const Ledger *ledger, Text *table, Error *error);

#endif
