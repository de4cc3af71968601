// Which configurations an analysis takes, and where each of them is from.
#ifndef SCHWINGER_RUN_SELECTION_H
#define SCHWINGER_RUN_SELECTION_H

#include "analysis/dataset.h"
#include "report/log.h"
#include "run/plan.h"

// `data` lists the plan's configurations one chain after the other. This gives it their origins,
// and takes out each imported field that repeats another. Not collective.
bool select_configurations(const Plan *plan, Dataset *data, Log *log, Error *error);

#endif
