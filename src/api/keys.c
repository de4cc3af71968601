#include "api/keys.h"

#include "api/reading.h"
#include "base/checksum.h"
#include "settings/keys.h"
#include "settings/reading.h"

#include <string.h>
#include <strings.h>

#define INPUT_NAME "keys"

typedef struct {
    const char *const *accepted;
    Words overrides; // with their sections
    uint64_t checksum;
} Reading;

static bool is_named(const Key *key, const char *entry) {
    const size_t length = strlen(key->section);
    return has_prefix(entry, key->section) &&
           (entry[length] == '\0' ||
            (entry[length] == '.' && strcmp(entry + length + 1, key->name) == 0));
}

static const Key *find_key(const char *const *accepted, const Assignment *wanted, Error *error) {
    Text known = {0};
    const Key *found = NULL;
    for (; *accepted && !found; accepted++)
        for (const Key *key = keys; key < keys + key_count && !found; key++) {
            if (!is_named(key, *accepted))
                continue;
            text_add(&known, "%s%s.%s", known.length ? ", " : "", key->section, key->name);
            if (strcasecmp(wanted->key, key->name) == 0 && !wanted->is_varied &&
                (!*wanted->section || strcasecmp(wanted->section, key->section) == 0))
                found = key;
        }
    if (!found)
        error_set(error, "there is no key '%.60s%s%.60s' here; this call takes %s", wanted->section,
                  *wanted->section ? "." : "", wanted->key, text_string(&known));
    free(known.data);
    return found;
}

static bool take_key(void *context, const Assignment *assignment, Error *error) {
    Reading *reading = context;
    const Key *key = find_key(reading->accepted, assignment, error);
    if (!key)
        return false;
    Text override = {0};
    text_add(&override, "%s.%s=%s", key->section, key->name, assignment->value);
    if (text_is_whole(&override, error))
        words_add(&reading->overrides, override.data, error);
    for (size_t i = 0; i < override.length; i++)
        reading->checksum +=
            checksum_term((unsigned char) override.data[i], i << 8 | (size_t)(key - keys));
    free(override.data);
    return !error->failed;
}

void drop_place(Error *error) {
    char *message = error->message;
    if (error->failed &&
        (has_prefix(message, "command line: ") || has_prefix(message, INPUT_NAME ":"))) {
        const char *rest = strstr(message, ": ") + 2;
        memmove(message, rest, strlen(rest) + 1);
    }
}

// The program leaves such keys out of its effective input, which a caller does not see.
static void warn_of_idle_keys(const Settings *settings, Warnings *warnings) {
    for (const Key *key = keys; key < keys + key_count; key++)
        if (settings->origins[key - keys] == FROM_COMMAND_LINE && !key_applies(key, settings))
            warnings_add(warnings, "%s.%s has no effect beside the other keys", key->section,
                         key->name);
}

bool read_keys(SchwingerContext *context, const char *const *input, const char *const *accepted,
               const char *presets, Settings *settings) {
    Error *error = &context->error;
    Reading reading = {.accepted = accepted};
    *settings = (Settings){0};
    for (; input && *input && !error->failed; input++)
        override_parse(*input, (AssignmentSink){take_key, &reading}, error);
    Text file = {0};
    text_add(&file, "run.directory = .\n%s", presets);
    const CallersState callers = reading_begins(false);
    if (!error->failed && text_is_whole(&file, error) &&
        settings_parse(settings, INPUT_NAME, &file, reading.overrides.count, reading.overrides.at,
                       error))
        warn_of_idle_keys(settings, &context->warnings);
    reading_ends(callers);
    drop_place(error);
    free(file.data);
    words_free(&reading.overrides);
    return call_ends(context) == SCHWINGER_OK &&
           demand_same(context, (double)(reading.checksum >> 12));
}

bool has_one_mass_and_method(SchwingerContext *context, const Settings *settings) {
    return demand(context, settings->solve.masses.count <= 1,
                  "this call takes one mass, not several") &&
           demand(context, settings->solve.methods.count <= 1,
                  "this call takes one method, not several");
}
