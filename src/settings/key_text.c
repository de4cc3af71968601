// Finding keys by name, and the table of keys as text.
#include "settings/keys.h"

#include <limits.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

enum { HELP_INDENT = 28, HELP_WIDTH = 100 };

bool section_exists(const char *section, Error *error) {
    for (const Key *key = keys; key < keys + key_count; key++)
        if (strcasecmp(section, key->section) == 0)
            return true;
    const Key *nearest = keys;
    for (const Key *key = keys; key < keys + key_count; key++)
        if (spelling_distance(section, key->section) < spelling_distance(section, nearest->section))
            nearest = key;
    return FAIL(error, "there is no section [%.60s]; the nearest is [%s]", section,
                nearest->section);
}

static const Key *nearest_key(const char *section, const char *name) {
    const Key *nearest = keys;
    int least = INT_MAX;
    for (const Key *key = keys; key < keys + key_count; key++) {
        // The start of a key's name, such as "tol" for tolerance, counts as one typing error.
        const bool starts = strlen(name) >= 3 && strncasecmp(name, key->name, strlen(name)) == 0;
        const int spelling = spelling_distance(name, key->name);
        const int distance =
            2 * (starts && spelling > 1 ? 1 : spelling) + (strcasecmp(section, key->section) != 0);
        if (distance < least) {
            least = distance;
            nearest = key;
        }
    }
    return nearest;
}

const Key *key_find(const char *section, const char *name, Error *error) {
    for (const Key *key = keys; key < keys + key_count; key++)
        if (strcasecmp(name, key->name) == 0 && strcasecmp(section, key->section) == 0)
            return key;
    const Key *nearest = nearest_key(section, name);
    if (*section == '\0')
        error_set(error, "'%.60s' has no section; the nearest key is %s.%s", name, nearest->section,
                  nearest->name);
    else if (section_exists(section, error))
        error_set(error, "there is no key '%.60s' in [%s]; the nearest is %s.%s", name, section,
                  nearest->section, nearest->name);
    return NULL;
}

static bool is_named(const Key *key, const char *entry) {
    const size_t length = strlen(key->section);
    return has_prefix(entry, key->section) &&
           (entry[length] == '\0' ||
            (entry[length] == '.' && strcmp(entry + length + 1, key->name) == 0));
}

const Key *key_find_among(const char *const *accepted, const Assignment *wanted, Error *error) {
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

Phrase key_value(const Key *key, const Settings *settings) {
    Text text = {0};
    key_print(&text, key, settings);
    return phrase_of(&text);
}

void print_unless_default(Text *text, const Key *key, const Settings *settings) {
    if (key->default_text && strcmp(key_value(key, settings).text, key->default_text) == 0)
        return;
    text_add(text, "%s.%s = ", key->section, key->name);
    key_print(text, key, settings);
    text_add(text, "\n");
}

void keys_print_chosen(Text *text, const Settings *settings, const bool *is_shown,
                       bool marks_unused) {
    const char *section = "";
    for (const Key *key = keys; key < keys + key_count; key++) {
        if (!is_shown[key - keys])
            continue;
        if (strcmp(section, key->section) != 0)
            text_add(text, "%s[%s]\n", *section ? "\n" : "", key->section);
        section = key->section;
        // A job that runs this file again should do all of the work, and not one task's share.
        if (key->offset == offsetof(Settings, run.task) && settings->run.task.count > 1)
            text_add(text, "# of this job alone: ");
        const bool is_unused = marks_unused && !key_applies(key, settings);
        text_add(text, is_unused ? "# not used in this run: %s = " : "%-18s = ", key->name);
        key_print(text, key, settings);
        text_add(text, "\n");
    }
}

void keys_print_effective(Text *text, const Settings *settings) {
    bool is_shown[MAX_KEYS];
    for (int i = 0; i < key_count; i++)
        is_shown[i] = key_applies(&keys[i], settings) || key_is_in_input(&keys[i], settings);
    keys_print_chosen(text, settings, is_shown, true);
}

static void add_wrapped(Text *text, const char *words) {
    while (strlen(words) > HELP_WIDTH - HELP_INDENT) {
        int length = HELP_WIDTH - HELP_INDENT;
        while (words[length] != ' ')
            length--;
        text_add(text, "%.*s\n%*s", length, words, HELP_INDENT, "");
        words += length + 1;
    }
    text_add(text, "%s\n", words);
}

void keys_print_help(Text *text) {
    Text meaning = {0};
    for (const Key *key = keys; key < keys + key_count; key++) {
        if (key == keys || strcmp(key[-1].section, key->section) != 0)
            text_add(text, "\n[%s]\n", key->section);
        const Path left = key->default_text ? phrase("%s = %s", key->name, key->default_text)
                                            : path_of("%s", key->name);
        text_add(text, "  %-*s ", HELP_INDENT - 3, left.text);
        text_clear(&meaning);
        text_add(&meaning, "%s", key->help);
        const bool chooses = key->domain.names.at || key->type == &choice_type;
        for (int i = 0; chooses && name_at(key->domain.names, i); i++)
            text_add(&meaning, "%s%s", i ? " | " : ": ", name_at(key->domain.names, i));
        add_wrapped(text, text_string(&meaning));
    }
    free(meaning.data);
    text_add(text, "\n[vary]\n  %-*s ", HELP_INDENT - 3, "SECTION.KEY");
    add_wrapped(text, "values and ranges for that key. A study runs every combination. Put a value "
                      "with spaces in quotes");
    text_add(text, "  %-*s ", HELP_INDENT - 3, "together");
    add_wrapped(text, "varied keys whose lists advance together, in place of every combination");
}
