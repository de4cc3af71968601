// The short table of solves at the end of a run. Not collective.
#ifndef SCHWINGER_REPORT_SOLVES_H
#define SCHWINGER_REPORT_SOLVES_H

#include "store/ledger.h"

// A row for each of the keys, which name a mass and a method, over the first `configs`
// configurations. It adds nothing if none of these has a solve.
bool print_solves(const Ledger *ledger, const UnitKey *keys, int key_count, int64_t configs,
                  Text *table, Error *error);

#endif
