// From a setting back to its place in the input, for messages.
#ifndef SCHWINGER_SETTINGS_BLAME_H
#define SCHWINGER_SETTINGS_BLAME_H

#include "settings/settings.h"

// If `error` holds a failure, puts the place and the name of a key before its message, as in
// "in.par:5: gauge.beta: ". `member` is the address of that key's value in `settings`. True if
// there is no failure.
bool settings_blame(const Settings *settings, const void *member, Error *error);

// Records a failure, blames a member of the settings for it, and is false.
#define REFUSE(settings, member, error, ...)                                                       \
    (error_set(error, __VA_ARGS__), settings_blame(settings, &(settings)->member, error))

#endif
