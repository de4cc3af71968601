#include "api/keys.h"

#include "api/reading.h"
#include "base/checksum.h"

#include <string.h>

// The program leaves such keys out of its effective input, which a caller does not see.
static void warn_of_idle_keys(const Settings *settings, Warnings *warnings) {
    for (const Key *key = keys; key < keys + key_count; key++)
        if (settings->origins[key - keys] == FROM_COMMAND_LINE && !key_applies(key, settings))
            warnings_add(warnings, "%s.%s has no effect beside the other keys", key->section,
                         key->name);
}

bool read_keys(SchwingerContext *context, const char *const *input, const KeyChoice *choice,
               Settings *settings) {
    const CallersState callers = reading_begins(false);
    if (settings_parse_keys(settings, choice, input, &context->error))
        warn_of_idle_keys(settings, &context->warnings);
    reading_ends(callers);
    uint64_t checksum = 0;
    for (; input && *input; input++)
        checksum += checksum_of_bytes(*input, strlen(*input));
    return demand(context, settings->solve.masses.count <= 1,
                  "this call takes one mass, not several") &&
           demand(context, settings->solve.methods.count <= 1,
                  "this call takes one method, not several") &&
           demand_same(context, (double)(checksum >> 12));
}
