// What solve.preconditioner means for the other keys.
#ifndef SCHWINGER_SETTINGS_PRECONDITIONER_SETTINGS_H
#define SCHWINGER_SETTINGS_PRECONDITIONER_SETTINGS_H

#include "settings/settings.h"

void settle_preconditioner_defaults(Settings *settings);
bool check_preconditioner(const Settings *settings, Error *error);

#endif
