#include "settings/blame.h"

#include "settings/keys.h"

bool settings_blame(const Settings *settings, const void *member, Error *error) {
    const Key *key = key_of(settings, member);
    const int origin = origin_of(settings, member);
    error_add_context(error, "%s.%s", key->section, key->name);
    if (origin > 0)
        error_add_context(error, "%s:%d", settings->input.text, origin);
    else if (origin == FROM_DIRECTORY)
        error_add_context(error, "recorded in the run directory");
    else
        error_add_context(error, "%s",
                          origin == FROM_DEFAULT ? settings->input.text : "command line");
    return !error->failed;
}
