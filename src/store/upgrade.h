// All that is known of the run directories and studies of earlier releases, which have the formats
// 1 (release 1.0) and 2 (release 1.1). Nothing here is collective.
//
// No old file is ever changed. An upgrade only adds files, each of which appears whole and is the
// same whoever writes it. So it may be killed, may fail, or may run in many tasks at once.
#ifndef SCHWINGER_STORE_UPGRADE_H
#define SCHWINGER_STORE_UPGRADE_H

#include "files/files.h"
#include "store/ledger.h"

// Gives each old journal that lacks one a copy in today's format. If `ledger` is not NULL, the
// copies go to it instead, and nothing is written.
bool upgrade_journals(const char *directory, Ledger *ledger, Error *error);

// These bring the content of a file up to date, once it has been read.
void upgrade_lock_of_fields(Text *content);
void upgrade_input(const char *path, Text *content);

// For a study's ensemble that has no lock of its own: the lock of the fields of one of its points,
// or an empty path.
Path upgrade_find_lock_of(const char *ensemble, const char *points, Error *error);

#endif
